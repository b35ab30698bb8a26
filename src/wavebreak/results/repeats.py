"""Tells the doubt between members from the chance of a small simulated population.

A member's result differs from the others' by its parameters and by chance. The variance of chance
falls with the number of people, so the real population has only the share people / represents of
it. Some members are run twice to measure it, and the runs are then drawn towards their mean until
the excess is gone.
"""

import math

import numpy as np

from wavebreak.results.batches import RunningBand
from wavebreak.results.manifest import Manifest
from wavebreak.selection.trait import Array

LEAST_REPEATS, MOST_REPEATS, MOST_FOR_BANDS = 10, 500, 100
CHEAP_PEOPLE = 1_000_000  # Runs with so many people in all cost next to nothing.


def excess_of_chance(manifest: Manifest) -> float:
    """The share of chance's variance that the real population would not have."""
    excess = 1 - manifest.people / manifest.represents
    return excess if excess > 0.01 else 0.0


def repeats_needed(manifest: Manifest) -> int:
    """Run n is repeated by run n + members, which may be among the runs already."""
    runs = manifest.runs
    if not (manifest.members and excess_of_chance(manifest) and runs > 1):
        return 0
    wanted = max(runs - manifest.members, runs // 4, CHEAP_PEOPLE // manifest.people)
    return min(max(wanted, LEAST_REPEATS), runs, MOST_REPEATS)


def narrowing(variance: Array, gaps: Array, excess: float) -> Array:
    """The factor on each run's distance from the mean that takes the excess of chance out.

    `gaps` are the differences of repeated runs, along the first axis. With k of them, the measured
    share s of chance in the variance is the true share times chi-square(k) / k, and may exceed 1.
    The true share's posterior mean, for a prior of 1 / share² up to 1, is s Q(k/2, ks/2) /
    Q(k/2 + 1, ks/2), where Q is the upper incomplete gamma ratio. That is s unless s is near 1.
    """
    from scipy.special import gammaincc

    half = np.maximum(np.isfinite(gaps).sum(axis=0), 1) / 2
    chance = np.nansum(np.square(gaps, dtype=float), axis=0) / (4 * half)
    share = np.minimum(chance / np.where(variance > 0, variance, np.inf), 1 + 4 / np.sqrt(half))
    share = share * gammaincc(half, half * share) / gammaincc(half + 1, half * share)
    return np.sqrt(1 - excess * share)


class RunningSpread:
    """The mean and the band of daily values. It is given the runs in order, then the repeats."""

    def __init__(self, shape: tuple[int, ...], manifest: Manifest, tail: float) -> None:
        self._runs, self._excess = manifest.runs, excess_of_chance(manifest)
        self._band = RunningBand(shape, manifest.runs, tail)
        self._squares, self._known = np.zeros(shape), np.zeros(shape)
        self._gaps = np.zeros((min(manifest.repeats, MOST_FOR_BANDS), *shape), np.float32)
        self._added = 0

    def add(self, values: Array) -> None:
        """`values` has the runs along its first axis."""
        own, repeats = np.split(values, [max(self._runs - self._added, 0)])
        if len(own):
            self._band.add(np.ascontiguousarray(np.moveaxis(own, 0, -1)))
            if len(self._gaps):
                self._squares += np.nansum(own**2, axis=0)
                self._known += np.isfinite(own).sum(axis=0)
        for part, first in ((own, self._added), (-repeats, max(self._added - self._runs, 0))):
            gaps = self._gaps[first : first + len(part)]
            gaps += part[: len(gaps)]
        self._added += len(values)

    def mean_low_high(self) -> tuple[Array, Array, Array]:
        mean, low, high = self._band.mean_low_high()
        if not len(self._gaps):
            return mean, low, high
        known = np.where(self._known > 1, self._known, math.nan)
        variance = (self._squares - known * mean**2) / (known - 1)
        factor = narrowing(variance, self._gaps, self._excess)
        return mean, mean + factor * (low - mean), mean + factor * (high - mean)
