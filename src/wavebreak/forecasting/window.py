"""The weeks that one forecast is about. Arrays "by day" and "by week" are indexed by them."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.selection.trait import Array

WEEK = 7
LEAD_IN_WEEKS = 6  # Their infections are needed for the first counts that are fitted.
FITTED_WEEKS = 20
PAST_WEEKS = LEAD_IN_WEEKS + FITTED_WEEKS
PAST_DAYS = PAST_WEEKS * WEEK


def days(count: int) -> datetime.timedelta:
    return datetime.timedelta(count)


def end_of_last_whole_week(as_of: datetime.date, last_weekday: int) -> datetime.date:
    return as_of - days((as_of.weekday() - last_weekday) % WEEK)


@dataclass(frozen=True)
class Window:
    reference: datetime.date  # The last day of the last whole week.
    weeks_ahead: int

    @property
    def weeks(self) -> int:
        return PAST_WEEKS + self.weeks_ahead

    @property
    def days(self) -> int:
        return self.weeks * WEEK

    @property
    def first(self) -> datetime.date:
        return self.reference - days(PAST_DAYS - 1)

    @property
    def last(self) -> datetime.date:
        return self.reference + days(self.weeks_ahead * WEEK)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first, self.last)

    def day_of(self, date: datetime.date) -> int:
        return (date - self.first).days

    def cut(self, values: Array, first: datetime.date) -> Array:
        """From values whose last axis is the days from `first`. It is 0 on other days."""
        wanted = np.arange(self.days) - self.day_of(first)
        is_given = (wanted >= 0) & (wanted < values.shape[-1])
        return np.where(is_given, values.take(wanted, axis=-1, mode="clip"), 0)


def by_week(daily: Array) -> Array:
    """Sums along the last axis."""
    return daily.reshape(*daily.shape[:-1], -1, WEEK).sum(axis=-1)
