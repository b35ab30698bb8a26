"""Reads runs a few hundred at a time, and sums them up without keeping them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wavebreak.engine.state import SeriesKey
from wavebreak.model.outcomes import GROUP_SIZE
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import Runs, RunStore
from wavebreak.selection.trait import Array

MOST_RUNS, MOST_RUN_DAYS = 500, 32_000


def in_batches(
    store: RunStore, manifest: Manifest, scenario: str, repeats: RunStore | None = None
) -> Iterator[Runs]:
    """Every scenario is cut at the same runs. With `repeats`, the repeated runs follow."""
    dates, runs = manifest.dates, manifest.runs
    size = min(MOST_RUNS, math.ceil(MOST_RUN_DAYS / len(dates)))
    parts = [(store, scenario, range(runs))]
    if repeats:
        first, end = manifest.members, manifest.members + manifest.repeats
        parts.append((store, scenario, range(first, min(end, runs))))
        parts.append((repeats, manifest.scenarios[scenario], range(max(first, runs), end)))
    for source, name, numbers in parts:
        for at in range(0, len(numbers), size):
            series = source.read(name, numbers[at : at + size], dates).series
            yield Runs(dates, for_equal_groups(series, manifest, scenario))


def for_equal_groups(
    series: Mapping[SeriesKey, Array], manifest: Manifest, scenario: str = ""
) -> dict[SeriesKey, Array]:
    """Where each run has its own people, its groups have their own sizes. Its counts are scaled to
    the sizes in the manifest, so that one divisor gives every run's rate."""
    scaled = dict(series)
    for key, values in series.items() if manifest.own_populations else ():
        outcome, by, group = key
        if by.startswith("network+"):
            by, group = by.partition("+")[2], group.partition("+")[2]
        sizes = series.get((GROUP_SIZE.name, by, group))
        if by != "all" and sizes is not None and manifest.outcomes.get(outcome) != "ratio":
            scaled[key] = values * (manifest.people_in(by, group, scenario) / np.maximum(sizes, 1))
    return scaled


class RunningVariance:
    """The mean and the spread over the first axis (Chan, Golub and LeVeque 1979)."""

    def __init__(self) -> None:
        self.runs = 0
        self.mean: Array = np.zeros(())
        self.squared_deviations: Array = np.zeros(())

    def add(self, values: Array) -> None:
        count, mean = len(values), values.mean(axis=0)
        gap, share = mean - self.mean, count / (self.runs + count)
        within, between = ((values - mean) ** 2).sum(axis=0), gap**2 * self.runs * share
        self.squared_deviations = self.squared_deviations + within + between
        self.mean = self.mean + gap * share
        self.runs += count


class RunningBand:
    """The mean and two outer quantiles over the last axis, without missing values.

    The quantiles are exact. They depend on the most extreme runs alone, so only those are kept.
    """

    def __init__(self, shape: tuple[int, ...], runs: int, tail: float) -> None:
        self._tail, self._kept = tail, math.ceil((runs - 1) * tail) + 1
        self._sum, self._known = np.zeros(shape), np.zeros(shape, int)
        self._lowest = self._negated_highest = np.empty((*shape, 0))

    def add(self, values: Array) -> None:
        is_known = ~np.isnan(values)
        self._sum += values.sum(axis=-1, where=is_known)
        self._known += is_known.sum(axis=-1)
        self._lowest = self._least(self._lowest, values)
        self._negated_highest = self._least(self._negated_highest, -values)

    def _least(self, kept: Array, values: Array) -> Array:
        both = np.concatenate([kept, values], axis=-1)
        both.sort(axis=-1)  # Missing values come last.
        return both[..., : self._kept].copy()

    def mean_low_high(self) -> tuple[Array, Array, Array]:
        mean = self._sum / np.where(self._known > 0, self._known, np.nan)
        return mean, self._quantile(self._lowest), 0.0 - self._quantile(self._negated_highest)

    def _quantile(self, ordered: Array) -> Array:
        place = np.maximum(self._known - 1, 0) * self._tail
        below, above = (
            np.take_along_axis(ordered, cut(place).astype(int)[..., None], -1)[..., 0]
            for cut in (np.floor, np.ceil)
        )
        return below + (above - below) * (place % 1)
