"""Dates that name a week or a month, and the period that a series' dates suggest."""

import datetime
import re
from collections.abc import Sequence
from typing import Literal

import epiweeks
import numpy as np
from numpy.typing import NDArray

from wavebreak.tables.cells import CellError, quoted
from wavebreak.tables.dates import month_number

Period = Literal["day", "week", "month"]
Dates = NDArray[np.datetime64]

_WEEK = re.compile(r"(?P<year>\d{4})[- ]?[ek]?w ?(?P<part>\d\d?)")
_MONTHS = (
    re.compile(r"(?P<year>\d{4})[- ]?m(?P<part>\d\d?)"),
    re.compile(r"(?P<part>[^\W\d]{3,9})\.?[- ](?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})[- ](?P<part>[^\W\d]{3,9})\.?"),
)
# A year and a number, which may be that of a month or of a week.
_NUMBERED = (
    re.compile(r"(?P<year>[12]\d{3})[-/](?P<part>\d\d?)"),
    re.compile(r"(?P<part>\d\d?)[-/.](?P<year>[12]\d{3})"),
)
_RUN_TOGETHER = re.compile(r"(?P<year>(?:19|20)\d\d)(?P<part>\d\d)")
_WEEK_HEADING = re.compile(r"week|woche|semaine|semana|settimana|mmwr|(?<![a-z])k?w(?![a-z])")
_MONTH_HEADING = re.compile(r"month|monat|mois|maand|(?<![a-z])mese?(?![a-z])")


def period_in_heading(heading: str) -> Period | None:
    if _WEEK_HEADING.search(heading.lower()):
        return "week"
    return "month" if _MONTH_HEADING.search(heading.lower()) else None


def split_period(text: str, expected: Period | None) -> tuple[Period, str, str] | None:
    """The kind of period that a text names, its year, and its number or name in that year."""
    plain = " ".join(text[:100].lower().split())
    numbered = (*_NUMBERED, _RUN_TOGETHER) if expected else _NUMBERED
    forms: dict[re.Pattern[str], Period] = {_WEEK: "week"}
    forms |= dict.fromkeys(_MONTHS, "month")
    forms |= dict.fromkeys(numbered, expected or "month")
    for form, period in forms.items():
        found = form.fullmatch(plain)
        if found and (found["part"].isdigit() or month_number(found["part"])):
            return period, found["year"], found["part"]
    return None


def first_days(
    named: Sequence[tuple[str, str]], rows: Sequence[int], period: Period, weeks: str
) -> Dates:
    """The first day of each year's week or month. `rows` are where they stand in the table."""
    days = []
    for (year, part), row in zip(named, rows, strict=True):
        if (day := _first_day(year, part, period, weeks)) is None:
            raise _no_such_period(int(row), year, part, period, weeks)
        days.append(day)
    return np.array(days, dtype="datetime64[D]")


def _first_day(year: str, part: str, period: Period, weeks: str) -> datetime.date | None:
    try:
        if _whole(year) < 1000:
            return None
        if period == "month":
            return datetime.date(_whole(year), month_number(part.lower()) or _whole(part), 1)
        system = "cdc" if weeks == "mmwr" else "iso"
        return epiweeks.Week(_whole(year), _whole(part), system).startdate()
    except (ValueError, OverflowError):
        return None


def _whole(text: str) -> int:
    return int(re.sub(r"[.,]0*$", "", text))


def _no_such_period(row: int, year: str, part: str, period: Period, weeks: str) -> CellError:
    what = "month" if period == "month" else f"{weeks.upper()} week"
    year_shown, part_shown = (one if one.isdigit() else quoted(one) for one in (year, part))
    if period == "month" and _first_day(year, part, "week", weeks):
        mend = 'If these are weeks, set `period = "week"`.'
    elif period == "week" and _first_day(year, part, "week", "mmwr"):
        mend = 'If these are US weeks, from Sunday to Saturday, set `weeks = "mmwr"`.'
    elif period == "week" and _first_day(year, part, "week", "iso"):
        mend = 'If these are ISO weeks, from Monday to Sunday, set `weeks = "iso"`.'
    else:
        mend = (
            "Correct it, or leave the row out with `drop`. If `date` names two columns, that of "
            "the year comes first."
        )
    return CellError(row, f"The year {year_shown} has no {what} {part_shown}.", mend)


def start_of_period(dates: Dates, period: Period, weeks: str) -> Dates:
    """The first day of the calendar week or month in which each date lies."""
    if period == "month":
        return dates.astype("datetime64[M]").astype("datetime64[D]")
    if period == "week":
        return np.busday_offset(dates, 0, "backward", "Sun" if weeks == "mmwr" else "Mon")
    return dates


def period_by_spacing(dates: Dates) -> Period:
    """A week or a month, if the dates are whole weeks or months apart, and mostly one."""
    dates = np.unique(dates)
    if len(dates) < 2:
        return "day"
    steps = np.diff(dates).astype(int)
    if not (steps % 7).any() and (steps == 7).mean() >= 0.5:
        return "week"
    months = dates.astype("datetime64[M]")
    same_day = any(
        np.ptp((dates - edge.astype("datetime64[D]")).astype(int)) == 0
        for edge in (months, months + 1)
    )
    return "month" if same_day and (steps <= 31).mean() >= 0.5 else "day"
