"""A table that has been read: its columns as text, numbers, dates or keys."""

import copy
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.notices import Notice, say
from wavebreak.tables import limits
from wavebreak.tables.cells import Body, CellError, Column, as_toml, quoted
from wavebreak.tables.dates import day_comes_first, parse_dates
from wavebreak.tables.flags import flags_in, without_flags
from wavebreak.tables.headings import Headings, toml_key, unnamed_column
from wavebreak.tables.keys import TOTAL_HINT, find_keys, may_be_total, says_total
from wavebreak.tables.numbers import NO_VALUE, decimal_mark_of, is_number, parse_numbers
from wavebreak.tables.source import TableSource

_TRUTHS = {"true": True, "false": False, "wahr": True, "falsch": False, "vrai": True, "faux": False}
_WITHHELD = re.compile(r"[<>≤≥] ?[\d.,]+|[-–.x*?/:…]+|#.*[!?]")
_SAMPLE_ROWS = 2000
_MOSTLY = 0.6


class Table:
    """Rows of data under named columns. Every fault is an InputError that names its place."""

    def __init__(self, body: Body, source: TableSource) -> None:
        self.name = source.table_name
        self._headings = Headings(body, source)
        self._columns = body.columns
        # Rows that are left out still show how the file spells numbers and dates.
        self._unfiltered = body.columns
        self._row_numbers = body.row_numbers
        self._decimal = source.decimal
        self.rows_in_file = len(body.row_numbers)
        from_1904 = body.days_from_1904 and source.date_format == "excel"
        self.date_format = "excel1904" if from_1904 else source.date_format

    def __len__(self) -> int:
        return len(self._row_numbers)

    @property
    def columns(self) -> list[str]:
        """The names of the columns: lower case, trimmed, with underscores for spaces."""
        return self._headings.names

    def has(self, column: str) -> bool:
        return self._headings.has(column)

    def heading(self, column: str) -> str:
        """A column's name as it was written."""
        return self._headings.written(column)

    def heading_in_file(self, column: str) -> str:
        return self._headings.in_file(column)

    def by_position(self) -> tuple[dict[str, str], "Table"]:
        """A name for each column, with its heading, and the table in which these names hold.

        The headings may be repeated, or be numbers. A column without one has "".
        """
        table = copy.copy(self)
        table._headings = self._headings.with_positions()
        headings = {unnamed_column(i): text for i, text in enumerate(self._headings.by_position)}
        return {name: "" if h == name else h for name, h in headings.items() if h}, table

    def is_unnamed(self, column: str) -> bool:
        """Whether a column has no heading, as the row numbers that R and pandas write."""
        return column == unnamed_column(self._headings.position(column))

    def cells(self, column: str) -> Column:
        """A column before it is given a meaning."""
        return self._columns[self._headings.position(column)]

    def take(self, rows: NDArray[np.intp]) -> "Table":
        """The table with only these rows, which must rise."""
        table = copy.copy(self)
        table._columns = [column.take(rows) for column in self._columns]
        table._row_numbers = self._row_numbers[rows]
        return table

    def text(self, column: str) -> NDArray[np.str_]:
        """The trimmed texts, "" for an empty cell. "Total" among other labels is refused."""
        texts, places = self.cells(column).distinct
        longest = max(texts, key=len, default="")
        # NumPy gives every row the room of the longest text, at four bytes a character.
        if len(longest) > 100 and 4 * len(longest) * len(self) > limits.UNPACKED_BYTES:
            row = self.cells(column).first_row(texts.index(longest))
            raise self.error("The cell is too long for a label.", "Shorten it.", row, column)
        self._refuse_label(column, says_total)
        return np.array([unicodedata.normalize("NFC", text) for text in texts], np.str_)[places]

    def numbers(self, column: str, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """The numbers; NaN for empty cells, if those are allowed."""
        with self.located(column):
            try:
                numbers = self._parse(self.cells(column))
            except CellError:
                numbers = self._parse(without_flags(self.cells(column)))
                self.warn(flags_in([self.cells(column)]), column)
        if not allow_missing and (empty := np.isnan(numbers)).any():
            row = int(np.argmax(empty))
            option = _drop_option(column, self.cells(column).text_at(row))
            mend = f"Fill it in, or leave such rows out with {option}."
            raise self.error("A number is missing.", mend, row, column)
        return numbers

    def counts(self, column: str) -> NDArray[np.float64]:
        """Numbers that will be added up, so that a merged cell counts once; NaN if empty."""
        numbers, copied = self.numbers(column, allow_missing=True), self.cells(column).copied
        return numbers if copied is None else np.where(copied, np.nan, numbers)

    def _parse(self, cells: Column) -> NDArray[np.float64]:
        return parse_numbers(cells, self._decimal, lambda: decimal_mark_of(self._unfiltered))

    def dates(self, column: str) -> NDArray[np.datetime64]:
        with self.located(column):
            return parse_dates(self.cells(column), self.date_format, self._day_comes_first)

    def values(self, column: str) -> NDArray[Any]:
        """Truth values, whole numbers, numbers or texts. Keys with leading zeros stay text."""
        cells = self.cells(column)
        if pa.types.is_signed_integer(cells.cells.type) and not cells.cells.null_count:
            return cells.cells.to_numpy().astype(np.int64)
        if not cells.is_numeric:
            if pc.any(pc.match_substring_regex(cells.texts, r"^0\d+$|^\d{19,}$")).as_py():
                return self.text(column)
            if pc.all(pc.ascii_is_decimal(cells.texts)).as_py():
                return cells.texts.cast(pa.int64()).to_numpy().copy()
            if not _holds_numbers(cells):
                texts, places = cells.distinct
                if all(text.lower() in _TRUTHS for text in texts):
                    return np.array([_TRUTHS[text.lower()] for text in texts], dtype=bool)[places]
                self._warn_of_stray_text(column)
                return self.text(column)
        numbers = self.numbers(column, allow_missing=True)
        whole = np.all((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53))
        return numbers.astype(np.int64) if whole else numbers

    def stray_text(self, column: str) -> int | None:
        """The first row with text in a column that otherwise holds numbers."""
        cells = self.cells(column)
        if cells.is_numeric:
            return None
        plain = pc.match_substring_regex(cells.texts, r"^-?\d+([.,]\d+)?$")
        plain = plain.to_numpy(zero_copy_only=False)
        if plain.sum() < _MOSTLY * cells.filled().sum():
            return None
        others = np.flatnonzero(~plain)
        texts, places = cells.take(others).distinct
        stray = np.array([not _fits_among_numbers(text) for text in texts], dtype=bool)[places]
        return int(others[stray][0]) if stray.any() else None

    def _warn_of_stray_text(self, column: str) -> None:
        if (row := self.stray_text(column)) is not None:
            text = self.cells(column).text_at(row)
            self.warn(
                f"Most of its {len(self):,} cells are numbers, but all are read as text, because "
                f"row {self.row_number(row)} holds {quoted(text)}. If they are numbers, say what "
                f"that stands for with `replace`, or set `missing = [{as_toml(text)}]`.",
                column,
            )

    def match(self, column: str, known: Sequence[str]) -> NDArray[np.intp]:
        """Each row's place among the known keys, forgiving case, spaces and leading zeros."""
        cells = self.cells(column)
        texts, places = cells.distinct
        found = find_keys(texts, [str(key) for key in known])
        if -1 in found:
            place = found.index(-1)
            raise self.unknown_key(texts[place], known, cells.first_row(place), column)
        return np.array(found, dtype=np.intp)[places]

    def refuse_totals(self, *columns: str) -> None:
        """Before adding rows up: refuse "total" or "all" among the labels of these columns.

        With no column named, all are searched.
        """
        for column in columns or self.columns:
            if not self.cells(column).is_numeric:
                self._refuse_label(column, may_be_total)

    def error(
        self, cause: str, mend: str, row: int | None = None, column: str | None = None
    ) -> InputError:
        """An error at a data row, counted from 0. The message counts rows as the file does."""
        place = [] if row is None else [f"row {self._row_numbers[row]}"]
        if column is not None:
            place.append(f"column {quoted(self._headings.in_file(column))}")
        return InputError(cause, mend, self.name, ", ".join(place))

    def warn(self, text: str, column: str | None = None) -> None:
        where = "" if column is None else f"Column {quoted(self._headings.in_file(column))}: "
        say(Notice(where + text, self.name))

    def row_number(self, row: int) -> int:
        """The number that the file gives to a data row."""
        return int(self._row_numbers[row])

    def unknown_key(
        self, text: str, known: Sequence[str], row: int, column: str, option: str = "replace"
    ) -> InputError:
        """`option` is the one that renames a key: `replace`, or in a series `groups`."""
        if may_be_total(text):
            return self.total_row(text, row, column)
        cause = f"{quoted(text)} is not known." if text else "The cell is empty."
        rename = renaming(text, [str(key) for key in known], option)
        leave_out = f"To leave its rows out, set {_drop_option(column, text)}."
        return self.error(cause, f"{rename} {leave_out}", row, column)

    def total_row(self, text: str, row: int, column: str) -> InputError:
        cause = f"{quoted(text)} looks like a total among its parts."
        return self.error(cause, f"Leave it out with {_drop_option(column, text)}.", row, column)

    def _refuse_label(self, column: str, is_total: Callable[[str], bool]) -> None:
        cells = self.cells(column)
        hinted = pc.match_substring_regex(cells.texts, TOTAL_HINT, ignore_case=True)
        totals = list(filter(is_total, cells.texts.filter(hinted).unique().to_pylist()))
        if totals and len(totals) < len(cells.distinct[0]):
            raise self.total_row(totals[0], pc.index(cells.texts, totals[0]).as_py(), column)

    def _day_comes_first(self) -> bool | None:
        return day_comes_first(
            text
            for column in self._unfiltered
            if not column.is_numeric
            for text in column.texts.slice(0, _SAMPLE_ROWS).unique().to_pylist()
            if re.search(r"[-/]\d{4}|/.*/", text)
        )

    @contextmanager
    def located(self, column: str) -> Iterator[None]:
        try:
            yield
        except CellError as fault:
            if says_total(text := self.cells(column).text_at(fault.row)):
                raise self.total_row(text, fault.row, column) from None
            raise self.error(fault.cause, fault.mend, fault.row, column) from None


def renaming(text: str, known: Sequence[str], option: str) -> str:
    """The nearest known key, and the option that reads a text as that key."""
    nearest = suggest(text[:100], known)
    if not text or not known:
        return nearest
    meant = next((key for key in known if nearest == suggest(key, [key])), None)
    entry = f"`{option} = {{ {_in_double_quotes(text)} = {_in_double_quotes(meant or '…')} }}`"
    return f"{nearest} {'If so, set' if meant else 'Rename it with'} {entry}."


def _in_double_quotes(text: str) -> str:
    return f'"{text}"' if re.fullmatch(r"[\w .,+…-]{1,200}", text) else as_toml(text)


def _drop_option(column: str, text: str) -> str:
    return f"`drop = {{ {toml_key(column)} = {as_toml(text)} }}`"


def _holds_numbers(cells: Column) -> bool:
    """Whether a column has numbers, and besides them only marks for values that are withheld."""
    if not _fits_among_numbers(cells.text_at(0)):
        return False
    plain = pc.match_substring_regex(cells.texts, r"^-?\d+(\.\d+)?$")
    others = cells.texts.filter(pc.invert(plain)).unique().to_pylist()
    has_number = pc.any(plain).as_py() or any(map(is_number, others))
    return has_number and all(map(_fits_among_numbers, others))


def _fits_among_numbers(text: str) -> bool:
    return text.lower() in NO_VALUE or is_number(text) or bool(_WITHHELD.fullmatch(text))
