"""A square matrix as it is published: a grid with or without labels, or one cell to a row."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.tables.cells import quoted
from wavebreak.tables.keys import find_keys
from wavebreak.tables.numbers import is_number
from wavebreak.tables.reader import read_table
from wavebreak.tables.source import TableSource
from wavebreak.tables.table import Table

MOST_LEVELS = 500
# The columns of those who report a contact, and of those whom they meet.
_SIDES = (
    ("own", "partner"),
    ("participant", "contact"),
    ("age.group", "contact.age.group"),
    ("age_group", "contact_age_group"),
    ("age_from", "age_to"),
    ("age_contactor", "age_contactee"),
    ("age_contactor", "age_cotactee"),  # As Prem et al. (2021) spell it.
)
_VALUES = ("probability", "contacts", "mean_number_of_contacts", "mean", "value")
_LAYOUTS = (
    "Give a square grid without totals, or the columns `own`, `partner` and `contacts`; "
    "`columns` can give other columns these names."
)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Row i, column j is what one of `labels[i]` has with all of `labels[j]`."""

    values: NDArray[np.float64]
    labels: list[str] | None
    table: Table
    column: str | None = None  # In the long form, the column of the values.


def holds_matrix(source: TableSource) -> bool:
    """Whether a table is laid out as a matrix, and not as a list of numbers of contacts."""
    table = read_table(source)
    return _sides(table) is not None or not (table.has("contacts") or table.has("probability"))


def read_matrix(source: TableSource) -> Matrix:
    table = read_table(source)
    if sides := _sides(table):
        return _long(table, source, *sides)
    if len(table.columns) == 1 and " " in table.heading(table.columns[0]) and source.file:
        source = source.model_copy(update={"separator": source.separator or " "})
        table = read_table(source)
    # Without a row of headings, the first row of numbers has been taken for one.
    figures = list(table.by_position()[0].values())[-len(table) - 1 :]
    one_too_few = len(figures) == len(table) + 1 and all(map(is_number, figures))
    if source.header is None and one_too_few:
        first_row = max(table.row_number(0) - 1, 1)
        table = read_table(source.model_copy(update={"header": 0, "first_row": first_row}))
    return _grid(table, source)


def _sides(table: Table) -> tuple[str, str] | None:
    return next((sides for sides in _SIDES if all(map(table.has, sides))), None)


def _long(table: Table, source: TableSource, own: str, partner: str) -> Matrix:
    used = [table.cells(name) for name in (own, partner, *source.where)]
    others = [n for n in table.columns if table.cells(n) not in used and not table.is_unnamed(n)]
    column = next(filter(table.has, _VALUES), others[0] if len(others) == 1 else "contacts")
    values = _amounts(table, column)
    labels: list[str] = []
    for side in (own, partner):
        texts = table.cells(side).distinct[0]
        _refuse_too_many(table, len(texts))
        for text in texts:
            labels += [text] * (find_keys([text], labels) == [-1])
    cells = table.match(own, labels) * len(labels) + table.match(partner, labels)
    first = np.unique(cells, return_index=True)[1]
    if len(first) < len(cells) and column != "probability":
        raise table.error(
            "This pair of groups stands in an earlier row too.",
            "If the table holds several matrices, choose one with `where`.",
            int(np.setdiff1d(np.arange(len(cells)), first)[0]),
        )
    size = len(labels) ** 2
    if len(first) < size and column != "probability":
        table.warn(f"{size - len(first):,} of {size:,} pairs have no row, and no contacts.")
    summed = np.bincount(cells, values, size).astype(float)
    return Matrix(summed.reshape(len(labels), -1), labels, table, column)


def _grid(table: Table, source: TableSource) -> Matrix:
    headings, table = table.by_position()
    chosen_by = [table.cells(name) for name in source.where]
    columns = [name for name in headings if table.cells(name) not in chosen_by]
    columns = [name for name in columns if table.cells(name).filled().any()]
    size = len(table)
    numeric = sum(any(map(is_number, table.cells(name).distinct[0])) for name in columns)
    if size < 2 or numeric < size or len(columns) > size + 1:
        shape = f"{size:,} rows, and {len(columns):,} columns of which {numeric:,} hold numbers"
        raise table.error(f"The table is no square matrix: it has {shape}.", _LAYOUTS)
    # The labels may stand on the right.
    columns.sort(key=lambda name: any(map(is_number, table.cells(name).distinct[0])))
    _refuse_too_many(table, size)
    above = [headings[name] for name in columns[-size:]]
    beside = table.cells(columns[0]).texts.to_pylist() if len(columns) > size else []
    values = np.column_stack([_amounts(table, name) for name in columns[-size:]])
    if _are_labels(above) and _are_labels(beside):
        values = values[:, _order_of_columns(table, above, beside)]
    labels = next(filter(_are_labels, (beside, above)), None)
    if labels and len(set(labels)) < size:
        raise table.error("A label is given twice.", "Give each row and column its own.")
    return Matrix(values, labels, table)


def _are_labels(texts: list[str]) -> bool:
    """Whether texts say more than their place, as 0, 1, 2 or V1, V2, V3 do."""
    plain = [text.lower().removeprefix("column").lstrip("vx_.[, ").rstrip(",]") for text in texts]
    counted = ([str(start + place) for place in range(len(texts))] for start in (0, 1))
    return all(texts) and plain not in counted


def _order_of_columns(table: Table, above: list[str], beside: list[str]) -> list[int]:
    order = find_keys(beside, above)
    if sorted(order) == list(range(len(order))):
        return order
    # R turns the heading "0-4" into "X0.4".
    digits = [["".join(filter(str.isdigit, text)) for text in side] for side in (above, beside)]
    if digits[0] == digits[1] and all(digits[0]):
        return list(range(len(order)))
    row = order.index(-1) if -1 in order else 0
    raise table.error(
        f"The row {quoted(beside[row])} has no column of its own.",
        "Give the rows and the columns the same labels.",
        row,
    )


def _amounts(table: Table, column: str) -> NDArray[np.float64]:
    values = table.numbers(column, allow_missing=True)
    for row in np.flatnonzero(~(values >= 0)):
        cause = "A number is missing." if np.isnan(values[row]) else f"{values[row]:g} is negative."
        raise table.error(cause, "Give a number from 0 up.", int(row), column)
    return values


def _refuse_too_many(table: Table, levels: int) -> None:
    if levels > MOST_LEVELS:
        raise InputError(
            f"a mixing table may have {MOST_LEVELS} levels, not {levels:,}",
            "Give the share of contacts within one's own level instead.",
            table.name,
        )
