"""What the runner asks of a pool of workers, and the pool of processes on this machine."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, Protocol

from wavebreak.errors import WavebreakError
from wavebreak.study.worker import work_on_packed

IDLE_SECONDS = 60  # Workers whose parent was killed end by themselves.
# Each worker is one thread. Idle thread pools of libraries would only cost memory and start-up.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# loky would take a population and its states for a leak, and start the worker again with a warning.
MAY_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


class Pool(Protocol):
    shares_disk: bool

    @property
    def workers(self) -> int: ...
    def submit(self, task: bytes) -> Any: ...
    def outcome(self, future: Any) -> Any: ...
    def watch(self) -> None: ...
    def close(self) -> None: ...


class LocalPool:
    """loky starts workers without importing the caller's script, which so needs no main guard."""

    shares_disk = True

    def __init__(self, workers: int) -> None:
        import loky

        self.workers = workers
        variables = ONE_THREAD | MAY_GROW
        # Ctrl-C reaches the workers too. The parent alone answers it, and ends them.
        self._executor = loky.ProcessPoolExecutor(
            workers,
            timeout=IDLE_SECONDS,
            env=variables,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
        )

    def submit(self, task: bytes) -> Any:
        with _ctrl_c_held_back():
            return self._executor.submit(work_on_packed, task)

    def outcome(self, future: Any) -> Any:
        from loky import BrokenProcessPool

        try:
            return future.result()
        except BrokenProcessPool:
            raise WavebreakError(
                "A worker was killed, perhaps for lack of memory.\nFinished runs are kept. "
                "Give the same command again, with fewer --workers if it recurs."
            ) from None

    def watch(self) -> None:
        """A process that dies fails its future, so there is nothing to look for."""

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Workers that start meanwhile inherit this, which covers them until they can ignore it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows.
        yield
        return
    resource_tracker.ensure_running()  # Started later, it would let Ctrl-C through again.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
