"""Turns dated tables and holiday calendars into daily values."""

import datetime
import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model.expressions.formula import Holidays, Series
from wavebreak.model.expressions.nodes import Daily
from wavebreak.notices import Notice, say
from wavebreak.tables import SeriesSource, read_series, read_table
from wavebreak.tables.observations import NothingYetError

ALL = "all"
DAYS_REPEATED = 280  # After the day up to which a schedule is read.


def per_head(source: SeriesSource, real_people: float, simulated_people: float) -> float:
    """The factor that turns the source's unit into a share of the population."""
    return {
        None: 1.0,
        "share": 1.0,
        "percent": 0.01,
        "per_100k": 1e-5,
        "real_people": 1 / real_people,
        "simulated_people": 1 / simulated_people,
    }[source.unit]


def series_node(series: Series, labels: Mapping[str, Sequence[str]], factor: float) -> Daily:
    if len(series.by) > 1:
        raise InputError("a schedule varies by at most one trait", "Give one name in 'by'.")
    if series.by and series.unit in ("real_people", "simulated_people"):
        raise InputError(
            "a schedule by group cannot be in numbers of people",
            "Give shares, or leave out 'by' and set sum_rows = true.",
        )
    try:
        frame = read_series(series, labels)
    except NothingYetError:
        if series.beyond != "zero" or series.until is None:
            raise
        return Daily(series.until, np.zeros((1, 1)), None)
    period, of_people = frame.attrs["period"], series.unit not in (None, "share", "percent")
    if of_people and period != "day" and "kind" not in series.model_fields_set:
        text = (
            f"Each {period}'s value is read as a level that holds on each of its days. If it "
            f'counts the whole {period}, set `kind = "new"`; if not, `kind = "level"`.'
        )
        say(Notice(text, series.table_name))
    trait = series.by[0] if series.by else None
    if trait:
        for label in labels[trait]:
            if label not in frame.columns:
                raise InputError(f"the table has nothing for {trait} '{label}'", "Add it.")
        frame = frame[list(labels[trait])]
    if frame.isna().to_numpy().any():
        date = frame.index[frame.isna().any(axis=1)][0].date()
        raise InputError(f"there is no value for {date}", 'Set gaps = "hold" or "interpolate".')
    values = frame.to_numpy(float) * factor
    first = pd.Timestamp(frame.index[0]).date()
    if series.until and frame.index[-1].date() > series.until - _days_behind(series, period):
        repeated = values[-7:] if period == "day" else values[-1:]
        values = np.r_[values, np.tile(repeated, (DAYS_REPEATED // len(repeated), 1))]
    if series.beyond == "zero":
        return Daily(first - datetime.timedelta(1), np.pad(values, ((1, 1), (0, 0))), trait)
    if series.kind == "cumulative" and series.beyond == "hold" and not series.offset:
        # The first total holds all that came before, so the days before it add nothing.
        return Daily(first - datetime.timedelta(1), np.pad(values, ((1, 0), (0, 0))), trait)
    return Daily(first, values, trait)


def _days_behind(series: Series, period: str) -> datetime.timedelta:
    """A table that ends longer before `until` is not kept up, and `beyond` says what follows."""
    return datetime.timedelta({"day": 7, "week": 14, "month": 45}[period] - series.shift_days)


def holidays_node(
    days_off: Holidays,
    labels: Sequence[str],
    first: datetime.date,
    last: datetime.date,
    start: datetime.date | None = None,
) -> Daily:
    """The calendar must know the years from `start` on; the burn-in before it has no contacts."""
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    values = np.zeros((len(days), len(labels)))
    years = set(range((start or first).year, last.year + 1))
    unknown = [set[int]() for _ in labels]
    if days_off.holidays:
        for label in days_off.subdivisions.keys() - set(labels):
            raise InputError(f"'{label}' in subdivisions is no level", suggest(label, labels))
        for column, label in enumerate(labels):
            subdivision = days_off.subdivisions.get(label, label if days_off.by else None)
            dates = _dates_off(
                days_off.holidays, subdivision, days_off.category, first.year, last.year
            )
            values[:, column] = np.isin(days, dates)
            unknown[column] = years - {date.year for date in dates.tolist()}
    if days_off.periods:
        table = read_table(days_off.periods)
        starts, ends = table.dates("start"), table.dates("end")
        amounts = table.numbers("value") if table.has("value") else np.ones(len(table))
        columns = table.match(days_off.by, labels) if days_off.by else np.zeros(len(table), int)
        for row in range(len(table)):
            if ends[row] < starts[row]:
                raise table.error("the period ends before it starts", "Swap the dates.", row, "end")
            values[(days >= starts[row]) & (days <= ends[row]), columns[row]] = amounts[row]
            unknown[columns[row]] -= set(range(starts[row].item().year, ends[row].item().year + 1))
    for label, missing in zip(labels, unknown, strict=True):
        if missing:
            raise _no_calendar(days_off, label, sorted(missing))
    return Daily(first, values, days_off.by)


def _no_calendar(days_off: Holidays, label: str, years: list[int]) -> InputError:
    import holidays

    assert days_off.holidays
    subdivision = days_off.subdivisions.get(label, label if days_off.by else None)
    mend = "Give those years' dates as 'periods', a table of start and end."
    if not subdivision and (codes := holidays.country_holidays(days_off.holidays).subdivisions):
        mend += (
            " If the days differ within the country, name a part of it, as in "
            f'subdivisions = {{ all = "{codes[0]}" }}.'
        )
    return InputError(
        f"the holidays package has no {days_off.category} days for "
        f"{subdivision or days_off.holidays} in {', '.join(map(str, years[:12]))}",
        mend,
    )


@functools.lru_cache(maxsize=256)
def _dates_off(
    country: str, subdivision: str | None, category: str, first_year: int, last_year: int
) -> NDArray[np.datetime64]:
    import holidays

    try:
        calendar = holidays.country_holidays(
            country, subdivision, years=range(first_year, last_year + 1), categories=category
        )
    except (NotImplementedError, ValueError, TypeError) as error:
        raise InputError(
            f"the holidays package does not have this calendar: {error}",
            f"{_calendar_mend(country, category)} Or take out 'holidays', and give the dates as "
            "'periods'.",
        ) from None
    return np.array(list(calendar), "datetime64[D]")


def _calendar_mend(country: str, category: str) -> str:
    import holidays

    try:
        known = holidays.country_holidays(country)
    except (NotImplementedError, ValueError, TypeError):
        return 'Name the country by its ISO code, as in holidays = "DE".'
    if category not in known.supported_categories:
        choices = " or ".join(f'category = "{one}"' for one in known.supported_categories)
        return f"For {country} it has {choices}."
    if not known.subdivisions:
        return f"It has one calendar for all of {country}: take out 'by' and 'subdivisions'."
    return f"In 'subdivisions', give each level one of its codes: {', '.join(known.subdivisions)}."
