"""Whatever Wavebreak drops, caps, nets or assumes is said here, and shown by whoever listens.

Code that reads input calls `say`. A function that keeps its result keeps its notices with it, and
says them again when it gives the result again.
"""

import contextlib
import contextvars
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """One sentence, with the size of what it speaks of."""

    text: str
    file: str = ""
    place: str = ""
    # "understood" tells how a series was read. It is no warning, and `run` does not print it.
    kind: Literal["warning", "understood"] = "warning"

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.text}" if where else self.text


_listener: contextvars.ContextVar[list[Notice] | None] = contextvars.ContextVar(
    "notices", default=None
)


def say(*notices: Notice) -> None:
    heard = _listener.get()
    for notice in notices:
        if heard is not None and notice not in heard:
            heard.append(notice)


@contextlib.contextmanager
def collected() -> Iterator[list[Notice]]:
    """What is said within. It goes no further unless it is said again."""
    heard: list[Notice] = []
    token = _listener.set(heard)
    try:
        yield heard
    finally:
        _listener.reset(token)


def placed(notices: Iterable[Notice], place: str) -> list[Notice]:
    """With the key of the model at which they arose, unless they have one."""
    return [one if one.place else replace(one, place=place) for one in notices]
