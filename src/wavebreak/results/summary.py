"""Means and bands over runs, in the units in which they are read."""

import math

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.errors import InputError
from wavebreak.results.batches import in_batches
from wavebreak.results.layout import DAILY, REPEATS
from wavebreak.results.manifest import Manifest
from wavebreak.results.repeats import RunningSpread
from wavebreak.results.store import LABELS, Runs
from wavebreak.results.stored import StoredResults
from wavebreak.selection.trait import Array

UNITS = {"flow": "per_100k_per_week", "stock": "per_100k", "ratio": "ratio"}
TAIL = 0.025  # The share of the runs on either side of a band.
WEEK = 7
# With more scenarios, the summary breaks down the first alone, and stays a size that opens.
SCENARIOS_SUMMARISED_BY_GROUP = 4


def weekly(values: Array) -> Array:
    """Seven times the trailing mean, along the last axis."""
    days = np.minimum(np.arange(1, values.shape[-1] + 1), WEEK)
    sums = values.cumsum(axis=-1)
    sums[..., WEEK:] -= sums[..., :-WEEK].copy()
    return sums * (WEEK / days)


def per_100k(manifest: Manifest, scenario: str, key: SeriesKey) -> float:
    """What one person is per 100,000 of a series' people. An empty group has no rate."""
    return 1e5 / (manifest.people_in(key[1], key[2], scenario) or math.nan)


def covers(spread_of: str, own_populations: bool) -> str:
    """For the column that says what a table's intervals are of."""
    return spread_of if own_populations else f"{spread_of}, one population"


def is_broken_down(manifest: Manifest, scenario: str) -> bool:
    is_first = scenario == next(iter(manifest.scenarios))
    return is_first or len(manifest.scenarios) <= SCENARIOS_SUMMARISED_BY_GROUP


class Summary:
    """Of one scenario, whose runs and repeats are added batch by batch.

    With `by_day`, it has the flows alone, each day's own at the rate of a week.
    """

    def __init__(
        self, manifest: Manifest, scenario: str, *, by_group: bool, by_day: bool = False
    ) -> None:
        self._by_day = by_day
        self._manifest, self._scenario, self._by_group = manifest, scenario, by_group
        self._bands: dict[SeriesKey, RunningSpread] = {}
        self._added = 0

    def add(self, runs: Runs) -> None:
        count, days = next(iter(runs.series.values())).shape
        for key in runs.series:
            if key not in self._bands and self._wants(key):
                self._bands[key] = RunningSpread((days,), self._manifest, TAIL)
                self._add(key, np.zeros((self._added, days)))
        for key in self._bands:
            self._add(key, runs.series[key] if key in runs.series else np.zeros((count, days)))
        self._added += count

    def _wants(self, key: SeriesKey) -> bool:
        is_flow = self._manifest.outcomes[key[0]] == "flow"
        return (self._by_group or key[1] == "all") and (is_flow or not self._by_day)

    def _add(self, key: SeriesKey, values: Array) -> None:
        kind = self._manifest.outcomes[key[0]]
        if kind == "flow":
            values = values * WEEK if self._by_day else weekly(values)
        if kind != "ratio":
            values = values * per_100k(self._manifest, self._scenario, key)
        self._bands[key].add(values)

    def table(self) -> pd.DataFrame:
        manifest = self._manifest
        keys, dates = list(self._bands), manifest.dates
        covered = covers("members" if manifest.members else "runs", manifest.own_populations)
        labels = dict(zip(LABELS, zip(*keys, strict=True), strict=True))
        labels["unit"] = tuple(UNITS[self._manifest.outcomes[key[0]]] for key in keys)
        numbers = np.concatenate([band.mean_low_high() for band in self._bands.values()], axis=1)
        return pd.DataFrame(
            {
                "scenario": self._scenario,
                "date": np.tile(dates, len(keys)),
                **{name: pd.array(one, "str").repeat(len(dates)) for name, one in labels.items()},
                **dict(zip(("mean", "low", "high"), numbers.round(4), strict=True)),
                **({"covers": covered} if manifest.format_version > 1 else {}),
            }
        )


def summary_of(stored: StoredResults, scenario: str, *, by_group: bool) -> pd.DataFrame:
    """From `summary.csv` if it has what is asked for, and from the runs otherwise."""
    written = stored.table("summary")
    if written.empty:
        mend = "Give the command that made the folder again."
        raise InputError("summary.csv is missing", mend, str(stored.folder))
    rows = written[written["scenario"] == scenario]
    if len(rows) and not (by_group and (rows["by"] == "all").all()):
        return rows
    return from_runs(stored, scenario, by_group=by_group)


def from_runs(
    stored: StoredResults, scenario: str, *, by_group: bool, by_day: bool = False
) -> pd.DataFrame:
    summary = Summary(stored.manifest, scenario, by_group=by_group, by_day=by_day)
    for runs in in_batches(stored.store(DAILY), stored.manifest, scenario, stored.store(REPEATS)):
        summary.add(runs)
    return summary.table().astype({"date": stored.table("summary")["date"].dtype})


def whole_summary(stored: StoredResults) -> pd.DataFrame:
    """What `summary.csv` holds with `output.full_summary`."""
    parts = [
        summary_of(stored, name, by_group=is_broken_down(stored.manifest, name))
        for name in stored.manifest.scenarios
    ]
    return pd.concat(parts, ignore_index=True)
