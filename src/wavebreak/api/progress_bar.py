"""Progress in a terminal or a notebook, and as plain lines in a log."""

import contextlib
from typing import Any, Self

import rich.console
import rich.progress
from numba.core import event

from wavebreak.selection import disk_cache, kernel_cache
from wavebreak.study.progress import Progress

LOGGED_STEPS = 10


class ProgressBar(Progress):
    def __init__(self) -> None:
        self._console = rich.console.Console(stderr=True, markup=False, highlight=False)
        self._bar = rich.progress.Progress(
            rich.progress.SpinnerColumn(),
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            disable=not (self._console.is_terminal or self._console.is_jupyter),
        )
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(self._bar)
        self._stack.enter_context(event.install_listener("numba:compile", _CompilingNotice(self)))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def begin(self, what: str, total: float | None = None) -> None:
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._bar.add_task(what, total=total)
        if self._bar.disable:
            self.say(f"{what}…")

    def advance(self, amount: float = 1) -> None:
        task = self._bar.tasks[0]
        before = task.percentage // LOGGED_STEPS
        self._bar.advance(task.id, amount)
        is_slow = (task.elapsed or 0) > LOGGED_STEPS
        if self._bar.disable and is_slow and task.percentage // LOGGED_STEPS > before:
            self.say(f"  {task.percentage:.0f}%")

    def say(self, text: str) -> None:
        self._console.print(text)


class _CompilingNotice(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress: Progress | None = progress

    def on_start(self, _: Any) -> None:
        if self._progress:
            is_kept = disk_cache.can_write(kernel_cache.folder())
            later = " Later runs skip this." * is_kept
            self._progress.say(f"Compiling the engine for this machine.{later}")
            self._progress = None

    def on_end(self, _: Any) -> None:
        pass
