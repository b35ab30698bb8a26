"""The rounds of a fit: draw scores, simulate them, linearise, and update.

This is iterated posterior linearisation (García-Fernández et al. 2015). The first rounds see
growing windows of time, since runs from a wide prior soon lie too far from the data to learn from.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.ensemble import update
from wavebreak.study.ensemble.dependence import equations
from wavebreak.study.ensemble.linearisation import Round, linearise, mean_of_known
from wavebreak.study.ensemble.observation import Noise, Observations
from wavebreak.study.ensemble.scores import Scores
from wavebreak.study.ensemble.update import Gaussian

WINDOW_WITH_A_WALK, WINDOWS_WITHOUT = 6 * WEEK, 3
NARROW_ROUNDS = 2  # The last ones draw from the posterior. The others draw wider, for the slopes.
WIDER = 2.0  # The factor on the variance of all noise, for those.
REACH = 3.0  # Of a step, in standard deviations of the round's draws, beyond their own distance.
LEAST_RUNS, RUNS_PER_TERM = 30, 2

# From a round's number, its scores and its last day, to its points and its weekly states by run.
Simulate = Callable[[int, Array, int], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Calibrated:
    posterior: Gaussian
    noises: list[Noise]
    widenings: Array  # By noise: the factor on its variance.
    noise_variance: Array  # By point, on the scale of comparison, as widened.
    last_shift: float  # How far the last round moved any score, in posterior standard deviations.


class Calibration:
    def __init__(self, scores: Scores, observations: Observations, full_rounds: int) -> None:
        self.scores, self.observations = scores, observations
        influences = scores.influences()
        self._influences = np.array([one.weights for one in influences])
        self._equations = equations(observations, influences)
        self.least_runs = max(LEAST_RUNS, RUNS_PER_TERM * max(e.size for e in self._equations))
        days = np.unique(observations.days)
        has_walk = any(one.last_day < days[-1] for one in influences)
        window = WINDOW_WITH_A_WALK if has_walk else (days[-1] + 1) / WINDOWS_WITHOUT
        ends = np.arange(window - 1, days[-1] - 1, window)
        # Each window ends with a week of the model, or with a point if that is later.
        last_days = {max(int(end) // WEEK * WEEK + WEEK - 1, int(days[0])) for end in ends}
        self.last_days = sorted(one for one in last_days if one < days[-1])
        self.last_days += [int(days[-1])] * full_rounds
        sizes = observations.sizes
        self._real_chance = min(sizes.people / sizes.represents, 1.0)

    def run(self, simulate: Simulate, runs: int, seed: int) -> Calibrated:
        drawn_from, rounds = Gaussian.prior(self.scores.count), []
        for number, last_day in enumerate(self.last_days):
            scores = drawn_from.members(standard_draws(runs, self.scores.count, seed, number + 1))
            points, states = simulate(number, scores, last_day)
            values = np.hstack([self.observations.scaled(points), states])
            rounds.append(Round(scores, values, last_day))
            left = len(self.last_days) - number - 1
            result = self._update(rounds, points, drawn_from, left)
            drawn_from = result.posterior
        return result

    def _update(
        self, rounds: list[Round], points: Array, drawn_from: Gaussian, rounds_left: int
    ) -> Calibrated:
        observations, latest = self.observations, rounds[-1]
        centre = mean_of_known(latest.values[:, : points.shape[1]])
        if rounds_left < NARROW_ROUNDS:
            # Many real people follow the mean of the runs, and as few as were simulated follow one.
            of_mean = observations.scaled(mean_of_known(points))
            centre = of_mean + self._real_chance * (centre - of_mean)
        used = np.flatnonzero(observations.days <= latest.last_day)
        line = linearise(rounds, self._equations, self._influences, used)
        gap = np.nan_to_num(observations.scaled(observations.values) - centre)[used]
        around, noises = latest.scores.mean(axis=0), observations.noises(used)
        is_wide = rounds_left > NARROW_ROUNDS
        share = 1.0 if is_wide else self._real_chance + 1 / len(points)
        counting = np.diag(observations.counting[used])
        chance = share * line.chance + counting
        factors = update.widenings(
            noises, chance + line.slopes @ line.slopes.T, gap + line.slopes @ around
        )
        weights = np.array([one.weight for one in noises])
        precision = update.inverse(update.with_noises(chance, noises, factors / weights))
        slopes = update.reliable_slopes(line.slopes, precision, line.false_information(precision))
        found = update.posterior(slopes, precision, gap, around)
        mean = _within_reach(found.mean, drawn_from)
        if is_wide:
            found = update.posterior(slopes, precision / WIDER, gap, around)
        found = Gaussian(mean, found.covariance).with_prior_of(~self.scores.is_fitted)
        shift = float((np.abs(found.mean - drawn_from.mean) / found.spread).max())
        variance = np.diag(update.with_noises(counting, noises, factors))
        return Calibrated(found, noises, factors, variance, shift)


def _within_reach(mean: Array, drawn_from: Gaussian) -> Array:
    """A line is not trusted far beyond the runs that it was drawn through."""
    step = mean - drawn_from.mean
    distance = math.sqrt(max(step @ np.linalg.solve(drawn_from.covariance, step), 1e-300))
    return drawn_from.mean + step * min((REACH + math.sqrt(len(step))) / distance, 1)


def standard_draws(members: int, count: int, seed: int, stream: int) -> Array:
    """With a mean of exactly 0 and a spread of exactly 1, and no correlation if they are enough."""
    draws = np.random.default_rng([seed, stream]).standard_normal((members, count))
    left, _, right = np.linalg.svd(draws - draws.mean(axis=0), full_matrices=False)
    draws = left[:, : members - 1] @ right[: members - 1]
    return draws / draws.std(axis=0, ddof=1)
