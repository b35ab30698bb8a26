"""Intervals of means and shares over paired runs. They cover the simulation's noise alone."""

import math
from statistics import NormalDist

import numpy as np

from wavebreak.results.batches import RunningVariance
from wavebreak.selection.trait import Array

COVERAGE = 0.95
# If all runs together show no event, up to 3.7 may be expected (the exact Poisson limit). The
# spread between runs cannot show that, and would give rare counts an interval with no width.
UNSEEN_EVENTS = -math.log((1 - COVERAGE) / 2)
NORMAL_LIMIT = NormalDist().inv_cdf((1 + COVERAGE) / 2)


def critical_value(degrees_of_freedom: float, coverage: float = COVERAGE) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, (1 + coverage) / 2))


def mean_interval(values: Array, event: float = 0.0) -> tuple[Array, Array, Array]:
    """The mean over runs, which are the first axis. One run gives no interval.

    If the values count something, `event` is what one more of it adds to a run's value.
    """
    spread = RunningVariance()
    spread.add(values)
    return interval_of(spread, event)


def interval_of(spread: RunningVariance, event: float | Array = 0.0) -> tuple[Array, Array, Array]:
    """Student's margin and that for unseen events, added in quadrature."""
    runs, mean = spread.runs, spread.mean
    if runs < 2:
        return mean, mean * math.nan, mean * math.nan
    student = critical_value(runs - 1) * np.sqrt(spread.squared_deviations / (runs - 1) / runs)
    margin = np.hypot(student, UNSEEN_EVENTS * event / runs)
    return mean, mean - margin, mean + margin


def ratio_interval(above: Array, below: Array, event: float = 0.0) -> tuple[float, float, float]:
    """The ratio of two means, with the delta method's interval."""
    if not len(below) or below.mean() == 0:
        return math.nan, math.nan, math.nan
    ratio = above.mean() / below.mean()
    linearised = ratio + (above - ratio * below) / below.mean()
    _, low, high = mean_interval(linearised, event * max(abs(ratio), 1) / abs(below.mean()))
    return float(ratio), float(low), float(high)


def change_interval(own: Array, other: Array, event: float = 0.0) -> tuple[float, float, float]:
    """By what fraction the mean of `own` exceeds that of `other`. Neither can be negative."""
    ratio, low, high = ratio_interval(own, other, event)
    # An unseen event below the line weighs as much as the ratio, which may be as high as `high`.
    *_, high = ratio_interval(own, other, event * max(high, 1) / max(ratio, 1))
    return ratio - 1, float(np.maximum(low, 0)) - 1, high - 1


def share_interval(happened: Array) -> tuple[float, float, float]:
    """The share of the runs in which something happened, with Wilson's interval."""
    runs, share = len(happened), float(np.mean(happened))
    if runs < 2:
        return share, math.nan, math.nan
    weight = NORMAL_LIMIT**2 / runs
    centre = (share + weight / 2) / (1 + weight)
    margin = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return share, centre - margin if share else 0.0, centre + margin if share < 1 else 1.0


def share_difference_interval(own: Array, other: Array) -> tuple[float, float, float]:
    """Of two shares of the same runs. Half a run is added to each of the four ways in which a
    pair can turn out, which keeps the coverage for rare events (Agresti and Min 2005)."""
    difference, runs = float(own.mean() - other.mean()), len(own) + 2
    if len(own) < 2:
        return difference, math.nan, math.nan
    gained, lost = (own & ~other).sum() + 0.5, (other & ~own).sum() + 0.5
    centre = (gained - lost) / runs
    margin = NORMAL_LIMIT * math.sqrt(gained + lost - runs * centre**2) / runs
    return difference, max(centre - margin, -1.0), min(centre + margin, 1.0)


def shapley_values(worth: Array) -> Array:
    """`worth[s]` is what the set of factors in the bits of s achieves. Other axes are kept."""
    factors = len(worth).bit_length() - 1
    values = np.zeros((factors, *worth.shape[1:]))
    for factor in range(factors):
        for others in range(len(worth)):
            if not others >> factor & 1:
                weight = 1 / (factors * math.comb(factors - 1, others.bit_count()))
                values[factor] += weight * (worth[others | 1 << factor] - worth[others])
    return values
