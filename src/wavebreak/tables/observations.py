"""A series table in any layout as one list of observations: date, group and value."""

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.tables.cells import CellError, Column, quoted
from wavebreak.tables.dates import looks_like_date, names_week, parse_dates
from wavebreak.tables.keys import column_name
from wavebreak.tables.numbers import is_number
from wavebreak.tables.series_source import SeriesSource
from wavebreak.tables.table import Table


@dataclass(frozen=True)
class Labels:
    """One trait's labels as the file spells them, and each observation's place among them."""

    texts: list[str]
    places: NDArray[np.integer]
    are_headings: bool = False


@dataclass(frozen=True)
class Observations:
    """The cells of the value columns, one column after the other."""

    table: Table
    value_columns: list[str]
    date_columns: list[str]
    dates: NDArray[np.datetime64]
    names_weeks: bool
    labels: dict[str, Labels]
    values: NDArray[np.float64]

    def row(self, observation: int) -> int:
        return int(observation) % len(self.table)

    def error(self, cause: str, mend: str, observation: int) -> InputError:
        column = self.value_columns[int(observation) // len(self.table)]
        return self.table.error(cause, mend, self.row(observation), column)


def read_observations(table: Table, source: SeriesSource) -> Observations:
    date_columns = [source.date] if isinstance(source.date, str) else list(source.date)
    dated_headings = source.wide and not table.has(date_columns[0])
    if dated_headings and (columns := _dated_columns(table, source)):
        date_columns = []
        dates = np.repeat(_dates_of_headings(table, columns, source), len(table))
        names_weeks = names_week(table.heading(columns[0]))
        heading_trait = None
    else:
        dates, names_weeks = _dates_of_rows(table, date_columns)
        heading_trait = _trait_in_headings(table, source) if source.wide else None
        columns = _value_columns(table, source, date_columns)
        dates = np.tile(dates, len(columns))
    labels = {}
    for trait in source.by:
        if trait == heading_trait:
            places = np.repeat(np.arange(len(columns)), len(table))
            labels[trait] = Labels([table.heading(name) for name in columns], places, True)
        else:
            texts, row_places = table.cells(trait).distinct
            labels[trait] = Labels(texts, np.tile(row_places, len(columns)))
    values = np.concatenate([_values(table, column, source) for column in columns])
    return Observations(table, columns, date_columns, dates, names_weeks, labels, values)


def _named_columns(source: SeriesSource) -> list[str]:
    return [source.value] if isinstance(source.value, str) else list(source.value or ())


def _dated_columns(table: Table, source: SeriesSource) -> list[str]:
    def is_dated(heading: str) -> bool:
        return looks_like_date(heading) or bool(source.date_format and heading[:1].isdigit())

    names = _named_columns(source) or [
        name for name in table.columns if is_dated(table.heading(name))
    ]
    return names if all(table.has(name) and is_dated(table.heading(name)) for name in names) else []


def _dates_of_headings(
    table: Table, columns: list[str], source: SeriesSource
) -> NDArray[np.datetime64]:
    headings = Column.of_objects([table.heading(name) for name in columns])
    try:
        return parse_dates(headings, source.date_format, lambda: None)
    except CellError as fault:
        raise table.error(fault.cause, fault.mend, column=columns[fault.row]) from None


def _dates_of_rows(table: Table, columns: list[str]) -> tuple[NDArray[np.datetime64], bool]:
    """Each row's date, and whether the dates name weeks; those give their Mondays."""
    if len(columns) == 1:
        return table.dates(columns[0]), names_week(table.cells(columns[0]).text_at(0))
    pairs = np.column_stack([table.numbers(column) for column in columns])
    distinct, first_rows, places = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    mondays = []
    for (year, week), row in zip(distinct, first_rows, strict=True):
        try:
            if year < 1000 or year % 1 or week % 1:
                raise ValueError
            mondays.append(datetime.date.fromisocalendar(int(year), int(week), 1))
        except (ValueError, OverflowError):
            cause = f"The year {year:g} has no ISO week {week:g}."
            mend = "`date` names the column of the year, then that of the week."
            raise table.error(cause, mend, int(row), columns[1]) from None
    return np.array(mondays, dtype="datetime64[D]")[places.ravel()], True


def _trait_in_headings(table: Table, source: SeriesSource) -> str:
    traits = [trait for trait in source.by if not table.has(trait)]
    if len(traits) != 1:
        raise table.error(
            "With `wide`, the headings are the groups of one trait.",
            "Name exactly one trait in `by` that is not a column of the table.",
        )
    return traits[0]


def _value_columns(table: Table, source: SeriesSource, date_columns: list[str]) -> list[str]:
    if named := _named_columns(source):
        for name in named:
            table.cells(name)
        return named
    for trait in () if source.wide else source.by:
        table.cells(trait)
    used = [*date_columns, *source.by, *source.where]
    taken = [table.cells(name) for name in used if table.has(name)]
    free = [name for name in table.columns if table.cells(name) not in taken]
    headed = [name for name in free if not table.is_unnamed(name)] or free
    if source.wide and headed:
        return headed
    if "value" in map(column_name, headed):
        return ["value"]
    if len(headed) > 1:
        headed = [name for name in headed if _has_numbers(table.cells(name))] or headed
    if len(headed) != 1:
        choices = ", ".join(map(quoted, headed[:30]))
        raise table.error(
            "It is not clear which column holds the values.",
            f"Set `value` to one of {choices}." if headed else "Add a column of values.",
        )
    return headed


def _has_numbers(column: Column) -> bool:
    return column.is_numeric or any(map(is_number, column.distinct[0]))


def _values(table: Table, column: str, source: SeriesSource) -> NDArray[np.float64]:
    """The numbers of a column. "12%" is 0.12, or 12 if the unit is per cent."""
    values = table.numbers(column, allow_missing=True)
    cells = table.cells(column)
    if cells.is_numeric or (source.unit != "percent" and source.scale == 1):
        return values
    texts, places = cells.distinct
    signed = np.array([text.endswith("%") for text in texts], dtype=bool)[places]
    if signed.any() and source.unit != "percent":
        raise table.error(
            "A value with a per cent sign is a share already, and `scale` would change it again.",
            "Leave out `scale`, or remove the per cent signs.",
            int(np.argmax(signed)),
            column,
        )
    return np.where(signed, values * 100, values)
