"""Fits the path of R to the data: first roughly, to aim the runs, and then with what they did."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from wavebreak.errors import InputError
from wavebreak.forecasting.inference import PathPrior, Posterior, Signal, infer
from wavebreak.forecasting.misfit import Spreads
from wavebreak.forecasting.observed import ObservedTarget
from wavebreak.forecasting.reporting import reports_of
from wavebreak.forecasting.response import Epidemic, Response, mean_days, reported_later
from wavebreak.forecasting.series import Source
from wavebreak.forecasting.setting import REFITTED_WEEKS, Setting
from wavebreak.forecasting.steering import Aim, still_infectious
from wavebreak.forecasting.window import FITTED_WEEKS, PAST_WEEKS, WEEK, Window, days
from wavebreak.notices import Notice, collected, say
from wavebreak.selection.trait import Array

# How far the share that is counted may be from the model's. The earliest target sets the level.
LEVEL_SD, EARLIEST_LEVEL_SD = 1.5, 0.1
# Data show the reactions of the past. The pull only keeps R within bounds there.
PAST_PULL = 0.05
UNSEEN_WEEKS = 1  # The infections of the last week have hardly been reported.


@dataclass(frozen=True, eq=False)
class Evidence:
    """The targets that follow from infections, as they stood at the end of a window's past."""

    setting: Setting
    window: Window
    response: Response
    signals: dict[ObservedTarget, Signal]

    @classmethod
    def of(
        cls, setting: Setting, response: Response, window: Window, until: datetime.date
    ) -> "Evidence":
        spec, holidays, signals = setting.model.spec, setting.holidays(window), {}
        rules = spec.forecast
        for target in setting.targets:
            counts, written = target.total.up_to(until), spec.targets[target.total.target]
            reports = reports_of(
                counts, window, holidays, rules.incomplete_days.get(counts.target, 0)
            )
            delay = response.delays.get(setting.source(counts))
            if delay is None or not len(reports.values):
                why = f"it has no value in the last {FITTED_WEEKS} weeks"
                if delay is None:
                    why = f"infections on the model's first day add nothing to '{counts.outcome}'"
                say(Notice(f"It is not forecast, as {why}.", "", counts.place))
                continue
            if not reports.values.any():
                text = f"It is 0 throughout the last {FITTED_WEEKS} weeks, and is taken to be so."
                say(Notice(text, "", counts.place))
            delay = reported_later(delay, written.delay_days, written.delay_sd)
            spreads = Spreads(LEVEL_SD, rules.drift_sd, rules.trend_sd)
            signals[target] = Signal(reports, delay, np.ones(window.days), spreads, False)
        able = [one for one in signals if one.is_fitted and signals[one].reports.values.any()]
        if able:
            first = min(able, key=lambda one: mean_days(signals[one].delay))
            spreads = Spreads(EARLIEST_LEVEL_SD, rules.drift_sd, 0)
            signals[first] = replace(signals[first], spreads=spreads, is_earliest=True)
        return cls(setting, window, response, signals)

    @property
    def earliest(self) -> Signal | None:
        return next((one for one in self.signals.values() if one.is_earliest), None)

    def require_earliest(self) -> Source:
        if self.earliest is None:
            raise InputError(
                f"no target that follows from infections has a count above 0 in the "
                f"{FITTED_WEEKS} weeks up to {self.setting.as_of}, so there is nothing to follow",
                "Check the targets' columns and outcomes. If nobody has been infected, ask what an "
                "introduction would do, with `wavebreak run`.",
            )
        return self.setting.source(self.earliest.reports.counts)

    def posterior(self, own_changes: Array, chance_sds: Array, rounds: int) -> Posterior:
        assert self.earliest
        rules, reports = self.setting.model.spec.forecast, self.earliest.reports
        level = np.log(reports.values.sum() / reports.weights.sum() / self.earliest.delay.sum())
        is_seen = np.arange(self.window.weeks) < PAST_WEEKS - UNSEEN_WEEKS
        pulls = np.where(is_seen, min(PAST_PULL, rules.pull), rules.pull)
        prior = PathPrior.of(level, own_changes, rules.step_sd, pulls, chance_sds)
        fitted = [one for target, one in self.signals.items() if target.is_fitted]
        return infer(prior, fitted, self.response.generation, rounds)

    def rough_posterior(self) -> Posterior:
        nothing = np.zeros(self.window.weeks)
        return self.posterior(nothing, nothing, rounds=0)

    def aims(self, posterior: Posterior, weeks_back: range) -> list[Aim]:
        generation, real = self.response.generation, self.setting.model.residents.real
        infections = Epidemic.of(posterior.path, generation).infections
        return [
            Aim(
                self.window.reference - days(back * WEEK),
                posterior.path[PAST_WEEKS - back],
                float(still_infectious(infections[: (PAST_WEEKS - back - 1) * WEEK], generation))
                / real,
            )
            for back in weeks_back
        ]


def settled_aim(setting: Setting, response: Response, through: datetime.date) -> Aim:
    """From the data of the first forecast that no longer goes back to this week. So a forecast
    that goes on from stored runs is the same as one that starts from the beginning."""
    window = Window(through + days(REFITTED_WEEKS * WEEK), 0)
    with collected():
        evidence = Evidence.of(setting, response, window, window.reference)
    if evidence.earliest is None:
        return Aim(through, None, 0)
    return evidence.aims(evidence.rough_posterior(), range(REFITTED_WEEKS, REFITTED_WEEKS + 1))[0]
