"""Intervals for paired runs. They cover the simulation's noise, and nothing else."""

import math

import numpy as np

from wavebreak.selection.trait import Array

COVERAGE = 0.95


def critical_value(degrees_of_freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, (1 + COVERAGE) / 2))


def mean_interval(values: Array) -> tuple[Array, Array, Array]:
    """The mean over runs, which are the first axis. One run gives no interval."""
    runs, mean = len(values), values.mean(axis=0)
    if runs < 2:
        return mean, mean * math.nan, mean * math.nan
    margin = critical_value(runs - 1) * values.std(axis=0, ddof=1) / math.sqrt(runs)
    return mean, mean - margin, mean + margin


def ratio_interval(above: Array, below: Array) -> tuple[float, float, float]:
    """The ratio of two means, with the delta method's interval."""
    if below.mean() == 0:
        return math.nan, math.nan, math.nan
    ratio = above.mean() / below.mean()
    _, low, high = mean_interval(ratio + (above - ratio * below) / below.mean())
    return float(ratio), float(low), float(high)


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
