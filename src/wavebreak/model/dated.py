"""Turns dated tables and holiday calendars into daily values."""

import datetime
import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model.formula import Holidays, Series
from wavebreak.model.nodes import Daily
from wavebreak.tables import SeriesSource, read_series, read_table

ALL = "all"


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
    frame = read_series(series, labels)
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
    if series.beyond == "zero":
        return Daily(first - datetime.timedelta(1), np.pad(values, ((1, 1), (0, 0))), trait)
    return Daily(first, values, trait)


def holidays_node(
    days_off: Holidays, labels: Sequence[str], first: datetime.date, last: datetime.date
) -> Daily:
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    values = np.zeros((len(days), len(labels)))
    if days_off.holidays:
        for label in days_off.subdivisions.keys() - set(labels):
            raise InputError(f"'{label}' in subdivisions is no level", suggest(label, labels))
        for column, label in enumerate(labels):
            subdivision = days_off.subdivisions.get(label, label if days_off.by else None)
            dates = _dates_off(
                days_off.holidays, subdivision, days_off.category, first.year, last.year
            )
            values[:, column] = np.isin(days, dates)
    if days_off.periods:
        table = read_table(days_off.periods)
        starts, ends = table.dates("start"), table.dates("end")
        amounts = table.numbers("value") if table.has("value") else np.ones(len(table))
        columns = table.match(days_off.by, labels) if days_off.by else np.zeros(len(table), int)
        for row in range(len(table)):
            if ends[row] < starts[row]:
                raise table.error("the period ends before it starts", "Swap the dates.", row, "end")
            values[(days >= starts[row]) & (days <= ends[row]), columns[row]] = amounts[row]
    return Daily(first, values, days_off.by)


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
            "Name the package's codes in 'subdivisions', or give the dates as 'periods'.",
        ) from None
    if not calendar:
        raise InputError(
            f"the holidays package has no {category} days for {subdivision or country} then",
            "Give 'by' or 'subdivisions', or give the dates as 'periods'.",
        )
    return np.array(list(calendar), "datetime64[D]")
