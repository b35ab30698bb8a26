"""How the simulated people answer a change in transmission.

A run has far fewer people than a country, and so far more chance. To tell the two apart, a
forecast needs the counts that the people would give without it. These follow from two things
that are measured on them: when an infection transmits, and what it adds to each outcome.

    infections[t] = R[t] * pressure[t]
    pressure[t]   = sum over a of  generation[a] * infections[t - a]
    outcome[t]    = sum over a of  delay[a] * infections[t - a]
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import gammainc

from wavebreak.forecasting.series import Source
from wavebreak.forecasting.window import WEEK
from wavebreak.selection.trait import Array

REPORTING_SHAPE = 1  # Most reports come soon, and a few very late.
LEAST_SD_DAYS = 0.3


@dataclass(frozen=True, eq=False)
class Response:
    """All arrays are by days since infection."""

    generation: Array  # The share of an infection's offspring.
    delays: dict[Source, Array]  # What one infection adds to each.


def mean_days(weights: Array) -> float:
    return float(weights @ np.arange(len(weights)) / weights.sum())


def lagged(weights: Array, days: int) -> Array:
    """[day, earlier day]: the matrix that spreads each day's infections over the days after it."""
    return toeplitz(np.r_[weights, np.zeros(days)][:days], np.zeros(days))


def from_before(weights: Array, days: int) -> Array:
    """By day: what one infection on every day before the first adds."""
    return np.r_[weights[:0:-1].cumsum()[::-1], np.zeros(days)][:days]


def reported_later(delay: Array, mean: float, sd: float | None = None) -> Array:
    """With a further delay, which has a gamma distribution."""
    if not mean:
        return delay
    shape = REPORTING_SHAPE if sd is None else (mean / max(sd, LEAST_SD_DAYS)) ** 2
    edges = np.arange(round(mean + 5 * mean / np.sqrt(shape)) + 1) + 0.5
    below = gammainc(shape, edges * shape / mean)
    return np.convolve(delay, np.diff(below, prepend=0) / below[-1])


@dataclass(frozen=True, eq=False)
class Epidemic:
    """The infections of a path: the log of daily infections before the first day, then each
    week's log R. Slopes are derivatives by those numbers."""

    before: float
    infections: Array  # [day]
    slopes: Array  # [day, number of the path]

    @classmethod
    def of(cls, path: Array, generation: Array) -> "Epidemic":
        before, r = np.exp(path[0]), np.exp(path[1:]).repeat(WEEK)
        days = len(r)
        system = np.eye(days) - r[:, None] * lagged(generation, days)
        started = r * before * from_before(generation, days)
        infections = solve_triangular(system, started, lower=True, check_finite=False)
        causes = np.c_[started, np.eye(days // WEEK).repeat(WEEK, axis=0) * infections[:, None]]
        slopes = solve_triangular(system, causes, lower=True, check_finite=False)
        return cls(before, infections, slopes)

    def outcome(self, delay: Array) -> tuple[Array, Array]:
        """By day, and its slopes."""
        days = len(self.infections)
        spread, earlier = lagged(delay, days), self.before * from_before(delay, days)
        slopes = spread @ self.slopes
        slopes[:, 0] += earlier
        return spread @ self.infections + earlier, slopes
