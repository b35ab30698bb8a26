"""Each target beside what was simulated, day for day."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.results.manifest import Manifest
from wavebreak.results.stored import StoredResults
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """Arrays are by group and day, and empty where either side has no value.

    Counts are in simulated people. The values of a week or a month are its mean, on both sides.
    """

    target: str
    outcome: str
    by: str
    dates: pd.DatetimeIndex
    shares: Array  # Of the people, by group.
    observed: Array
    simulated: Array

    @property
    def known_dates(self) -> pd.DatetimeIndex:
        return self.dates[np.flatnonzero(~np.isnan(self.observed).all(axis=0))]

    def within(self, start: datetime.date, end: datetime.date) -> "Comparison":
        is_inside = (self.dates >= pd.Timestamp(start)) & (self.dates <= pd.Timestamp(end))
        observed, simulated = np.where(is_inside, [self.observed, self.simulated], np.nan)
        return replace(self, observed=observed, simulated=simulated)

    def of_everyone(self) -> "Comparison | None":
        """The sum of a count's groups, on the days on which all of them are known."""
        if not np.isclose(self.shares.sum(), 1):
            return None
        observed, simulated = (one.sum(axis=0)[None] for one in (self.observed, self.simulated))
        whole = replace(self, by="all", shares=np.ones(1), observed=observed, simulated=simulated)
        return whole if len(whole.known_dates) else None

    def by_week(self) -> tuple[Array, Array]:
        """Observed and simulated sums, by group and week, which hide the rhythm of the weekdays."""
        first = (self.known_dates[0] - self.dates[0]).days
        starts = np.arange(first, len(self.dates), WEEK)
        observed, simulated = (
            np.add.reduceat(np.nan_to_num(one), starts, axis=1)
            for one in (self.observed, self.simulated)
        )
        return observed, simulated


def compare(
    stored: StoredResults, scenario: str, daily_means: Mapping[SeriesKey, Array]
) -> list[Comparison]:
    manifest, periods, found = stored.manifest, observed_periods(stored), []
    for target, rows in periods.groupby("target", sort=False) if len(periods) else ():
        outcome, by = rows["outcome"].iloc[0], rows["by"].iloc[0]
        shares, sides = [], []
        for group, own in rows.groupby("group", sort=False):
            if (means := daily_means.get((outcome, by, str(group)))) is not None:
                people = manifest.people_in(by, str(group), scenario)
                # What was observed is stored per 100,000 of the baseline's group.
                factor = manifest.people_in(by, str(group)) / 1e5
                is_ratio = manifest.outcomes[outcome] == "ratio"
                shares.append(people / manifest.people)
                sides.append(_day_by_day(manifest, own, 1 if is_ratio else factor, means))
        if sides and not np.isnan(sides).all():
            observed, simulated = np.swapaxes(sides, 0, 1)
            found.append(
                Comparison(
                    str(target), outcome, by, manifest.dates, np.array(shares), observed, simulated
                )
            )
    return found


def _day_by_day(manifest: Manifest, periods: pd.DataFrame, factor: float, means: Array) -> Array:
    both = np.full((2, len(means)), np.nan)
    firsts, lasts = (
        (periods[end] - pd.Timestamp(manifest.start)).dt.days for end in ("start", "end")
    )
    for first, last, value in zip(firsts, lasts, periods["value"], strict=True):
        days = slice(max(first, 0), max(last + 1, 0))
        if len(known := means[days][~np.isnan(means[days])]):
            both[0, days], both[1, days] = value * factor, known.mean()
    return both


def observed_periods(stored: StoredResults) -> pd.DataFrame:
    periods, points = (stored.table(f"inputs/{name}") for name in ("observed_periods", "observed"))
    if len(periods) or points.empty:
        return periods
    # A folder of release 0.1.0 has only the points that are drawn: a flow by the week up to its
    # date, and anything else at the middle of its period.
    is_flow = points["outcome"].map(stored.manifest.outcomes) == "flow"
    gaps = points.groupby(["target", "group"])["date"].diff().dt.days
    is_weekly = gaps.groupby(points["target"]).transform("min") >= WEEK
    middle = points["date"] - pd.to_timedelta(is_flow * (WEEK // 2), unit="D")
    half = pd.to_timedelta(is_weekly * (WEEK // 2), unit="D")
    value = points["value"] / np.where(is_flow, WEEK, 1)
    return points.assign(start=middle - half, end=middle + half, value=value)
