"""Means and bands over runs, in the units in which they are read."""

import math

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.errors import InputError
from wavebreak.results.batches import RunningBand, in_batches
from wavebreak.results.manifest import Manifest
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


def is_broken_down(manifest: Manifest, scenario: str) -> bool:
    is_first = scenario == next(iter(manifest.scenarios))
    return is_first or len(manifest.scenarios) <= SCENARIOS_SUMMARISED_BY_GROUP


class Summary:
    """Of one scenario, whose runs are added batch by batch."""

    def __init__(self, manifest: Manifest, scenario: str, *, by_group: bool) -> None:
        self._manifest, self._scenario, self._by_group = manifest, scenario, by_group
        self._bands: dict[SeriesKey, RunningBand] = {}
        self._added = 0

    def add(self, runs: Runs) -> None:
        count, days = next(iter(runs.series.values())).shape
        for key in runs.series:
            if key not in self._bands and (self._by_group or key[1] == "all"):
                self._bands[key] = RunningBand((days,), self._manifest.runs, TAIL)
                self._add(key, np.zeros((self._added, days)))
        for key in self._bands:
            self._add(key, runs.series[key] if key in runs.series else np.zeros((count, days)))
        self._added += count

    def _add(self, key: SeriesKey, values: Array) -> None:
        kind = self._manifest.outcomes[key[0]]
        if kind != "ratio":
            one_person = per_100k(self._manifest, self._scenario, key)
            values = (weekly(values) if kind == "flow" else values) * one_person
        self._bands[key].add(np.ascontiguousarray(values.T))

    def table(self) -> pd.DataFrame:
        keys, dates = list(self._bands), self._manifest.dates
        labels = dict(zip(LABELS, zip(*keys, strict=True), strict=True))
        labels["unit"] = tuple(UNITS[self._manifest.outcomes[key[0]]] for key in keys)
        numbers = np.concatenate([band.mean_low_high() for band in self._bands.values()], axis=1)
        return pd.DataFrame(
            {
                "scenario": self._scenario,
                "date": np.tile(dates, len(keys)),
                **{name: pd.array(one, "str").repeat(len(dates)) for name, one in labels.items()},
                **dict(zip(("mean", "low", "high"), numbers.round(4), strict=True)),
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
    summary = Summary(stored.manifest, scenario, by_group=by_group)
    for runs in in_batches(stored.store("daily"), stored.manifest, scenario):
        summary.add(runs)
    return summary.table().astype({"date": written["date"].dtype})


def whole_summary(stored: StoredResults) -> pd.DataFrame:
    """What `summary.csv` holds with `output.full_summary`."""
    parts = [
        summary_of(stored, name, by_group=is_broken_down(stored.manifest, name))
        for name in stored.manifest.scenarios
    ]
    return pd.concat(parts, ignore_index=True)
