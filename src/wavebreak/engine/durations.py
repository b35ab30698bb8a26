"""Turns uniform numbers into durations, by their quantile functions.

So a small change to a mean or a spread moves each duration a little, and few by a whole day.
"""

import functools
from collections.abc import Callable

import numpy as np

from wavebreak.model.sections.disease import LOWEST_DISPERSION
from wavebreak.model.sections.durations import NO_SPREAD, Distribution, Duration
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.trait import Array

WIDEST = 10.0  # The sd, as a multiple of the mean or median.
# Gamma quantiles are interpolated on a grid, which is thirty times faster than solving for each.
STEP, FURTHEST_SCORE = 0.05, 6.0
LOG_SHAPES = np.log(LOWEST_DISPERSION) + STEP * np.arange(278)
SCORES = STEP * np.arange(241) - FURTHEST_SCORE
TINY = 1e-300


def whole_days(days: Array, uniform: Array) -> Array:
    """Rounds up with the probability of the fraction, which keeps the mean."""
    return np.floor(days + uniform).astype(np.int64)


def draw(
    evaluator: Evaluator, duration: Duration, ids: Array, uniform: Callable[[], Array]
) -> Array:
    """Days for these people, which need not be whole."""
    if not isinstance(duration, Distribution):
        return evaluator.numbers(duration, ids)
    centre, is_mean = evaluator.number_or_numbers(duration.centre, ids), bool(duration.mean)
    if duration.sd is None:
        if (centre < 1).any():
            cause = f"the value is {centre.min():g}, but a geometric duration is at least 1 day"
            raise duration.centre.error(cause, "Give 1 or more.")
        staying = 1 - 1 / centre if is_mean else 0.5 ** (1 / centre)
        return 1 + np.floor(np.log1p(-uniform()) / np.log(np.clip(staying, TINY, 1 - 1e-12)))
    sd = evaluator.number_or_numbers(duration.sd, ids)
    if (centre == 0).any():
        mend = "Give a value above 0, or write days = 0 in place of the distribution."
        raise duration.centre.error("the value is 0, which leaves no room for a spread", mend)
    if (sd == 0).any():
        raise duration.sd.error(f"a {duration.distribution} distribution needs a spread", NO_SPREAD)
    spread = sd / centre
    if (spread > WIDEST).any():
        name = "mean" if is_mean else "median"
        cause = f"the sd is {spread.max():.3g} times the {name}"
        raise duration.sd.error(cause, f"Give at most {WIDEST:g} times the {name}, in days.")
    return centre * FAMILIES[duration.distribution](np.atleast_1d(spread), is_mean, uniform())


def gamma_factor(shape: Array, uniform: Array) -> Array:
    """Quantiles of the gamma distribution with this shape and mean 1."""
    log_shape = np.log(np.atleast_1d(shape))
    on_grid = np.clip(log_shape, LOG_SHAPES[0], LOG_SHAPES[-1])
    row, down = _between(on_grid, LOG_SHAPES)
    column, across = _between(_score(uniform), SCORES)
    grid, at = _log_gamma_quantiles().ravel(), row * len(SCORES) + column
    upper, lower = (
        grid.take(corner) * (1 - across) + grid.take(corner + 1) * across
        for corner in (at, at + len(SCORES))
    )
    # Beyond the grid the distribution is as good as normal, and only narrows.
    narrower = np.exp(np.minimum(on_grid - log_shape, 0) / 2)
    return np.exp((upper * (1 - down) + lower * down) * narrower)


def _between(values: Array, grid: Array) -> tuple[Array, Array]:
    place = (values - grid[0]) / STEP
    below = np.minimum(place.astype(np.int64), len(grid) - 2)
    return below, place - below


def _score(uniform: Array) -> Array:
    from scipy.special import ndtri  # Models without distributions need not wait for scipy.

    return np.clip(ndtri(uniform), -FURTHEST_SCORE, FURTHEST_SCORE)


@functools.cache
def _log_gamma_quantiles() -> Array:
    """[shape, normal score]"""
    from scipy.special import gammaincinv, ndtr

    shapes = np.exp(LOG_SHAPES)[:, None]
    return np.log(np.maximum(gammaincinv(shapes, ndtr(SCORES)) / shapes, TINY))


# Each family gives its quantiles, and takes its sd, as multiples of the mean or of the median.


def _gamma(spread: Array, is_mean: bool, uniform: Array) -> Array:
    if is_mean:
        return gamma_factor(spread**-2, uniform)
    log_medians = _log_gamma_quantiles()[:, len(SCORES) // 2]
    log_median = np.interp(-np.log(spread), LOG_SHAPES / 2 + log_medians, log_medians)
    return gamma_factor((spread * np.exp(log_median)) ** -2, uniform) / np.exp(log_median)


def _lognormal(spread: Array, is_mean: bool, uniform: Array) -> Array:
    variance = np.log1p(spread**2 if is_mean else np.sqrt(0.25 + spread**2) - 0.5)
    return np.exp(np.sqrt(variance) * _score(uniform) - is_mean * variance / 2)


def _weibull(spread: Array, is_mean: bool, uniform: Array) -> Array:
    log_powers, log_centres, log_spreads = _weibull_shapes(is_mean)
    log_spread = np.log(spread)
    power = np.exp(np.interp(log_spread, log_spreads, log_powers))
    return (-np.log1p(-uniform)) ** power / np.exp(np.interp(log_spread, log_spreads, log_centres))


@functools.cache
def _weibull_shapes(is_mean: bool) -> tuple[Array, Array, Array]:
    """For scale 1, the logarithms of: 1 / shape, the centre, and the sd over the centre."""
    from scipy.special import gammaln

    power = np.geomspace(1e-4, 8, 4000)
    log_mean = gammaln(1 + power)
    log_sd = log_mean + np.log(np.expm1(gammaln(1 + 2 * power) - 2 * log_mean)) / 2
    log_centre = log_mean if is_mean else power * np.log(np.log(2))
    return np.log(power), log_centre, log_sd - log_centre


FAMILIES = {"gamma": _gamma, "lognormal": _lognormal, "weibull": _weibull}
