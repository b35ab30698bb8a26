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
from wavebreak.study.ensemble.correction import Correction
from wavebreak.study.ensemble.dependence import equations
from wavebreak.study.ensemble.linearisation import Round, centred, linearise, mean_of_known
from wavebreak.study.ensemble.observation import Noise, Observations
from wavebreak.study.ensemble.scores import Scores
from wavebreak.study.ensemble.update import Gaussian

WINDOW_WITH_A_WALK, WINDOWS_WITHOUT = 6 * WEEK, 3
ROUNDS_OF_MEMBERS = 2  # The last ones, with the same scores. The others draw wider, for the slopes.
WIDER = 2.0  # The factor on the variance of all noise, for those.
LEAST_CHANCE_IF_WIDE = 0.1  # And the share of one run's chance that they count at least.
REACH = 3.0  # Of a step, in standard deviations of the round's draws, beyond their own distance.
MOST_CORRECTIONS, SMALL_MOVE = 3, 1.0  # Further rounds, while members move by so many deviations.
LEAST_RUNS, RUNS_PER_TERM = 30, 2

Ask = tuple[int, Array, int]  # A round's number, its scores and its last day.
Runs = tuple[Array, Array]  # Its points and its weekly states, by run.
Simulate = Callable[[int, Array, int], Runs]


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
    doubt: Array  # The variance between members, by point and on the scale of comparison.
    chance: Array  # And that by chance among the real people.
    last_shift: float  # How far the last round moved any score, in posterior standard deviations.


@dataclass(frozen=True, eq=False)
class _Step:
    posterior: Gaussian
    intercept: Array
    slopes: Array  # [point, score]. Without their noise, or corrections would feed on it.
    precision: Array  # Of all noise and chance in the points.
    noise: WidenedNoise

    def line(self, scores: Array) -> Array:
        return self.intercept + scores @ self.slopes.T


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

    def rounds(self, members: int, runs: int, seed: int) -> Generator[Ask | Calibrated, Runs, None]:
        """Yields what to simulate and is sent the runs, so that several fits can share batches.
        The last that it yields is the result."""
        count, scaled = self.scores.count, self.observations.scaled
        drawn_from, rounds = Gaussian.prior(count), []
        for number, last_day in enumerate(self.last_days[:-ROUNDS_OF_MEMBERS]):
            scores = drawn_from.members(standard_draws(runs, count, seed, number + 1))
            points, states = yield number, scores, last_day
            rounds.append(Round(scores, np.hstack([scaled(points), states]), last_day))
            wide = len(rounds) < len(self.last_days) - ROUNDS_OF_MEMBERS
            drawn_from = self._step(rounds, points, drawn_from, wide).posterior
        draws, twice = standard_draws(max(members, runs), count, seed, 0), []
        scores = drawn_from.members(draws)
        for _ in range(ROUNDS_OF_MEMBERS):
            points, states = yield len(rounds), scores, last_day
            rounds.append(Round(scores, np.hstack([scaled(points), states]), last_day))
            twice.append(points)
        step = self._step(rounds, np.vstack(twice), drawn_from, wide=False)
        first, second = (scaled(one) - step.line(scores) for one in twice)
        movable = step.slopes * self.scores.is_fitted
        correction = Correction(
            step.posterior.members(draws), movable, step.precision, first, second
        )
        for number in range(len(rounds), len(rounds) + MOST_CORRECTIONS):
            if correction.last_move < SMALL_MOVE:
                break
            line = step.line(correction.scores)
            points, _ = yield number, correction.scores, last_day
            common = np.nan_to_num(self._centre(points, last_day) - line.mean(axis=0))
            correction.learn(scaled(points) - line, common)
        chance = (centred(first - second) ** 2).mean(axis=0) / 2
        by_slopes = ((step.slopes @ step.posterior.covariance) * step.slopes).sum(axis=1)
        doubt = np.maximum((centred(scaled(points)) ** 2).mean(axis=0) - chance, by_slopes)
        shift = np.abs(step.posterior.mean - drawn_from.mean) / step.posterior.spread
        yield Calibrated(
            correction.scores[:members],
            step.posterior,
            step.noise,
            doubt,
            self._real_chance * chance,
            float(shift.max()),
        )

    def _step(self, rounds: list[Round], points: Array, drawn_from: Gaussian, wide: bool) -> _Step:
        """If `wide`, it gives what the next round draws from, and else the posterior itself."""
        observations, latest = self.observations, rounds[-1]
        used = np.flatnonzero(observations.days <= latest.last_day)
        line = linearise(rounds, self._equations, self._influences, used)
        centre = self._centre(points, rounds[-2].last_day if len(rounds) > 1 else -1)
        gap = np.nan_to_num(observations.scaled(observations.values) - centre)[used]
        around = latest.scores.mean(axis=0)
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
        noise = WidenedNoise(noises, factors, variance)
        return _Step(found, centre[used] - slopes @ around, slopes, precision, noise)

    def _centre(self, points: Array, led_until: int) -> Array:
        """Many real people follow the mean of the runs, and as few as were simulated follow one
        run. Where the runs have not been led by data yet, their mean is that of a few outliers."""
        typical = mean_of_known(self.observations.scaled(points))
        of_mean = self.observations.scaled(mean_of_known(points))
        was_led = self.observations.days <= led_until
        return np.where(was_led, of_mean + self._real_chance * (typical - of_mean), typical)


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
