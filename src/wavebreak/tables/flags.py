"""The flags that statistical offices put beside numbers: "14 p" is 14, and provisional."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow.compute as pc

from wavebreak.tables.cells import Column, quoted
from wavebreak.tables.numbers import is_number

# Eurostat's letters, notes in brackets, and stars. "k" and "m" may be thousands and millions.
_FLAG = r"(?: +[bcdefnprsuz]{1,3}|[ep]| ?\([a-zA-Z]\)| ?\[[a-zA-Z]\]| ?[*†‡]{1,3})"
_FLAGGED = re.compile(rf"(.*?[\d%])({_FLAG})")


def without_flags(column: Column) -> Column:
    numbers = {text: number for text, number, _ in _flagged(column)}
    if not numbers:
        return column
    return Column(column.replaced(numbers).cells, column.exact, column.copied)


def flags_in(columns: Iterable[Column]) -> str:
    """A sentence on the flags in these columns, or "" if there are none."""
    flags: Counter[str] = Counter()
    for column in columns:
        if found := {text: flag for text, _, flag in _flagged(column)}:
            texts, places = column.distinct
            for text, cells in zip(texts, np.bincount(places).tolist(), strict=True):
                if text in found:
                    flags[found[text]] += cells
    listed = ", ".join(f"{cells:,} with {quoted(flag)}" for flag, cells in flags.most_common(8))
    return listed and f"Numbers with a flag beside them are read without it: {listed}."


def flagged_marks(column: Column, marks: Iterable[str]) -> list[str]:
    """The texts that are a mark for a missing value and a flag, such as ": c"."""
    signs = "|".join(re.escape(mark) for mark in marks if re.fullmatch(r"[-:.]+", mark))
    return _matching(column, f"^(?:{signs}){_FLAG}$") if signs else []


def _flagged(column: Column) -> Iterator[tuple[str, str, str]]:
    for text in _matching(column, rf"^.{{0,40}}[\d%]{_FLAG}$"):
        if (found := _FLAGGED.fullmatch(text)) and is_number(found[1]):
            yield text, found[1], found[2].strip()


def _matching(column: Column, pattern: str) -> list[str]:
    if column.is_numeric:
        return []
    return column.cells.filter(pc.match_substring_regex(column.cells, pattern)).unique().to_pylist()
