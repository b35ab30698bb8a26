"""How reported counts stray from those that the infections give.

    count ~ Poisson(expected * exp(misfit))
    misfit = level + drift + trend + noise + shifts + holidays

`level` is the unknown share that is counted. `drift` walks at random, and `trend` adds up changes
that last for weeks; both are 0 on the reference date. `noise` is forgotten within days. `shifts`
are reports that come a few days early or late, and cancel over time. After a holiday, counts dip,
and some of them come late. All are normal, so the misfit is described by its mean and by matrices
that turn independent standard normal scores into it.
"""

import functools
from dataclasses import dataclass

import numpy as np

from wavebreak.forecasting.window import PAST_DAYS, WEEK
from wavebreak.selection.trait import Array

TREND_DAYS = 42  # After which a trend's correlation is 1 / e.
NOISE_DAYS = 2
# Shares of what a holiday holds back, by day from it on, and of what comes late.
DIP = np.array([0.2, 0.3, 0.2, 0.15, 0.15])
CATCH_UP = np.r_[np.zeros(len(DIP)), np.full(9, 1 / 9)]
# In days' worth of counts.
DIP_MEAN, DIP_SD = 0.7, 0.6
CATCH_UP_MEAN, CATCH_UP_SD = 0.3, 0.4


@dataclass(frozen=True)
class Spreads:
    """Standard deviations of logarithms. Those of changes are by week."""

    level: float
    drift: float
    trend: float
    noise: float = 0.03
    shifts: float = 0.03
    clusters: float = 0.0  # No logarithm: the further variance of a count, as a multiple of it.


def mean_of(days: int, holidays: Array) -> Array:
    dips, catch_ups = (_after(one, days, holidays).sum(axis=1) for one in (DIP, CATCH_UP))
    return CATCH_UP_MEAN * catch_ups - DIP_MEAN * dips


def lasting_part(days: int, holidays: Array, spreads: Spreads) -> Array:
    """[day, score]: all but the noise and the shifts."""
    summed = _summed_from_reference(days)
    return np.c_[
        np.full(days, spreads.level),
        summed * (spreads.drift / np.sqrt(WEEK)),
        summed @ _fading(days, TREND_DAYS) * (spreads.trend / WEEK),
        _after(DIP, days, holidays) * DIP_SD,
        _after(CATCH_UP, days, holidays) * CATCH_UP_SD,
    ]


@functools.lru_cache(maxsize=8)
def passing_parts(days: int) -> tuple[Array, Array]:
    """[day, score]: noise and shifts whose means over a week have a standard deviation of 1."""
    backlog = _fading(days + 1, NOISE_DAYS)
    noise, shifts = (
        one / np.linalg.norm(one[:WEEK].mean(axis=0))
        for one in (backlog[1:], np.diff(backlog, axis=0))
    )
    return noise, shifts


def _after(shape: Array, days: int, holidays: Array) -> Array:
    """[day, holiday]"""
    since = np.arange(days)[:, None] - holidays
    return np.where((since >= 0) & (since < len(shape)), shape.take(since, mode="clip"), 0)


@functools.lru_cache(maxsize=8)
def _fading(days: int, memory: float) -> Array:
    """[day, score]: x[t] = keep * x[t - 1] + new, with a variance of 1 on every day."""
    keep, ages = np.exp(-1 / memory), np.subtract.outer(np.arange(days), np.arange(days))
    matrix = np.tril(keep ** np.abs(ages))
    matrix[:, 1:] *= np.sqrt(1 - keep**2)
    return matrix


@functools.lru_cache(maxsize=8)
def _summed_from_reference(days: int) -> Array:
    sums = np.tri(days)
    return sums - sums[PAST_DAYS - 1]
