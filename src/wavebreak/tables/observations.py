"""A series table in any layout as one list of observations: date, group and value."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.notices import collected
from wavebreak.tables.cells import Column, quoted
from wavebreak.tables.dating import Dating, dates_of_headings, dates_of_rows, is_dated_heading
from wavebreak.tables.flags import flags_in, without_flags
from wavebreak.tables.keys import column_name
from wavebreak.tables.numbers import is_number
from wavebreak.tables.periods import Period, period_by_spacing, start_of_period
from wavebreak.tables.series_source import SeriesSource
from wavebreak.tables.table import Table

LINE_LIST_MEND = "If each row is one case, set `count_rows = true`."
_UNKNOWN_WEEK = re.compile(r"\d{4}-?W99")  # Eurostat's code for deaths of an unknown week.
_DESCRIBES_A_CASE = re.compile(r"(.*_)?(age|alter|id|year|zip|postcode|code)(_.*)?")


class NothingYetError(InputError):
    """The table begins after the day up to which it is read."""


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
    named: Period | None  # What the dates name, if not days.
    weeks: str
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
    heading_trait = None
    if dated_headings and (columns := _dated_columns(table, source)):
        date_columns = []
        dating, kept = _up_to(dates_of_headings(table, columns, source), source, table)
        columns = [columns[at] for at in kept]
        dates = np.repeat(dating.dates, len(table))
    else:
        dating, kept = _up_to(dates_of_rows(table, date_columns, source), source, table)
        table = table.take(kept) if source.until else table
        heading_trait = _trait_in_headings(table, source) if source.wide else None
        counted = source.count_rows
        columns = date_columns[:1] if counted else _value_columns(table, source, date_columns)
        dates = np.tile(dating.dates, len(columns))
    labels = {}
    for trait in source.by:
        if trait == heading_trait:
            places = np.repeat(np.arange(len(columns)), len(table))
            labels[trait] = Labels([table.heading(name) for name in columns], places, True)
        else:
            texts, row_places = table.cells(trait).distinct
            labels[trait] = Labels(texts, np.tile(row_places, len(columns)))
    values = np.ones(len(table)) if source.count_rows else _all_values(table, columns, source)
    return Observations(
        table, columns, date_columns, dates, dating.named, dating.weeks, labels, values
    )


def _up_to(dating: Dating, source: SeriesSource, table: Table) -> tuple[Dating, NDArray[np.intp]]:
    """The dates that `until` leaves, and their positions."""
    if source.until is None:
        return dating, np.arange(len(dating.dates))
    until, ends = np.datetime64(source.until), dating.dates
    period: Period = dating.named or source.period
    is_open = "period" not in source.model_fields_set and not (dating.named or source.count_rows)
    if is_open and source.kind == "new" and source.gaps not in ("refuse", "zero"):
        period = period_by_spacing(ends[ends <= until])
    if period == "month":
        ends = (ends.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
    elif period == "week" and source.count_rows:
        ends = start_of_period(ends, period, dating.weeks) + 6
    elif period == "week" and (dating.named or source.week_date == "first"):
        ends = ends + 6
    kept = np.flatnonzero(ends <= until)
    if not len(kept):
        cause = f"It has nothing up to {source.until}."
        raise NothingYetError(cause, "Give a later date.", table.name)
    return replace(dating, dates=dating.dates[kept]), kept


def _all_values(table: Table, columns: list[str], source: SeriesSource) -> NDArray[np.float64]:
    with collected() as flagged:  # Said once for all columns.
        values = np.concatenate([_values(table, column, source) for column in columns])
    if flagged:
        table.warn(flags_in(map(table.cells, columns)))
    return values


def _named_columns(source: SeriesSource) -> list[str]:
    return [source.value] if isinstance(source.value, str) else list(source.value or ())


def _dated_columns(table: Table, source: SeriesSource) -> list[str]:
    def is_dated(name: str) -> bool:
        return table.has(name) and is_dated_heading(table.heading(name), source)

    if named := _named_columns(source):
        return named if all(map(is_dated, named)) else []
    names = list(filter(is_dated, table.columns))
    if undated := [name for name in names if _UNKNOWN_WEEK.fullmatch(table.heading(name))]:
        with collected():
            total = np.nansum([table.counts(name) for name in undated])
        table.warn(f"The columns of unknown weeks (W99) are left out: {total:,.12g} in all.")
    return [name for name in names if name not in undated]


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
        name_one = f"Set `value` to one of {choices}." if headed else "Add a column of values."
        raise table.error(
            "It is not clear which column holds the values.", f"{name_one} {LINE_LIST_MEND}"
        )
    if not _has_numbers(table.cells(headed[0])) and table.cells(headed[0]).filled().all():
        cause = "The only column that could hold the values has no number."
        raise table.error(cause, f"Add a column of values. {LINE_LIST_MEND}", column=headed[0])
    if _DESCRIBES_A_CASE.fullmatch(headed[0]):
        table.warn(
            f"Its {len(table):,} numbers are read as the values, as no other column can be. "
            f"{LINE_LIST_MEND}",
            headed[0],
        )
    return headed


def _has_numbers(column: Column) -> bool:
    return column.is_numeric or any(map(is_number, without_flags(column).distinct[0]))


def _values(table: Table, column: str, source: SeriesSource) -> NDArray[np.float64]:
    """The numbers of a column. "12%" is 0.12, or 12 if the unit is per cent."""
    is_summed = source.kind == "new" or source.sum_rows
    values = table.counts(column) if is_summed else table.numbers(column, allow_missing=True)
    cells = table.cells(column)
    if cells.is_numeric or (source.unit != "percent" and source.scale == 1):
        return values
    texts, places = without_flags(cells).distinct
    signed = np.array([text.endswith("%") for text in texts], dtype=bool)[places]
    if signed.any() and source.unit != "percent":
        raise table.error(
            "A value with a per cent sign is a share already, and `scale` would change it again.",
            "Leave out `scale`, or remove the per cent signs.",
            int(np.argmax(signed)),
            column,
        )
    return np.where(signed, values * 100, values)
