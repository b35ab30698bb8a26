"""How sure a result is: over members if there are any, and otherwise as a mean over runs.

Arrays have the runs along their first axis, and after them the repeats of the first runs.
"""

import math
from dataclasses import dataclass

import numpy as np

from wavebreak.results.manifest import Manifest
from wavebreak.results.repeats import excess_of_chance, narrowing
from wavebreak.results.summary import covers
from wavebreak.selection.trait import Array
from wavebreak.study.statistics import (
    COVERAGE,
    change_interval,
    critical_value,
    mean_interval,
    ratio_interval,
)

Estimate = tuple[float, float, float]  # A value, and the ends of its interval.
LEAST_DRAWS = 2_000
HUGE = 1e200  # Stands in for infinity, between which and a number nothing can be interpolated.


@dataclass(frozen=True)
class Doubt:
    runs: int
    members: int = 0
    excess: float = 0.0  # The share of chance's variance that comes from simulating few people.
    own_populations: bool = True

    @classmethod
    def of(cls, manifest: Manifest) -> "Doubt":
        return cls(
            manifest.runs, manifest.members, excess_of_chance(manifest), manifest.own_populations
        )

    @property
    def covers(self) -> str:
        """What the intervals are of, for the column of that name."""
        return covers("members" if self.members else "mean", self.own_populations)

    def narrowed(self, values: Array) -> Array:
        """The runs alone, with no more chance in them than the real population has."""
        own, repeats = values[: self.runs], values[self.runs :]
        if not len(repeats) or np.isfinite(own).sum(axis=0).min() < 2:
            return own
        mean, variance = np.nanmean(own, axis=0), np.nanvar(own, axis=0, ddof=1)
        factor = narrowing(variance, own[: len(repeats)] - repeats, self.excess)
        return np.where(factor < 1, mean + factor * (own - mean), own)

    def draws(self, values: Array) -> Array:
        """Equally likely real results, to count probabilities in.

        The chance that `narrowed` takes out has also moved the mean, and that error is put back.
        """
        own, narrowed = values[: self.runs], self.narrowed(values)
        error = np.sqrt(np.maximum(own.var(axis=0) - narrowed.var(axis=0), 0) / self.runs)
        if not error.any():
            return narrowed
        many = narrowed.repeat(math.ceil(LEAST_DRAWS / self.runs), axis=0)
        return many + error * np.random.default_rng(0).standard_normal(many.shape)

    def mean(self, values: Array) -> float:
        return float(self._known(values).mean())

    def level(self, values: Array, event: float = 0.0) -> Estimate:
        """`event` is what one more of the things that are counted adds to a run's value."""
        mean, low, high = map(float, mean_interval(self._known(values), event))
        return self._over_members((mean, low, high), self.narrowed(values))

    def ratio(self, above: Array, below: Array, event: float = 0.0) -> Estimate:
        """The ratio of two means."""
        estimate = ratio_interval(self._known(above), self._known(below), event)
        return self._over_members(estimate, self.ratios(above, below))

    def change(
        self, own: Array, other: Array, event: float = 0.0, coverage: float = COVERAGE
    ) -> Estimate:
        """By what fraction the mean of `own` exceeds that of `other`."""
        change, *ends = change_interval(self._known(own), self._known(other), event)
        if coverage != COVERAGE and self.runs > 1:
            part = critical_value(self.runs - 1, coverage) / critical_value(self.runs - 1)
            ends = [change + part * (end - change) for end in ends]
        each = self.changes(own, other)
        _, low, high = self._over_members((change, ends[0], ends[1]), each, coverage)
        return change, float(np.maximum(low, -1)), high

    def ratios(self, above: Array, below: Array) -> Array:
        """Each run's own. Both sides are narrowed first, as a small population may have zeros."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self._known(above).mean() / self._known(below).mean()
            if len(above) == self.runs or not math.isfinite(ratio):
                return above[: self.runs] / below[: self.runs]
            return ratio + self.narrowed(above - ratio * below) / self.narrowed(below)

    def changes(self, own: Array, other: Array) -> Array:
        """Each run's own. From none to none is no change."""
        ratios = self.ratios(own, other)
        return np.where(np.isnan(ratios) & (other[: self.runs] == 0), 0, ratios - 1)

    def _known(self, values: Array) -> Array:
        own = values[: self.runs]
        return own[~np.isnan(own)] if not np.isnan(own).all() else own[:1]

    def _over_members(self, of_mean: Estimate, each: Array, coverage: float = COVERAGE) -> Estimate:
        """No result is surer than the mean that it is drawn towards."""
        value, low, high = of_mean
        if not self.members or math.isnan(low) or len(each := each[~np.isnan(each)]) < 2:
            return of_mean
        least, most = spread(each, coverage)
        return value, min(low, least), max(high, most)


def spread(values: Array, coverage: float = COVERAGE) -> tuple[float, float]:
    """Where a further value would lie.

    The i-th of n values has i / (n + 1) of the distribution below it. If even the outermost leave
    too much out, Student's interval for a further value widens them.
    """
    count, tail = len(values), (1 - coverage) / 2
    ends = np.quantile(values.clip(-HUGE, HUGE), [tail, 1 - tail], method="weibull")
    low, high = np.where(np.abs(ends) > math.sqrt(HUGE), np.copysign(math.inf, ends), ends)
    if (count + 1) * tail < 0.999 and np.isfinite(values).all():
        margin = critical_value(count - 1, coverage) * values.std(ddof=1) * (1 + 1 / count) ** 0.5
        low, high = min(low, values.mean() - margin), max(high, values.mean() + margin)
    return float(low), float(high)


def shares_as_least(draws: Array) -> Array:
    """How often each column of [draw, option] is the least. Those that tie share the draw."""
    is_least = np.isclose(draws, draws.min(axis=1, keepdims=True), rtol=1e-12, atol=1e-12)
    return np.asarray((is_least / is_least.sum(axis=1, keepdims=True)).mean(axis=0))


def centred(values: Array) -> Array:
    """What all columns of [run, option] share decides no ranking, and would hide their chance."""
    return values - values.mean(axis=1, keepdims=True)
