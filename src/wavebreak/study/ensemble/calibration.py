"""The rounds of a fit: draw scores, simulate them, linearise, and update.

This is iterated posterior linearisation (García-Fernández et al. 2015). The first rounds see
growing windows of time, since runs from a wide prior soon lie too far from the data to learn from.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.ensemble import update
from wavebreak.study.ensemble.dependence import equations
from wavebreak.study.ensemble.linearisation import Round, centred, linearise, mean_of_known
from wavebreak.study.ensemble.observation import Noise, Observations
from wavebreak.study.ensemble.scores import Scores
from wavebreak.study.ensemble.update import Gaussian

WINDOW_WITH_A_WALK, WINDOWS_WITHOUT = 6 * WEEK, 3
NARROW_ROUNDS = 2  # The last ones run the members. The others draw wider, for the slopes.
WIDER = 2.0  # The factor on the variance of all noise, for those.
LEAST_CHANCE_IF_WIDE = 0.1  # And the share of one run's chance that they count at least.
REACH = 3.0  # Of a step, in standard deviations of the round's draws, beyond their own distance.
LEAST_RUNS, RUNS_PER_TERM = 30, 2

# From a round's number, its scores and its last day, to its points and its weekly states by run.
Simulate = Callable[[int, Array, int], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class WidenedNoise:
    parts: list[Noise]
    factors: Array  # By part, on its variance.
    variance: Array  # By point, on the scale of comparison.


@dataclass(frozen=True, eq=False)
class Calibrated:
    members: Array  # [member, score]
    posterior: Gaussian
    noise: WidenedNoise
    variance: (
        Array  # By point, on the scale of comparison: doubt, and chance among the real people.
    )
    last_shift: float  # How far the last round moved any score, in posterior standard deviations.


@dataclass(frozen=True, eq=False)
class _Step:
    posterior: Gaussian
    slopes: Array  # [point, score], as are the next.
    reliable_slopes: Array
    precision: Array  # Of all noise and chance in the points.
    noise: WidenedNoise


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

    def run(self, simulate: Simulate, members: int, runs: int, seed: int) -> Calibrated:
        rounds, answer = self.rounds(members, runs, seed), None
        while not isinstance(asked := rounds.send(answer), Calibrated):  # type: ignore[arg-type]
            answer = simulate(*asked)
        return asked

    def rounds(
        self, members: int, runs: int, seed: int
    ) -> Generator[tuple[int, Array, int] | Calibrated, tuple[Array, Array], None]:
        """Yields what to simulate and is sent the runs, so that several fits can share batches.
        The last that it yields is the result."""
        count, total = self.scores.count, len(self.last_days)
        of_members = standard_draws(max(members, runs), count, seed, 0)
        drawn_from, rounds = Gaussian.prior(count), []
        for number, last_day in enumerate(self.last_days):
            is_narrow = number >= total - NARROW_ROUNDS
            draws = of_members if is_narrow else standard_draws(runs, count, seed, number + 1)
            scores = drawn_from.members(draws)
            points, states = yield number, scores, last_day
            values = np.hstack([self.observations.scaled(points), states])
            rounds.append(Round(scores, values, last_day))
            step = self._step(rounds, points, drawn_from, total - number - 1 > NARROW_ROUNDS)
            shift = np.abs(step.posterior.mean - drawn_from.mean) / step.posterior.spread
            drawn_from = step.posterior
        scores = drawn_from.members(of_members) - self._bend(rounds, step)
        variance = self._variance(rounds, step)
        yield Calibrated(scores[:members], drawn_from, step.noise, variance, float(shift.max()))

    def _step(self, rounds: list[Round], points: Array, drawn_from: Gaussian, wide: bool) -> _Step:
        """If `wide`, it gives what the next round draws from, and else the posterior itself."""
        observations, latest = self.observations, rounds[-1]
        used = np.flatnonzero(observations.days <= latest.last_day)
        line = linearise(rounds, self._equations, self._influences, used)
        gap = np.nan_to_num(observations.scaled(observations.values) - self._centre(rounds, points))
        gap, around = gap[used], latest.scores.mean(axis=0)
        share = max(self._real_chance + 1 / len(points), LEAST_CHANCE_IF_WIDE if wide else 0)
        noises, counting = observations.noises(used), np.diag(observations.counting[used])
        chance = share * line.chance + counting
        factors = update.widenings(
            noises, chance + line.slopes @ line.slopes.T, gap + line.slopes @ around
        )
        weights = np.array([one.weight for one in noises])
        precision = update.inverse(update.with_noises(chance, noises, factors / weights))
        slopes = update.reliable_slopes(line.slopes, precision, line.false_information(precision))
        found = update.posterior(slopes, precision, gap, around)
        mean = _within_reach(found.mean, drawn_from)
        if wide:
            found = update.posterior(slopes, precision / WIDER, gap, around)
        found = Gaussian(mean, found.covariance).with_prior_of(~self.scores.is_fitted)
        variance = np.diag(update.with_noises(counting, noises, factors))
        return _Step(found, line.slopes, slopes, precision, WidenedNoise(noises, factors, variance))

    def _centre(self, rounds: list[Round], points: Array) -> Array:
        """Many real people follow the mean of the runs, and as few as were simulated follow one
        run. Where the runs have not been led by data yet, their mean is that of a few outliers."""
        typical = mean_of_known(rounds[-1].values[:, : points.shape[1]])
        of_mean = self.observations.scaled(mean_of_known(points))
        was_seen = self.observations.days <= (rounds[-2].last_day if len(rounds) > 1 else -1)
        return np.where(was_seen, of_mean + self._real_chance * (typical - of_mean), typical)

    def _variance(self, rounds: list[Round], step: _Step) -> Array:
        """What two runs of a member share is doubt. The rest is chance, less among more people."""
        first, second = (centred(one.values[:, : len(step.precision)]) for one in rounds[-2:])
        by_slopes = ((step.slopes @ step.posterior.covariance) * step.slopes).sum(axis=1)
        doubt = np.maximum((first * second).mean(axis=0), by_slopes)
        return doubt + self._real_chance * ((second**2).mean(axis=0) - doubt).clip(0)

    def _bend(self, rounds: list[Round], step: _Step) -> Array:
        """By member and score: how far a straight line has led it off a ridge that is curved."""
        points = len(step.precision)
        first, second = (
            centred(one.values[:, :points] - one.scores @ step.slopes.T) for one in rounds[-2:]
        )
        slopes = step.reliable_slopes * self.scores.is_fitted
        pull = step.precision @ slopes
        covariance = np.linalg.inv(np.eye(self.scores.count) + slopes.T @ pull)
        repeated = update.repeated_part(first, second, pull @ np.linalg.cholesky(covariance))
        return repeated @ pull @ covariance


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
