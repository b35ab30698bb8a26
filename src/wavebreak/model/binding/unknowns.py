"""Uncertain numbers, as functions of independent standard normal scores.

Scores drawn at random give the prior. A fit learns a distribution of the scores, so its members
keep every bound. Scores and values are indexed by member and column.
"""

import datetime
import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavebreak.model.binding.distributions import distribution_of
from wavebreak.model.sections.priors import Prior

Array = NDArray[np.float64]
LEAST_TAIL = 1e-12


@dataclass(frozen=True, eq=False)
class Unknown:
    """One entry under [priors] or [fit.parameters]."""

    name: str
    place: tuple[str, ...]
    prior: Prior
    columns: dict[str, tuple[str, ...]]  # The model's keys, by the column of a table of members.

    def values(self, scores: Array) -> Array:
        raise NotImplementedError

    def scores(self, seed: int, members: int) -> Array:
        """Keyed by the column, so that a member stays the same when anything else is added."""
        streams = [int(hashlib.sha256(one.encode()).hexdigest()[:16], 16) for one in self.columns]
        return np.column_stack(
            [np.random.default_rng([seed, one]).standard_normal(members) for one in streams]
        )


@dataclass(frozen=True, eq=False)
class Number(Unknown):
    low: float
    high: float

    def values(self, scores: Array, at_least: Array | float = -np.inf) -> Array:
        from scipy.special import ndtr

        distribution = distribution_of(self.prior)
        low = np.clip(at_least, self.low, self.high)
        below, up_to = distribution.cdf(low), distribution.cdf(self.high)
        shares = (below + ndtr(scores) * (up_to - below)).clip(LEAST_TAIL, 1 - LEAST_TAIL)
        return np.clip(distribution.ppf(shares), low, self.high)

    @property
    def share_kept(self) -> float:
        """Of the distribution, between the two ends."""
        return max(float(np.diff(distribution_of(self.prior).cdf([self.low, self.high]))[0]), 0)


@dataclass(frozen=True, eq=False)
class Factors(Unknown):
    centre: float
    levels: list[str]

    def values(self, scores: Array) -> Array:
        factors = np.exp((self.prior.sd or 0) * scores)
        return self.centre * factors / factors.mean(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Walk(Unknown):
    centre: float
    dates: list[datetime.date]

    def values(self, scores: Array, after: Array | None = None) -> Array:
        """log factor[t] = (1 - reverts) * log factor[t - 1] + sd * score[t]"""
        logarithms = np.empty_like(scores)
        latest = np.zeros(len(scores)) if after is None else np.log(after / self.centre)
        for step, score in enumerate(scores.T):
            latest = (1 - self.prior.reverts) * latest + (self.prior.sd or 0) * score
            logarithms[:, step] = latest
        return self.centre * np.exp(logarithms)
