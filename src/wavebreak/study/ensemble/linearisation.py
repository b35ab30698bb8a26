"""How the simulated values move with the scores, by regression on runs.

Each value v[i] is regressed on the few influences and earlier values that its equation names:

    v = G z + B v + e          z: the scores      e: independent errors, with variances D

With L = (I - B)^-1, the slopes are J = L G, and the chance in one run has the covariance L D L'.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.ensemble.dependence import Equation

POOLED_ROUNDS, ROUNDS_FOR_CHANCE = 5, 2
RIDGE = 1e-7
TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Round:
    scores: Array  # [run, score]
    values: Array  # [run, value], on the scale of comparison.
    last_day: int  # Later values were not simulated.


@dataclass(frozen=True, eq=False)
class Linearisation:
    slopes: Array  # [point, score]
    spreading: Array  # [point, equation]: L.
    variances: Array  # By equation: D.
    slope_errors: list[Array]  # By equation: U, where U'U is the error covariance of its slopes.

    @property
    def chance(self) -> Array:
        return (self.spreading * self.variances) @ self.spreading.T

    def false_information(self, precision: Array) -> Array:
        """What the errors of the slopes alone add to J' precision J, on average."""
        weights = np.sqrt(((precision @ self.spreading) * self.spreading).sum(axis=0).clip(0))
        errors = np.vstack([w * one for w, one in zip(weights, self.slope_errors, strict=True)])
        return errors.T @ errors


def linearise(
    rounds: Sequence[Round], equations: list[Equation], influences: Array, points: Array
) -> Linearisation:
    """For these points, which the last round has. `influences`: [influence, score]."""
    rounds = rounds[-POOLED_ROUNDS:]
    sizes = np.array([len(one.scores) for one in rounds])
    round_of = np.repeat(np.arange(len(rounds)), sizes)
    last_days = np.array([one.last_day for one in rounds])
    # Each round is centred, so that what is not linear between rounds is not taken for a slope.
    acting = influences @ np.vstack([one.scores - one.scores.mean(axis=0) for one in rounds]).T
    values = np.vstack([centred(one.values) for one in rounds]).T.copy()
    used = set(points.tolist())
    first_state = equations[0].value
    solved = [
        one
        for one in equations
        if one.value in used or (one.value >= first_state and one.day - WEEK < last_days[-1])
    ]
    slopes = np.zeros((len(values), influences.shape[1]))
    spreading = np.zeros((len(values), len(solved)))
    variances, errors = np.zeros(len(solved)), []
    for number, one in enumerate(solved):
        # The rounds grow longer, so those that have the value are the latest.
        first = sizes[: np.searchsorted(last_days, min(one.day, last_days[-1]))].sum()
        terms = np.vstack([acting[one.influences], *_means(values, one.terms)])[:, first:]
        coefficients, root, variances[number] = _regress(
            terms, values[one.value, first:], round_of[first:] - round_of[first]
        )
        by_score = np.vstack([influences[one.influences], *_means(slopes, one.terms)])
        slopes[one.value] = coefficients @ by_score
        for coefficient, term in zip(coefficients[len(one.influences) :], one.terms, strict=True):
            spreading[one.value] += coefficient / len(term) * spreading[term].sum(axis=0)
        spreading[one.value, number] = 1
        errors.append(root @ by_score)
    return Linearisation(slopes[points], spreading[points], variances, errors)


def _means(rows: Array, terms: list[list[int]]) -> list[Array]:
    return [rows[one[0]] if len(one) == 1 else rows[one].mean(axis=0) for one in terms]


def centred(values: Array) -> Array:
    """A ratio that a run does not have counts as the mean of the others."""
    return np.nan_to_num(values - mean_of_known(values))


def mean_of_known(values: Array) -> Array:
    known = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(known > 0, known, np.nan)


def _regress(terms: Array, values: Array, round_of: Array) -> tuple[Array, Array, float]:
    """The coefficients, a root of their covariance, and the variance that is left in the latest
    rounds. A round counts less the worse the line fits it, as the wide early ones do."""
    sizes = np.bincount(round_of)
    variances = np.ones(len(sizes))
    scale = np.sqrt((terms**2).mean(axis=1)).clip(TINY)
    terms = terms / scale[:, None]
    for _ in range(2):
        weighted = terms / variances[round_of]
        gram = weighted @ terms.T
        gram.flat[:: len(gram) + 1] += RIDGE * (1 / variances) @ sizes
        root = np.linalg.inv(np.linalg.cholesky(gram))
        projected = root @ weighted
        coefficients = root.T @ (projected @ values)
        leverage = (projected**2).sum(axis=0) * variances[round_of]
        squares = np.bincount(round_of, (values - coefficients @ terms) ** 2)
        freedom = (sizes - 1 - np.bincount(round_of, leverage)).clip(1)
        left = squares[-ROUNDS_FOR_CHANCE:].sum() / freedom[-ROUNDS_FOR_CHANCE:].sum()
        # No round counts for more than the latest: one in which nothing happened fits any line.
        variances = np.maximum(squares / freedom, max(squares[-1] / freedom[-1], TINY))
    return coefficients / scale, root / scale, float(left)
