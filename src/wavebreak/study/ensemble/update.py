"""From a linear model of the observations to the posterior of the scores.

The scores z have the prior N(0, I), and the observations are

    y = g + J (z - a) + noise with covariance V          g: the runs' centre at the scores a

so the posterior has the precision I + J' V^-1 J, and the mean that solves

    (I + J' V^-1 J) z = J' V^-1 (y - g + J a)

Slopes from runs have errors, which add N to J' V^-1 J as if they were information. Along each
direction in which a share n of it is such noise, the slopes are multiplied by 1 - n. That is the
information which the estimated slopes really draw from the data (Godambe 1960).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavebreak.selection.trait import Array
from wavebreak.study.ensemble.observation import Noise

PLAUSIBLE = 0.99  # Noise is widened if its misfit lies beyond this quantile.
WIDENING_STEPS, SETTLED = 12, 0.05


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Array
    covariance: Array

    @classmethod
    def prior(cls, count: int) -> "Gaussian":
        return cls(np.zeros(count), np.eye(count))

    @property
    def spread(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def members(self, scores: Array) -> Array:
        """Moves draws from the prior, by member and score, as little as it takes."""
        sizes, directions = np.linalg.eigh(self.covariance)
        return self.mean + scores @ (directions * np.sqrt(sizes.clip(0))) @ directions.T

    def with_prior_of(self, kept: Array) -> "Gaussian":
        """The `kept` scores get their prior back, and the others follow them as the data ask."""
        if not kept.any():
            return self
        following = np.linalg.solve(self.covariance[np.ix_(kept, kept)], self.covariance[kept]).T
        return Gaussian(
            self.mean - following @ self.mean[kept],
            self.covariance - following @ self.covariance[kept] + following @ following.T,
        )


def posterior(slopes: Array, precision: Array, gap: Array, around: Array) -> Gaussian:
    """`gap` is y - g, `around` is a, and `precision` is V^-1."""
    pull = slopes.T @ precision
    covariance = np.linalg.inv(np.eye(len(around)) + pull @ slopes)
    return Gaussian(covariance @ pull @ (gap + slopes @ around), covariance)


def reliable_slopes(slopes: Array, precision: Array, false_information: Array) -> Array:
    from scipy.linalg import eigh

    information = slopes.T @ precision @ slopes
    both = information + false_information
    both += np.eye(len(both)) * (1e-6 + 1e-12 * np.trace(both))
    shares, directions = eigh(false_information, both)
    kept = (1 - shares / (1 - shares).clip(1e-9)).clip(0, 1)
    return slopes @ (directions * kept) @ directions.T @ both


def widenings(noises: Sequence[Noise], others: Array, gap: Array) -> Array:
    """For each noise, the factor on its variance that makes the gap plausible: 1 if it is already,
    and otherwise the most likely one (MacKay 1992).

    `gap` is y less its prior mean, and `others` the covariance of all in it but these noises. With
    S its whole covariance, a noise R accounts for the misfit (S^-1 gap)' R (S^-1 gap), which should
    be near the trace of S^-1 R.
    """
    from scipy.special import chdtri

    factors, is_widened = np.ones(len(noises)), np.zeros(len(noises), bool)
    for _ in range(WIDENING_STEPS):
        precision = inverse(with_noises(others, noises, factors))
        pulled, before = precision @ gap, factors.copy()
        for number, one in enumerate(noises):
            shares = precision[np.ix_(one.points, one.points)] @ one.covariance
            own = pulled[one.points]
            ratio = own @ one.covariance @ own / np.trace(shares)
            freedom = np.trace(shares) ** 2 / (shares * shares.T).sum()
            is_widened[number] |= ratio * freedom > chdtri(freedom, 1 - PLAUSIBLE)
            if is_widened[number]:
                factors[number] = max(factors[number] * ratio, 1)
        if np.abs(np.log(factors / before)).max() < SETTLED:
            break
    return factors


def with_noises(others: Array, noises: Sequence[Noise], factors: Array) -> Array:
    total = others.copy()
    for one, factor in zip(noises, factors, strict=True):
        total[np.ix_(one.points, one.points)] += factor * one.covariance
    return total


def inverse(covariance: Array) -> Array:
    from scipy.linalg import lapack

    root, fault = lapack.dpotrf(covariance, lower=True)
    if fault:  # Rounding has made it indefinite.
        return np.linalg.pinv(covariance, hermitian=True)
    lower = lapack.dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T
