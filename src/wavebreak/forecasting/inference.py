"""What the reported counts say about the path of R, and about each series' misfit.

The prior of the path is a walk that is pulled towards R = 1, on top of the changes that the model
makes by itself, through its calendar, its measures and immunity:

    log R[w] = (1 - pull[w]) * log R[w - 1] + strength * own change[w] + step_sd * score[w]

The changes that the model makes in the weeks ahead are not pulled back, just as in the runs.

The posterior is taken to be normal around its mode (Laplace's approximation), which Gauss-Newton
steps find. With J the slopes of the blocks' log counts by the path, P the path's covariance, and
M that of the misfit and the counting, the blocks have the covariance C = J P J' + M.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag

from wavebreak.forecasting import misfit
from wavebreak.forecasting.reporting import Reports
from wavebreak.forecasting.response import Epidemic, reported_later
from wavebreak.forecasting.window import PAST_WEEKS
from wavebreak.selection.trait import Array

LEVEL_SD = 6.0  # Of the log infections before the first day: next to unknown.
FIRST_R_SD = 0.3
STRENGTH, STRENGTH_SD = 0.5, 0.5  # The share of the model's own changes that shows in reality.
MOST_STEPS, SETTLED = 30, 2e-3
LONGEST_STEP = 0.5  # In log R.
OUTLIER = 3.0  # Blocks further from what the others predict, in standard deviations, count less.
# What the data choose between, with the log of each choice's prior weight.
_SIZES = {one: -0.5 * np.log(one / 0.03) ** 2 for one in 0.01 * 1.5 ** np.arange(11)}
SPREADS = {"shifts": _SIZES, "clusters": dict.fromkeys([0, 1, 3, 10, 30, 100], 0), "noise": _SIZES}
REPORTING_DAYS = {one: -abs(one - 7) / 2 for one in (0, 2, 4, 6, 8, 10, 12, 14, 17, 21)}


@dataclass(frozen=True, eq=False)
class PathPrior:
    mean: Array
    root: Array  # [number of the path, score]

    @classmethod
    def of(
        cls, level: float, own_changes: Array, step_sd: float, pulls: Array, chance_sds: Array
    ) -> "PathPrior":
        """The arrays are by week. Chance moves one week's R, and does not last."""
        carried = np.linalg.inv(np.eye(len(pulls)) - np.diag(1 - pulls[1:], -1))
        past = own_changes * (np.arange(len(pulls)) < PAST_WEEKS)
        own = carried @ past + (own_changes - past).cumsum()
        steps = carried * np.r_[FIRST_R_SD, np.full(len(pulls) - 1, step_sd)]
        root = np.c_[steps, np.diag(chance_sds), STRENGTH_SD * own]
        return cls(np.r_[level, STRENGTH * own], block_diag(LEVEL_SD, root))


@dataclass(frozen=True, eq=False)
class Signal:
    """One observed series, and how it follows from the infections."""

    reports: Reports
    delay: Array  # By days since infection.
    factor: Array  # By day: the runs' counts over those that `delay` gives.
    spreads: misfit.Spreads
    is_earliest: bool  # It dates the infections, so no delay in reporting is looked for.
    reporting_days: float = 0
    own_change: Array | float = 0.0  # By day: the model's own changes in the log of that factor.

    @property
    def whole_delay(self) -> Array:
        return reported_later(self.delay, self.reporting_days)

    @property
    def means(self) -> Array:
        """[block, day]"""
        return self.reports.weights / self.reports.weights.sum(axis=1, keepdims=True)

    def daily_factor(self) -> Array:
        holidays = misfit.mean_of(len(self.factor), self.reports.holidays)
        return self.factor * np.exp(holidays + STRENGTH * self.own_change)

    def lasting_misfit(self) -> Array:
        """[day, score]"""
        days = len(self.factor)
        lasting = misfit.lasting_part(days, self.reports.holidays, self.spreads)
        return np.c_[lasting, np.full(days, STRENGTH_SD) * self.own_change]

    def whole_misfit(self) -> Array:
        noise, shifts = misfit.passing_parts(len(self.factor))
        return np.c_[
            self.lasting_misfit(), noise * self.spreads.noise, shifts * self.spreads.shifts
        ]

    def log_blocks(self, epidemic: Epidemic) -> tuple[Array, Array]:
        """And their slopes."""
        weights = self.reports.weights * self.daily_factor()
        counts, slopes = (weights @ one for one in epidemic.outcome(self.whole_delay))
        counts = np.maximum(counts, 1e-12)
        return np.log(counts), slopes / counts[:, None]


@dataclass(eq=False)
class _Part:
    """A signal's blocks while they are fitted."""

    signal: Signal
    lasting: Array = field(init=False)  # Covariances of the misfit.
    unit_noise: Array = field(init=False)
    unit_shifts: Array = field(init=False)
    log_means: Array = field(init=False)  # Of the Poisson counts, as now estimated.
    widening: Array = field(init=False)  # The further variance of outliers.

    def __post_init__(self) -> None:
        means, lasting = self.signal.means, self.signal.lasting_misfit()
        roots = [means @ one for one in (lasting, *misfit.passing_parts(means.shape[1]))]
        self.lasting, self.unit_noise, self.unit_shifts = (one @ one.T for one in roots)
        self.log_means = np.log(self.signal.reports.values + 0.5)
        self.widening = np.zeros(len(means))

    @property
    def counting(self) -> Array:
        return np.exp(-self.log_means)

    @property
    def log_counts(self) -> Array:
        """The counts on the log scale to first order, which holds for zeros too."""
        return self.log_means + self.signal.reports.values * self.counting - 1

    def own_variance(self, signal: Signal) -> Array:
        clustered = np.log1p(signal.spreads.clusters / (signal.reports.values + 1))
        return self.counting + clustered + self.widening

    def covariance(self, signal: Signal) -> Array:
        spreads = signal.spreads
        passing = self.unit_noise * spreads.noise**2 + self.unit_shifts * spreads.shifts**2
        return self.lasting + passing + np.diag(self.own_variance(signal))


@dataclass(frozen=True, eq=False)
class Posterior:
    prior: PathPrior
    signals: list[Signal]  # With the noise and the delay in reporting that the data chose.
    path: Array  # The mode.
    slopes: Array  # J
    precision: Array  # The inverse of C.
    surprise: Array  # By block: the counts less what the prior expects, on the log scale.
    own_variance: Array  # By block: what it shares with no other.

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, list[Array]]:
        """Paths [draw, number], and for each signal the misfits [draw, day] beyond their mean.

        A draw from the prior is moved by the gain times what it lacks of the data. The second half
        mirrors the first, so the centre of the draws has no chance in it.
        """

        def scores(size: int) -> Array:
            half = random.standard_normal(((count + 1) // 2, size))
            return np.r_[half, -half][:count]

        roots = [one.whole_misfit() for one in self.signals]
        paths = scores(self.prior.root.shape[1]) @ self.prior.root.T
        misfits = [scores(root.shape[1]) @ root.T for root in roots]
        drawn = paths @ self.slopes.T + scores(len(self.surprise)) * np.sqrt(self.own_variance)
        drawn += np.hstack([m @ s.means.T for m, s in zip(misfits, self.signals, strict=True)])
        lacking = (self.surprise - drawn) @ self.precision
        paths += self.prior.mean + lacking @ self.slopes @ self.prior.root @ self.prior.root.T
        for one, root, own, signal in zip(
            misfits, roots, _split(lacking, self.signals), self.signals, strict=True
        ):
            one += own @ (signal.means @ root @ root.T)
        return paths, misfits


def _split(by_block: Array, signals: Sequence[Signal]) -> list[Array]:
    ends = np.cumsum([len(one.reports.values) for one in signals])
    return np.split(by_block, ends[:-1], axis=-1)


class _Search:
    def __init__(self, prior: PathPrior, signals: Sequence[Signal], generation: Array) -> None:
        self.prior, self.generation = prior, generation
        self.parts = [_Part(one) for one in signals]
        self.path = prior.mean * (not prior.root.any())
        self.path[0] = prior.mean[0]

    @property
    def signals(self) -> list[Signal]:
        return [one.signal for one in self.parts]

    def linear(self, signals: list[Signal], epidemic: Epidemic) -> tuple[Array, Array, Array]:
        """J, C and the surprise, with the log counts taken as linear around the current path."""
        expected, slopes = map(
            np.concatenate, zip(*(one.log_blocks(epidemic) for one in signals), strict=True)
        )
        through_path = slopes @ self.prior.root
        own = block_diag(*map(_Part.covariance, self.parts, signals))
        seen = np.concatenate([one.log_counts for one in self.parts])
        surprise = seen - expected - slopes @ (self.prior.mean - self.path)
        return slopes, through_path @ through_path.T + own, surprise

    def settle(self) -> Posterior:
        for _ in range(MOST_STEPS):
            epidemic = Epidemic.of(self.path, self.generation)
            slopes, covariance, surprise = self.linear(self.signals, epidemic)
            precision = np.linalg.inv(covariance)
            pulls = precision @ surprise
            own_variance = np.concatenate([one.own_variance(one.signal) for one in self.parts])
            best = self.prior.mean + self.prior.root @ (pulls @ slopes @ self.prior.root)
            moved = np.abs(best - self.path)[1:].max()
            self.path = self.path + (best - self.path) * min(LONGEST_STEP / max(moved, 1e-9), 1)
            for part, pull in zip(self.parts, _split(pulls, self.signals), strict=True):
                step = (part.log_counts - part.counting * pull - part.log_means).clip(-2, 2)
                part.log_means += step
                moved = max(moved, np.abs(step).max(initial=0) / 10)
            if moved < SETTLED:
                break
        return Posterior(
            self.prior, self.signals, self.path, slopes, precision, surprise, own_variance
        )

    def widen_outliers(self, posterior: Posterior) -> None:
        """Each block is held against what all others predict for it."""
        variance = 1 / np.diag(posterior.precision)
        miss = variance * (posterior.precision @ posterior.surprise)
        extra = (miss / OUTLIER) ** 2 - variance
        for part, own in zip(self.parts, _split(extra, self.signals), strict=True):
            part.widening = np.maximum(part.widening + own, 0)

    def choose_reporting(self) -> None:
        """For each signal in turn, the most probable noise and delay, given the others."""
        epidemic = Epidemic.of(self.path, self.generation)

        def choose(number: int, options: dict[Signal, float]) -> None:
            def log_posterior(option: Signal) -> float:
                signals = [*self.signals[:number], option, *self.signals[number + 1 :]]
                _, covariance, surprise = self.linear(signals, epidemic)
                misfit = surprise @ np.linalg.solve(covariance, surprise)
                return options[option] - (misfit + np.linalg.slogdet(covariance)[1]) / 2

            self.parts[number].signal = max(options, key=log_posterior)

        for number, part in enumerate(self.parts):
            one = part.signal
            if not one.is_earliest:
                later = {replace(one, reporting_days=d): w for d, w in REPORTING_DAYS.items()}
                choose(number, later)
            for name, sizes in SPREADS.items():
                one = part.signal
                spreads = {replace(one.spreads, **{name: size}): w for size, w in sizes.items()}
                choose(number, {replace(one, spreads=own): w for own, w in spreads.items()})


def infer(
    prior: PathPrior, signals: Sequence[Signal], generation: Array, rounds: int = 2
) -> Posterior:
    """In each of the `rounds`, the data choose how they were reported."""
    search = _Search(prior, signals, generation)
    posterior = search.settle()
    for _ in range(rounds):
        search.choose_reporting()
        search.widen_outliers(search.settle())
        posterior = search.settle()
    return posterior
