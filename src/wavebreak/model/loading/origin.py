"""Remembers which file, and which line, each key of a model came from."""

import re
import tomllib
from dataclasses import dataclass, field
from typing import Any

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.sections.spec import KeyPath

KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
DOTTED = rf"{KEY}(?:\s*\.\s*{KEY})*"
HEADER = re.compile(rf"\s*\[\[?\s*({DOTTED})\s*\]\]?\s*(?:#.*)?$")
ASSIGNMENT = re.compile(rf"\s*({DOTTED})\s*=")
TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?|'
    r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
LONG_KEY = re.compile(rf"(?<![\w-])(?:[\w-]++[ \t]*+\.[ \t]*+){{{limits.NESTING + 1}}}")


def too_deep() -> InputError:
    return InputError(
        f"the model is nested more than {limits.NESTING} deep",
        "No key has so many parts. Look for stray dots or brackets.",
    )


def parse_toml(text: str) -> dict[str, Any]:
    # The memory that `tomllib` takes grows with the square of a dotted key's length.
    if LONG_KEY.search(TEXT_OR_COMMENT.sub("x", text)):
        raise too_deep()
    return tomllib.loads(text)


def _parts(dotted: str) -> KeyPath:
    return tuple(part.strip("\"'") for part in re.findall(KEY, dotted))


def lines_of_keys(text: str) -> dict[KeyPath, int]:
    """The line on which each key first stands, as `tomllib` does not tell."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), start=1):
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
class KeySource:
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
class Layer:
    """The keys that one source set, and the tables that they lie in."""

    source: KeySource
    keys: frozenset[KeyPath]
    tables: frozenset[KeyPath]


@dataclass(frozen=True)
class Origins:
    layers: tuple[Layer, ...] = ()  # Oldest first.

    def after(self, paths: list[KeyPath], source: KeySource) -> "Origins":
        keys = frozenset(paths)
        tables = frozenset(path[:length] for path in keys for length in range(1, len(path)))
        shining_through = (layer for layer in self.layers if not layer.keys <= keys)
        return Origins((*shining_through, Layer(source, keys, tables)))

    def source_of(self, path: KeyPath) -> KeySource:
        """The latest that set this key, a table around it, or a key within it."""
        around = [path[:length] for length in range(len(path) + 1)]
        return next(
            layer.source
            for layer in reversed(self.layers)
            if path in layer.tables or not layer.keys.isdisjoint(around)
        )

    def locate(self, path: KeyPath) -> tuple[str, str]:
        """The file and the place in it."""
        source = self.source_of(path)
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
        in_model = any(error.file == layer.source.name for layer in self.layers)
        if in_model or "It is used in" in error.mend:
            return error
        mend = f"{error.mend} It is used in {file}, {place}."
        return InputError(error.cause, mend, error.file, error.place)


def parse_value(text: str) -> object:
    """A value as typed on the command line: TOML if it is that, otherwise plain text."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except (ValueError, RecursionError, InputError):
        return text
