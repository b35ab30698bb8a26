"""Numbers as people write them, with decimal commas and thousands marks."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wavebreak.tables.cells import CellError, Column, as_toml, quoted

NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"})

_SIGNS = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009'’", " ") | dict.fromkeys("−–", "-"))
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?: \d{{3}})+))(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?(?: ?%)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"
_SAMPLE_ROWS = 2000


def read_number(text: str, mark: str) -> float | None:
    """The number that a text spells with this decimal mark, if it spells one."""
    plain = text.translate(_SIGNS)
    if not _SPELLINGS[mark].fullmatch(plain):
        return None
    digits = plain.replace("," if mark == "." else ".", "").replace(" ", "").replace(",", ".")
    return float(digits[:-1]) / 100 if digits.endswith("%") else float(digits)


def is_number(text: str) -> bool:
    return any(read_number(text, mark) is not None for mark in ".,")


def parse_numbers(
    column: Column, mark: str | None, mark_elsewhere: Callable[[], str | None]
) -> NDArray[np.float64]:
    """A column's numbers, with NaN for empty cells.

    Without a given mark the column's own cells decide, and then the rest of the table.
    """
    numbers = _parse_plain(column, mark)
    if numbers is None:
        numbers = _parse_spelled(column, mark, mark_elsewhere)
    if (infinite := np.isinf(numbers)).any():
        row = int(np.argmax(infinite))
        raise CellError(
            row, f"{quoted(column.text_at(row))} is not a finite number.", "Correct it."
        )
    return numbers


def decimal_mark_of(columns: Iterable[Column]) -> str | None:
    """The decimal mark on which the columns of numbers agree, if any shows one."""
    marks: set[str] = set()
    for column in columns:
        if not column.is_numeric:
            sample = column.take(np.arange(min(len(column), _SAMPLE_ROWS)))
            texts = [text for text in _written(sample) if text.lower() not in NO_VALUE]
            if sum(map(is_number, texts)) > len(texts) / 2:
                marks.update(_marks_shown(texts))
    return marks.pop() if len(marks) == 1 else None


def _parse_plain(column: Column, mark: str | None) -> NDArray[np.float64] | None:
    """The fast way, for stored numbers and for texts as a program writes them."""
    cells = column.cells
    if not column.is_numeric and not (filled := column.filled()).all():
        cells = pc.if_else(filled, cells, None)
    try:
        numbers = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    if column.is_numeric or mark == ".":
        return numbers
    written = column.cells if column.exact is None else column.cells.filter(~column.exact)
    pointed = written.filter(pc.match_substring(written, "."))
    if not len(pointed):
        return numbers
    if mark == "," or pc.all(pc.match_substring_regex(pointed, _EITHER_WAY)).as_py():
        return None
    return numbers


def _parse_spelled(
    column: Column, mark: str | None, mark_elsewhere: Callable[[], str | None]
) -> NDArray[np.float64]:
    texts, places = column.distinct
    written = _written(column)
    mark = mark or next(iter(_marks_shown(written)), None)
    if mark is None and (unclear := next(filter(_reads_two_ways, written), None)):
        mark = mark_elsewhere()
        if mark is None:
            raise CellError(
                column.first_row(texts.index(unclear)),
                f"{quoted(unclear)} is ambiguous: its mark may set off decimals or thousands.",
                'Name the decimal mark: `decimal = "."` or `decimal = ","`.',
            )
    exact = np.zeros(len(column), dtype=bool) if column.exact is None else column.exact
    numbers = _read_all(texts, mark or ".")[places]
    if exact.any():
        numbers[exact] = _read_all(texts, ".")[places[exact]]
    empty = np.array([text.lower() in NO_VALUE for text in texts], dtype=bool)[places]
    if (unread := np.isnan(numbers) & ~empty).any():
        row = int(np.argmax(unread))
        raise _not_a_number(row, column.text_at(row), mark)
    return numbers


def _read_all(texts: list[str], mark: str) -> NDArray[np.float64]:
    return np.array([read_number(text, mark) for text in texts], dtype=np.float64)


def _written(column: Column) -> list[str]:
    """The different texts that were not stored as numbers."""
    texts, places = column.distinct
    return texts if column.exact is None else [texts[i] for i in np.unique(places[~column.exact])]


def _marks_shown(texts: Iterable[str]) -> Iterable[str]:
    """The decimal mark of each text that can be read in one way only."""
    for text in texts:
        if "." in text or "," in text:
            fitting = [mark for mark in ".," if read_number(text, mark) is not None]
            if len(fitting) == 1:
                yield fitting[0]


def _reads_two_ways(text: str) -> bool:
    readings = {read_number(text, mark) for mark in ".,"}
    return len(readings - {None}) == 2


def _not_a_number(row: int, text: str, mark: str | None) -> CellError:
    if is_number(text):
        return CellError(
            row,
            f"{quoted(text)} does not fit the decimal mark '{mark}'.",
            "Write all numbers of the column alike, and set `decimal` to their mark.",
        )
    cell = as_toml(text)
    # A number in the text is the nearest guess; 0 would lose it.
    within = re.search(r"\d+(?:[., ]\d+)*", text)
    guess = read_number(within[0], mark or ".") if within else None
    if guess is not None and text.startswith("<"):
        guess /= 2
    return CellError(
        row,
        f"{quoted(text)} is not a number.",
        f"Say what it stands for, as in `replace = {{ {cell} = {guess or 0:.12g} }}` or "
        f"`missing = [{cell}]`, or leave the row out with `drop`, `first_row` or `last_row`.",
    )
