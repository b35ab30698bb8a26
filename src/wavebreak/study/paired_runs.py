"""Boils an experiment's runs down to the few numbers of each run that are compared."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.results.batches import RunningVariance, in_batches
from wavebreak.results.manifest import ExperimentRecord, Manifest
from wavebreak.results.repeats import RunningSpread
from wavebreak.results.store import Runs, RunStore
from wavebreak.results.summary import TAIL, per_100k, weekly
from wavebreak.selection.trait import Array
from wavebreak.study.doubt import Doubt
from wavebreak.study.statistics import interval_of, shapley_values

MAIN_OUTCOMES = ("infections", "recorded_cases", "deaths", "r_t")


@dataclass(frozen=True, eq=False)
class Pair:
    """A number for each run and repeat of a scenario, and of the one that it is compared with."""

    own: Array
    other: Array
    event: float  # What one counted event adds. Zero for ratios, and if nothing can differ.


class Averted:
    """What the factors of a decomposition avert, per 100,000."""

    def __init__(self, manifest: Manifest, record: ExperimentRecord) -> None:
        self._runs = manifest.runs
        self._totals: list[Array] = []
        # Both are of [rate or running sum, factor, day].
        self._variance = RunningVariance()
        shape = (2, len(record.factors), (record.end - record.start).days + 1)
        self._spread = RunningSpread(shape, manifest, TAIL) if manifest.members else None

    def add(self, rates: Array, sums: Array) -> None:
        """Both are [run, factor, day]."""
        both = np.stack([rates, sums], axis=1)
        self._totals.append(sums[:, :, -1].copy())
        if self._variance.runs < self._runs:
            self._variance.add(both)
        if self._spread:
            self._spread.add(both)

    @property
    def by_run(self) -> Array:
        """[run, factor]"""
        return np.concatenate(self._totals)

    def by_day(self, events: Array) -> Array:
        """[mean or low or high, rate or running sum, factor, day]"""
        mean, low, high = interval_of(self._variance, events[:, None])
        if self._spread:
            _, least, most = self._spread.mean_low_high()
            low, high = np.minimum(low, least), np.maximum(high, most)
        return np.array([mean, low, high])


def daily(runs: Runs, key: SeriesKey, record: ExperimentRecord, lacking: float = 0.0) -> Array:
    """The days of the experiment's window. A count that a scenario lacks is zero."""
    values = runs.series.get(key)
    if values is None:
        values = np.full(runs.series["infections", "all", "all"].shape, lacking)
    return values[:, runs.dates.slice_indexer(pd.Timestamp(record.start), pd.Timestamp(record.end))]


def means_on_shared_days(own: Array, other: Array) -> Array:
    """Each run's mean of both, over the days on which both have a value."""
    is_shared = ~(np.isnan(own) | np.isnan(other))
    days = np.where(is_shared.any(axis=1), is_shared.sum(axis=1), math.nan)
    return np.array([one.sum(axis=1, where=is_shared) / days for one in (own, other)])


class PairedRuns:
    def __init__(
        self, manifest: Manifest, record: ExperimentRecord, store: RunStore, repeats: RunStore
    ) -> None:
        self.manifest, self.record, self.doubt = manifest, record, Doubt.of(manifest)
        self.compared = [name for name in dict.fromkeys(record.scenarios) if name != record.versus]
        self.keys: list[SeriesKey] = []
        self.averted = Averted(manifest, record)
        # Batches of [own or other, run]: a count's sum over the window, or a ratio's mean.
        self._batches: dict[tuple[str, SeriesKey], list[Array]] = {}
        readers = {name: in_batches(store, manifest, name, repeats) for name in self.compared}
        for versus in in_batches(store, manifest, record.versus, repeats):
            self.keys = self.keys or self._keys_among(versus.series)
            outcome = {record.versus: self._add(record.versus, versus, versus)}
            for name, reader in readers.items():
                outcome[name] = self._add(name, next(reader), versus)
            if record.type == "shapley":
                self._decompose(outcome)

    def _keys_among(self, series: Iterable[SeriesKey]) -> list[SeriesKey]:
        outcomes = (*MAIN_OUTCOMES, self.record.outcome, *self.manifest.prices)
        keys = [
            key
            for key in series
            if (key[0] in outcomes and key[1] == "all")
            or (key[0] in MAIN_OUTCOMES and key[1] in self.manifest.groups)
        ]
        return sorted(keys, key=lambda key: outcomes.index(key[0]))

    def _add(self, name: str, own: Runs, other: Runs) -> Array:
        """Returns the daily values of the experiment's outcome."""
        totals = [(one, "all", "all") for one in (self.record.outcome, *self.manifest.prices)]
        for key in {*self.keys, *totals}:
            if self.manifest.outcomes.get(key[0]) == "ratio":
                both = means_on_shared_days(
                    *(daily(runs, key, self.record, math.nan) for runs in (own, other))
                )
            else:
                both = np.array([daily(one, key, self.record).sum(axis=1) for one in (own, other)])
            self._batches.setdefault((name, key), []).append(both)
        return daily(own, totals[0], self.record).copy()

    def _decompose(self, outcome: Mapping[str, Array]) -> None:
        # The scenarios are listed by the factors that are off, so backwards by those that are on.
        values = np.array([outcome[name] for name in reversed(self.record.scenarios)])
        averted = shapley_values(values[0] - values).swapaxes(0, 1) * 1e5 / self.manifest.people
        is_flow = self.manifest.outcomes[self.record.outcome] == "flow"
        self.averted.add(weekly(averted) if is_flow else averted, averted.cumsum(axis=2))

    def differs(self, scenario: str) -> bool:
        return self.manifest.scenarios[scenario] != self.manifest.scenarios[self.record.versus]

    def pair(self, scenario: str, key: SeriesKey) -> Pair:
        """Counts per 100,000 of each scenario's own group. A run may lack a ratio."""
        own, other = np.concatenate(self._batches[scenario, key], axis=1)
        if self.manifest.outcomes.get(key[0]) == "ratio":
            return Pair(own, other, 0.0)
        events = [per_100k(self.manifest, name, key) for name in (scenario, self.record.versus)]
        return Pair(own * events[0], other * events[1], max(events) * self.differs(scenario))

    def total(self, scenario: str, outcome: str) -> Pair:
        return self.pair(scenario, (outcome, "all", "all"))
