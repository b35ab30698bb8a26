"""The errors that Wavebreak raises on purpose."""

import difflib
from collections.abc import Iterable


class WavebreakError(Exception):
    """Something went wrong that Wavebreak can explain."""


class InputError(WavebreakError):
    """A fault in the user's input: where it is, what it is, and how to mend it."""

    def __init__(self, cause: str, mend: str = "", file: str = "", place: str = "") -> None:
        super().__init__(cause, mend, file, place)
        self.cause = cause
        self.mend = mend
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        text = f"{where}: {self.cause}" if where else self.cause
        return f"{text}\n{self.mend}" if self.mend else text


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A mend for a name that is not known: the nearest one, or else the choices."""
    choices = sorted(set(known))
    near = difflib.get_close_matches(wrong, choices, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    if not choices:
        return "None is defined yet."
    shown = ", ".join(choices[:30]) + (", …" if len(choices) > 30 else "")
    return f"Choose from: {shown}."
