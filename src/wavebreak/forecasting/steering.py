"""Keeps each run near the epidemic that the data show, week by week.

Left alone, small runs would drift apart by chance, or die out. So each gets the factor on its
transmission that gives the R which is aimed at, and that makes up a part of its distance:

    log factor = log R aimed at - log R without a factor + gain * log(aimed pressure / pressure)
"""

import datetime
from dataclasses import dataclass

import numpy as np

from wavebreak.forecasting.response import lagged, mean_days
from wavebreak.forecasting.window import WEEK
from wavebreak.selection.trait import Array

WIDEST_FACTOR, WIDEST_GAP = 3.0, 1.5  # As logarithms.
FEWEST_INFECTIOUS = 5.0  # Runs are kept above this, so that they can follow a rise.
SEEDED_BELOW, SEEDED_UP_TO = 0.3, 0.6  # Of what is aimed at.
MEMORIES = (100, 14)  # In days. Each estimate is the prior of the next.
PRIOR_INFECTIONS = 20


@dataclass(frozen=True)
class Aim:
    """For the week that ends on `through`."""

    through: datetime.date
    log_r: float | None  # None before the data begin.
    infectious: float  # When the week begins, as a share of the people: see `still_infectious`.


def still_infectious(infections: Array, generation: Array) -> Array:
    """The infections so far, each by the share of its transmission that is yet to come."""
    to_come = generation[::-1].cumsum()[::-1][1:][: infections.shape[-1]]
    return infections[..., ::-1][..., : len(to_come)] @ to_come


def recent_ratio(counts: Array, exposure: Array, prior_exposure: float) -> Array:
    """By run, from [run, day]. It is 1 where nothing is known."""
    ratio, ages = np.ones(len(counts)), np.arange(counts.shape[1])[::-1]
    for memory in MEMORIES:
        weights = np.exp(-ages / memory)
        ratio = (counts @ weights + prior_exposure * ratio) / (exposure @ weights + prior_exposure)
    return ratio


def spread(infections: Array, weights: Array) -> Array:
    """[run, day]: each day's infections, spread over the days after it."""
    return infections @ lagged(weights, infections.shape[-1]).T


def steer(log_r: float, wanted: Array, infectious: Array, generation: Array) -> tuple[Array, Array]:
    """By run: the log R to aim at this week, and the people to seed each day."""
    wanted = np.maximum(wanted, FEWEST_INFECTIOUS)
    gap = np.log((wanted + 1) / (infectious + 1)).clip(-WIDEST_GAP, WIDEST_GAP)
    gain = mean_days(generation) / (2 * WEEK)  # It closes half of the gap in a week.
    seeded = np.where(infectious < SEEDED_BELOW * wanted, SEEDED_UP_TO * wanted - infectious, 0)
    return log_r + gain * gap, seeded / WEEK
