"""The date of each row or heading of a series, and the period that the dates name."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavebreak.tables.cells import CellError, Column
from wavebreak.tables.dates import looks_like_date, parse_dates
from wavebreak.tables.periods import Dates, Period, first_days, period_in_heading, split_period
from wavebreak.tables.series_source import SeriesSource
from wavebreak.tables.table import Table


@dataclass(frozen=True)
class Dating:
    """A date that names a week or a month stands as its first day."""

    dates: Dates
    named: Period | None
    weeks: str


def is_dated_heading(heading: str, source: SeriesSource) -> bool:
    return (
        looks_like_date(heading)
        or split_period(heading, _expected(source, "")) is not None
        or bool(source.date_format and heading[:1].isdigit())
    )


def dates_of_headings(table: Table, columns: list[str], source: SeriesSource) -> Dating:
    headings = Column.of_objects([table.heading(name) for name in columns])
    try:
        return _of_column(
            headings, "", source, lambda: parse_dates(headings, table.date_format, lambda: None)
        )
    except CellError as fault:
        mend = fault.mend.replace("leave the row out with `drop`", "list the others in `value`")
        mend = mend.replace(", `first_row` or `last_row`", "")
        raise table.error(fault.cause, mend, column=columns[fault.row]) from None


def dates_of_rows(table: Table, columns: list[str], source: SeriesSource) -> Dating:
    heading = table.heading_in_file(columns[-1])
    cells = [table.cells(column) for column in columns]
    with table.located(columns[-1]):
        if len(columns) == 1:
            return _of_column(cells[0], heading, source, lambda: table.dates(columns[0]))
        texts, codes = zip(*(column.distinct for column in cells), strict=True)
        distinct, rows, places = np.unique(
            np.column_stack(codes), axis=0, return_index=True, return_inverse=True
        )
        named = [(texts[0][row[0]], texts[1][row[1]]) for row in distinct]
        weeks = _week_system(source, heading)
        period = "month" if len(columns) == 3 else _expected(source, heading) or "week"
        dates = first_days(named, rows.tolist(), period, weeks)[places.ravel()]
        if len(columns) == 2:
            return Dating(dates, period, weeks)
        return Dating(_on_days(dates, table.numbers(columns[2]).tolist()), None, weeks)


def _on_days(months: Dates, days: list[float]) -> Dates:
    dates: list[datetime.date] = []
    for row, (month, day) in enumerate(zip(months.tolist(), days, strict=True)):
        try:
            dates.append(month.replace(day=0 if day % 1 else int(day)))
        except (ValueError, OverflowError):
            mend = "`date` names the columns of the year, the month and the day, in this order."
            raise CellError(row, f"{month:%Y-%m} has no day {day:g}.", mend) from None
    return np.array(dates, dtype="datetime64[D]")


def _of_column(
    column: Column, heading: str, source: SeriesSource, as_days: Callable[[], Dates]
) -> Dating:
    texts, places = column.distinct
    weeks, expected = _week_system(source, heading), _expected(source, heading)
    first = split_period(texts[0], expected)
    if first is None or source.date_format:
        return Dating(as_days(), "week" if first and "w" in texts[0].lower() else None, weeks)
    rows = np.unique(places, return_index=True)[1].tolist()
    named = []
    for text, row in zip(texts, rows, strict=True):
        found = split_period(text, expected)
        if found is None or found[0] != first[0]:
            if first[0] == "week" and weeks == "iso":
                return Dating(as_days(), "week", weeks)  # Mondays may stand among the weeks.
            mend = "Write all dates alike, or leave the row out with `drop`."
            raise CellError(row, f"This is no {first[0]}, as the first date is.", mend)
        named.append(found[1:])
    return Dating(first_days(named, rows, first[0], weeks)[places], first[0], weeks)


def _expected(source: SeriesSource, heading: str) -> Period | None:
    """What a number after a year is taken for."""
    if source.period != "day":
        return source.period
    return "week" if source.weeks else period_in_heading(heading)


def _week_system(source: SeriesSource, heading: str) -> str:
    return source.weeks or ("mmwr" if "mmwr" in heading.lower() else "iso")
