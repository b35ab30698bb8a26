"""What every file format is turned into: columns of cells that have no meaning yet."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wavebreak.errors import InputError

_BLANKS = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"


class CellError(Exception):
    """A fault in one cell of a column. The table adds the file, the row and the column."""

    def __init__(self, row: int, cause: str, mend: str) -> None:
        super().__init__(row, cause, mend)
        self.row = row
        self.cause = cause
        self.mend = mend


@dataclass(frozen=True, eq=False)
class Column:
    """Either numbers, or trimmed texts with "" for an empty cell."""

    cells: pa.Array
    # Marks the texts that were stored as numbers: no decimal mark applies to them.
    exact: NDArray[np.bool_] | None = None
    # Marks the cells that repeat the one above them, with which they are merged.
    copied: NDArray[np.bool_] | None = None

    @classmethod
    def of_texts(cls, texts: pa.Array | pa.ChunkedArray) -> "Column":
        texts = texts.cast(pa.large_string())
        if isinstance(texts, pa.ChunkedArray):
            texts = texts.combine_chunks()
        return cls(pc.utf8_trim(texts.fill_null("") if texts.null_count else texts, _BLANKS))

    @classmethod
    def of_objects(cls, cells: Sequence[object]) -> "Column":
        texts = pa.array([cell_text(cell) for cell in cells], pa.large_string())
        return cls(texts, np.array([not isinstance(cell, str) for cell in cells], dtype=bool))

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def is_numeric(self) -> bool:
        return not pa.types.is_large_string(self.cells.type)

    @cached_property
    def texts(self) -> pa.Array:
        if not self.is_numeric:
            return self.cells
        if pa.types.is_integer(self.cells.type):
            return Column.of_texts(self.cells).cells
        return Column.of_objects(self.cells.to_pylist()).cells

    @cached_property
    def distinct(self) -> tuple[list[str], NDArray[np.int32]]:
        """The different texts in order of appearance, and each row's place among them."""
        encoded = self.texts.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def first_row(self, place: int) -> int:
        """The first row that holds one of the distinct texts."""
        return int(np.argmax(self.distinct[1] == place))

    def text_at(self, row: int) -> str:
        return cell_text(self.cells[int(row)].as_py())

    def filled(self) -> NDArray[np.bool_]:
        if self.is_numeric:
            return ~self.cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
        return pc.binary_length(self.cells).to_numpy() > 0

    def take(self, rows: NDArray[np.intp]) -> "Column":
        """The given rows, which must rise."""
        exact = None if self.exact is None else self.exact[rows]
        copied = None if self.copied is None else self.copied[rows]
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return Column(self.cells.slice(int(rows[0]), len(rows)), exact, copied)
        return Column(self.cells.take(rows), exact, copied)

    def filled_down(self, spans: Sequence[tuple[int, int]]) -> "Column":
        """The column with the first cell of each span of rows repeated down to its last."""
        own = np.arange(len(self))
        origins = own.copy()
        for first, last in spans:
            origins[first : last + 1] = first
        exact = None if self.exact is None else self.exact[origins]
        return Column(self.cells.take(origins), exact, origins != own)

    def replaced(self, replacements: Mapping[str, object]) -> "Column":
        """The column with whole cells exchanged."""
        places = pc.index_in(self.texts, pa.array(list(replacements), pa.large_string()))
        if places.null_count == len(self):
            return self
        new = Column.of_objects(list(replacements.values()))
        assert new.exact is not None
        exact = np.full(len(self), self.is_numeric) if self.exact is None else self.exact.copy()
        hit = places.is_valid().to_numpy(zero_copy_only=False)
        exact[hit] = new.exact[places.drop_null().to_numpy()]
        return Column(pc.coalesce(new.cells.take(places), self.texts), exact, self.copied)


@dataclass(frozen=True)
class Grid:
    """All cells of a text file or a sheet, titles and notes included."""

    columns: list[Column]
    # How many cells each row of a text file has, if they differ.
    row_lengths: NDArray[np.intp] | None = None
    # By column, the first and last row of the cells that are merged downwards.
    merged: Mapping[int, Sequence[tuple[int, int]]] = field(default_factory=dict)
    days_from_1904: bool = False


@dataclass(frozen=True)
class Body:
    """The data rows under their headings."""

    headings: list[str]
    columns: list[Column]
    row_numbers: NDArray[np.intp]
    # The first rows of the file, in which a column that is not found may stand.
    top_rows: Sequence[Sequence[str]] = ()
    days_from_1904: bool = False


def cell_text(cell: Any) -> str:
    """A cell of any type as a clean file would spell it."""
    if isinstance(cell, str):
        return cell.strip(_BLANKS)
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, float | np.floating):
        if math.isnan(cell):
            return ""
        return str(int(cell)) if cell.is_integer() and abs(float(cell)) < 1e18 else str(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10].replace("NaT", "")
    if isinstance(cell, list | tuple | dict | set):
        raise InputError("A cell holds a list or a table.", "Give each cell a single value.")
    return str(cell)


def as_toml(text: str) -> str:
    """A text as it can be pasted into a model file."""
    if len(text) > 200:
        return quoted(text)
    return f"'{text}'" if text.isprintable() and "'" not in text else _escaped(text)


def _escaped(text: str) -> str:
    return "".join(
        letter if letter.isprintable() else f"\\U{ord(letter):08x}"
        for letter in json.dumps(text, ensure_ascii=False)
    )


def quoted(text: str) -> str:
    """A cell's text for a message: in quotes, on one line, and not too long."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"
