"""Remembers which file, and which line, each key of a model came from."""

import re
import tomllib
from dataclasses import dataclass, field

from wavebreak.errors import InputError
from wavebreak.model.spec import KeyPath

KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
DOTTED = rf"{KEY}(?:\s*\.\s*{KEY})*"
HEADER = re.compile(rf"\s*\[\[?\s*({DOTTED})\s*\]\]?\s*(?:#.*)?$")
ASSIGNMENT = re.compile(rf"\s*({DOTTED})\s*=")


def _parts(dotted: str) -> KeyPath:
    return tuple(part.strip("\"'") for part in re.findall(KEY, dotted))


def lines_of_keys(text: str) -> dict[KeyPath, int]:
    """The line on which each key first stands, as `tomllib` does not tell."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(text.splitlines(), start=1):
        if header := HEADER.match(line[:500]):
            path = table = _parts(header[1])
        elif assignment := ASSIGNMENT.match(line[:500]):
            path = (*table, *_parts(assignment[1]))
        else:
            continue
        for length in range(1, min(len(path), 12) + 1):
            lines.setdefault(path[:length], number)
    return lines


@dataclass(frozen=True)
class Source:
    """A file, or another giver of keys such as the command line."""

    name: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    note: str = ""

    def line_of(self, path: KeyPath) -> int | None:
        for length in range(len(path), -1, -1):
            if path[:length] in self.lines:
                return self.lines[path[:length]]
        return None


@dataclass(frozen=True)
class Origins:
    """The keys that each source set, oldest first."""

    entries: tuple[tuple[KeyPath, Source], ...]

    def after(self, paths: list[KeyPath], source: Source) -> "Origins":
        return Origins((*self.entries, *((path, source) for path in paths)))

    def locate(self, path: KeyPath) -> tuple[str, str]:
        """The file and the place in it."""
        source = next(
            source
            for changed, source in reversed(self.entries)
            if path[: len(changed)] == changed or (path and changed[: len(path)] == path)
        )
        line = source.line_of(path)
        place = (f"line {line}" if line else "", source.note, ".".join(path))
        return source.name, ", ".join(part for part in place if part)

    def error(self, path: KeyPath, cause: str, mend: str) -> InputError:
        return InputError(cause, mend, *self.locate(path))

    def placed(self, path: KeyPath, error: InputError) -> InputError:
        """The error with a place in the model, unless it has one in a table."""
        file, place = self.locate(path)
        if not error.file:
            return InputError(error.cause, error.mend, file, place)
        if error.file == file or "It is used in" in error.mend:
            return error
        mend = f"{error.mend} It is used in {file}, {place}."
        return InputError(error.cause, mend, error.file, error.place)


def parse_value(text: str) -> object:
    """A value as typed on the command line: TOML if it is that, otherwise plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
