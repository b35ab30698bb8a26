"""From the runs and the data to draws of the weeks ahead."""

from dataclasses import dataclass, replace

import numpy as np

from wavebreak.forecasting import chance
from wavebreak.forecasting.estimation import LEVEL_SD, Evidence
from wavebreak.forecasting.following import Runs
from wavebreak.forecasting.inference import PathPrior, Posterior, Signal, infer
from wavebreak.forecasting.misfit import Spreads
from wavebreak.forecasting.observed import Counts, ObservedTarget
from wavebreak.forecasting.reporting import Reports, reports_of
from wavebreak.forecasting.response import Epidemic, from_before, lagged
from wavebreak.forecasting.series import Source
from wavebreak.forecasting.steering import spread
from wavebreak.forecasting.window import PAST_DAYS, PAST_WEEKS, WEEK, by_week
from wavebreak.model.outcomes import IMMUNE
from wavebreak.selection.trait import Array

DRAWS = 2_000
WEEKS_OF_COMPARISON = 8
GROUP_DRIFT_SD, GROUP_TREND_SD = 0.04, 0.05  # Of a group's share.
MOST_COUNTED = 1e12
AHEAD = np.s_[..., PAST_DAYS:]


@dataclass(frozen=True, eq=False)
class Predicted:
    """One target, or one of its groups."""

    counts: Counts
    is_total: bool
    source: Source
    means: Array  # [draw, week ahead], without the chance in counting.
    values: Array  # [draw, week ahead]


class Prediction:
    """Draw n has member n % members. Numbers of people are real ones, unless they are by run."""

    def __init__(
        self, evidence: Evidence, runs: Runs, sources: list[Source], random: np.random.Generator
    ) -> None:
        self.setting, self.window = evidence.setting, evidence.window
        self.runs, self.response, self.random = runs, evidence.response, random
        self._sources = sources
        residents = self.setting.model.residents
        self.scale = residents.real / residents.simulated
        self.member_of = np.arange(DRAWS) % (len(runs.factors) // 2)
        signals = {
            target: self._with_factor(one, self.factor_of(self.setting.source(target.total)))
            for target, one in evidence.signals.items()
        }
        own_changes, chance_sds, by_member = self._transmission()
        posterior = replace(evidence, signals=signals).posterior(own_changes, chance_sds, rounds=2)
        self.paths, misfits = posterior.draw(DRAWS, random)
        self._mode = posterior.path
        self.paths[:, 1 + PAST_WEEKS :] += by_member[self.member_of]
        self._infections = self._infections_of(self.paths)
        fitted = iter(zip(posterior.signals, misfits, strict=True))
        self.fitted: dict[ObservedTarget, tuple[Signal, Array]] = {
            target: next(fitted) if target.is_fitted else self._beside(one)
            for target, one in signals.items()
        }
        self.predicted = [one for target in self.fitted for one in self._predict(target)]

    def simulated(self, source: Source, scenario: int = 0) -> Array:
        """[run, day of the window]"""
        return self._in_window(self.runs.series[:, scenario, self._sources.index(source)])

    def factor_of(self, source: Source) -> Array:
        """By day: how the runs' outcome changes beyond what their infections explain, as through
        vaccines or the ages of the infected."""
        explained = spread(self.runs.infections, self.response.delays[source])
        return self._daily_ratio(self.simulated(source), self._in_window(explained * self._is_run))

    def outcome(self, delay: Array) -> Array:
        """[draw, day]"""
        earlier = np.exp(self.paths[:, :1]) * from_before(delay, self.window.days)
        return spread(self._infections, delay) + earlier

    @property
    def _is_run(self) -> Array:
        return self.runs.factors > 0

    def _with_factor(self, signal: Signal, factor: Array) -> Signal:
        """Its present value holds. How much of its changes shows in the data is to be learnt."""
        now = factor[PAST_DAYS - 1]
        return replace(signal, factor=np.full(len(factor), now), own_change=np.log(factor / now))

    def _in_window(self, values: Array) -> Array:
        return self.window.cut(values, self.setting.model.spec.burn_in_start)

    def _daily_ratio(self, counts: Array, exposure: Array) -> Array:
        weekly = chance.smooth_log_ratio(by_week(counts), by_week(exposure))
        days = np.arange(self.window.days)
        return np.exp(np.interp(days, days[WEEK // 2 :: WEEK], weekly))

    def _transmission(self) -> tuple[Array, Array, Array]:
        """By week, the changes of log R that the model makes by itself, and the chance in R among
        the real people. And [member, week ahead], how each member departs from those changes."""
        runs = self.runs
        caused = by_week(self._in_window((runs.infections - runs.seeded) * self._is_run))
        pressure = spread(runs.infections, self.response.generation) * runs.factors
        pressure = by_week(self._in_window(pressure))
        own_r = chance.smooth_log_ratio(caused, pressure)
        dispersion = chance.dispersion(caused, pressure)
        variances = dispersion / (caused.mean(axis=0) * self.scale + dispersion)
        departures = chance.log_ratios(caused, pressure)[1]
        lately = departures[:, PAST_WEEKS - WEEKS_OF_COMPARISON : PAST_WEEKS].mean(axis=1)
        return (
            np.diff(own_r, prepend=own_r[0]),
            np.sqrt(np.log1p(variances)) * (pressure.sum(axis=0) > 0),
            chance.own_part(departures[:, PAST_WEEKS:] - lately[:, None]),
        )

    def _infections_of(self, paths: Array) -> Array:
        """[draw, day]. The past is linear in the path, as it was when the draws were made to fit
        the data. Ahead, a draw that infects more than the runs did leaves fewer to be infected."""
        generation, days = self.response.generation, self.window.days
        weights, r = lagged(generation, days), np.exp(paths[:, 1:]).repeat(WEEK, axis=1).T
        of_runs = self._in_window(self.runs.infections).mean(axis=0) * self.scale
        real = self.setting.model.residents.real
        immune = self.simulated(Source(IMMUNE.name)).mean(axis=0) * self.scale
        susceptible = np.maximum(real - immune, 0.01 * real)
        mode = Epidemic.of(self._mode, generation)
        logs = mode.slopes @ (paths - self._mode).T / mode.infections[:, None]
        infections, further = mode.infections[:, None] * np.exp(logs), np.zeros(len(paths))
        for day in range(PAST_DAYS, days):
            first = day - len(generation)
            pressure = weights[day, first:day] @ infections[first:day]
            infections[day] = r[day] * pressure * np.maximum(1 - further / susceptible[day], 0)
            further += infections[day] - of_runs[day]
        return infections.T

    def _beside(self, signal: Signal) -> tuple[Signal, Array]:
        """For a series that has no say in the path: its misfit, given the path."""
        certain = PathPrior(self._mode, np.zeros((len(self._mode), 1)))
        posterior: Posterior = infer(certain, [signal], self.response.generation, rounds=1)
        return posterior.signals[0], posterior.draw(DRAWS, self.random)[1][0]

    def _predict(self, target: ObservedTarget) -> list[Predicted]:
        signal, misfit = self.fitted[target]
        daily = self.outcome(signal.whole_delay) * signal.daily_factor() * np.exp(misfit)
        source = self.setting.source(target.total)
        if not target.groups:
            return [Predicted(target.total, True, source, *self._counted(daily, signal))]
        groups = {counts: self._share(counts, signal, misfit, source) for counts in target.groups}
        whole = sum(share for _, share in groups.values())
        parts = [
            Predicted(
                one, False, self.setting.source(one), *self._counted(daily * share / whole, own)
            )
            for one, (own, share) in groups.items()
        ]
        sums = (np.sum([vars(one)[name] for one in parts], axis=0) for name in ("means", "values"))
        return [Predicted(target.total, True, source, *sums)] * target.is_whole + parts

    def _share(
        self, counts: Counts, total: Signal, misfit: Array, source: Source
    ) -> tuple[Signal, Array]:
        """[draw, day]: a group's simulated share of the total, with its own misfit."""
        share = self._daily_ratio(
            self.simulated(self.setting.source(counts)), self.simulated(source)
        )
        incomplete = self.setting.model.spec.forecast.incomplete_days.get(counts.target, 0)
        reports = reports_of(counts, self.window, total.reports.holidays[:0], incomplete)
        factor = total.daily_factor() * np.exp(misfit.mean(axis=0)) * share
        spreads = Spreads(LEVEL_SD, GROUP_DRIFT_SD, GROUP_TREND_SD)
        own, own_misfit = self._beside(Signal(reports, total.whole_delay, factor, spreads, True))
        return own, share * np.exp(own_misfit)

    def _counted(self, daily: Array, signal: Signal) -> tuple[Array, Array]:
        """Days after the reference date that have been reported already count as they are."""
        reports: Reports = signal.reports
        daily, known = (daily * reports.weekdays)[AHEAD], reports.daily[AHEAD]
        if not reports.counts.is_flow:
            daily, known = daily / WEEK, known / WEEK
        is_open = np.isnan(known) | (not reports.counts.is_daily)
        means = by_week(daily * is_open).clip(0, MOST_COUNTED)
        clusters, rates = signal.spreads.clusters, means
        if clusters:
            rates = self.random.gamma(means / clusters, clusters)
        so_far = by_week(np.where(is_open, 0, known)).round()
        return means, self.random.poisson(rates) + so_far
