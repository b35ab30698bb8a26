"""How observed series come about from simulated ones: the delay, the scale and the noise.

Counts y are compared as log(y + offset), and ratios as they are. On that scale, two points of one
group that are d days apart have the covariance

    passing^2 [d = 0] + lasting^2 exp(-d / lasting_days)

The chance in the epidemic itself is not part of this. It is measured from the runs.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from wavebreak.engine.state import SeriesKey
from wavebreak.model.outcomes import EXPECTED
from wavebreak.results.batches import for_equal_groups
from wavebreak.results.manifest import Manifest
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.targets import Observed

LEAST_OFFSET = 1.0  # In simulated people at a point.
LEAST_OFFSET_IF_EXPECTED = 0.05
GROWTH_OF_NOISE = {"none": 0.0, "sqrt": 0.5, "log": 1.0}  # As a power of the count.


@dataclass(frozen=True, eq=False)
class Curve:
    """One group of one target. Counts are per 100,000 of the group and per day."""

    source: Observed
    series: SeriesKey  # The simulated one that it is compared with.
    days: Array  # The last day of each point.
    weights: Array  # [point, day]: each point is a mean of days, after the reporting delay.
    values: Array
    people: int
    offset: float
    counting: Array  # The variance from counting real people, where the runs do not have it.

    def simulated(self, daily: Array) -> Array:
        """[run, point] from [run, day]. Days of a ratio on which it is not known are left out."""
        weights = self.weights[:, : daily.shape[1]].T
        if self.source.is_count:
            return daily[:, : len(weights)] @ weights * (1e5 / self.people)
        daily = daily[:, : len(weights)]
        known = ~np.isnan(daily) @ weights
        return np.nan_to_num(daily) @ weights / np.where(known > 0, known, np.nan)

    @property
    def sensitivity(self) -> Array:
        """By point: what a noise of 100% amounts to, on the scale of comparison."""
        target, values = self.source.target, np.maximum(self.values, 0)
        typical = float(np.abs(self.values).mean())
        if not self.source.is_count:
            return np.full(len(values), typical or 1.0)
        power = GROWTH_OF_NOISE[target.transform] if "transform" in target.model_fields_set else 1
        return ((typical + self.offset) / (values + self.offset)) ** (1 - power)


@dataclass(frozen=True, eq=False)
class Noise:
    """The passing or the lasting noise of one target."""

    target: str
    is_lasting: bool
    points: Array
    covariance: Array  # Between those points.
    weight: float


class Observations:
    """All points up to a day in one vector, curve after curve. Daily series are taken by week."""

    def __init__(
        self,
        unsmoothed: list[Observed],
        sizes: Manifest,
        last_day: int,
        expected: Collection[str] = (),
    ) -> None:
        """For the outcomes in `expected`, the runs' expected counts are read."""
        parts = [one.only(one.days <= last_day) for one in unsmoothed if one.target.weight]
        parts = sorted((one for one in parts if len(one.days)), key=lambda o: o.series[1] != "all")
        ends = {
            one.name: max(other.days[-1] for other in parts if other.name == one.name)
            for one in parts
        }
        self.sizes = sizes
        self.curves = [
            _curve(one, sizes, ends[one.name], one.series[0] in expected) for one in parts
        ]
        lengths = [len(one.days) for one in self.curves]
        self.curve_of = np.repeat(np.arange(len(lengths)), lengths)  # By point, as are the next.
        self.days = np.concatenate([np.empty(0, int), *(one.days for one in self.curves)])
        self.values = np.concatenate([np.empty(0), *(one.values for one in self.curves)])
        self.counting = np.concatenate([np.empty(0), *(one.counting for one in self.curves)])
        self.is_count = np.array([one.source.is_count for one in self.curves], bool)[self.curve_of]
        self._offsets = np.array([one.offset for one in self.curves])[self.curve_of]

    def simulated(self, series: Mapping[SeriesKey, Array]) -> Array:
        """[run, point] from series that are indexed by run and by day from the model's start.
        Points after the last of those days are incomplete."""
        series = for_equal_groups(series, self.sizes)
        return np.hstack([one.simulated(series[one.series]) for one in self.curves])

    def scaled(self, values: Array) -> Array:
        """On the scale of comparison. The last axis is the point."""
        return np.where(self.is_count, np.log(np.maximum(values, 0) + self._offsets), values)

    def unscaled(self, scaled: Array) -> Array:
        counts = np.maximum(np.exp(np.minimum(scaled, 50)) - self._offsets, 0)
        return np.where(self.is_count, counts, scaled)

    def noises(self, used: Array | None = None) -> list[Noise]:
        """Of the points at these positions, which are then numbered from 0."""
        used = np.arange(len(self.days)) if used is None else used
        names = np.array([one.source.name for one in self.curves])[self.curve_of[used]]
        sensitivity = np.concatenate([one.sensitivity for one in self.curves])[used]
        found = []
        for name, target in {one.source.name: one.source.target for one in self.curves}.items():
            if not len(points := np.flatnonzero(names == name)):
                continue
            days, curves, size = self.days[used][points], self.curve_of[used][points], sensitivity
            fading = np.exp(-np.abs(days[:, None] - days) / target.lasting_days)
            lasting = fading * (curves[:, None] == curves) * np.outer(size[points], size[points])
            passing = np.diag(size[points] ** 2)
            found.append(Noise(name, False, points, target.noise**2 * passing, target.weight))
            if target.lasting_noise:
                covariance = target.lasting_noise**2 * lasting
                found.append(replace(found[-1], is_lasting=True, covariance=covariance))
        return found

    def covariance(self, used: Array | None = None) -> Array:
        """Of all noise as the model states it, with the targets' weights."""
        total = np.diag(self.counting if used is None else self.counting[used])
        for one in self.noises(used):
            total[np.ix_(one.points, one.points)] += one.covariance / one.weight
        return total


def _curve(one: Observed, sizes: Manifest, last_day: int, reads_expected: bool) -> Curve:
    outcome, by, group = one.series
    outcome = EXPECTED + outcome if reads_expected else outcome
    is_expected = outcome.startswith(EXPECTED)
    people = max(sizes.people_in(by, group), 1)
    every_day = np.arange(last_day + 1)
    covered = (every_day <= one.days[:, None]) & (every_day > (one.days - one.spans)[:, None])
    blocks = (one.days - last_day - 1) // WEEK if one.spans.max() == 1 else one.days
    joined = (np.unique(blocks)[:, None] == blocks).astype(float)  # [point, observed period]
    spans = joined @ one.spans
    weights = joined @ covered / spans[:, None]
    values = joined @ one.per_100k(sizes.people, people) / joined.sum(axis=1)
    one_person = 1e5 / people / spans
    offset = (LEAST_OFFSET_IF_EXPECTED if is_expected else LEAST_OFFSET) * np.median(one_person)
    if one.target.transform == "log":
        offset = max(offset, one.target.floor)
    counting = np.zeros(len(values))
    if is_expected:
        real = one_person * sizes.people / sizes.represents
        counted = np.maximum(values, 0) + real / 2
        counting = counted * real / (counted + offset) ** 2
    return Curve(
        one,
        (outcome, by, group),
        (joined * one.days).max(axis=1).astype(int),
        weights @ one.delays(len(every_day)),
        values,
        people,
        float(offset),
        counting,
    )
