"""Makes one forecast, going on from stored states where they still hold."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from wavebreak.engine.tracing import days_to_remember
from wavebreak.forecasting.as_of import identity
from wavebreak.forecasting.cohort import WATCHED_DAYS, WatchCohort, response_of
from wavebreak.forecasting.estimation import Evidence, settled_aim
from wavebreak.forecasting.following import Follow, Runs
from wavebreak.forecasting.prediction import Prediction
from wavebreak.forecasting.response import Response
from wavebreak.forecasting.scenarios import demand_for
from wavebreak.forecasting.series import Source
from wavebreak.forecasting.setting import REFITTED_WEEKS, Setting
from wavebreak.forecasting.stepping import TWINS
from wavebreak.forecasting.stored import States
from wavebreak.forecasting.window import PAST_WEEKS, WEEK, days
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import of_simulation
from wavebreak.model.loading.definition import Definition
from wavebreak.model.outcomes import IMMUNE
from wavebreak.notices import Notice, say
from wavebreak.study.batching import runs_in_a_batch, split
from wavebreak.study.runner import Runner
from wavebreak.study.scenarios import Timeline
from wavebreak.study.worker import Leg, Task

# States are stored by batch, so batches do not depend on the workers.
PEOPLE_IN_A_BATCH, FEWEST_BATCHES = 1_300_000, 2
LARGE_REVISION = 0.1  # Of all that a target had counted by the day of the stored states.


def seed_of(setting: Setting, *purpose: int) -> list[int]:
    return [setting.model.spec.seed, setting.window.reference.toordinal(), *purpose]


class Forecaster:
    def __init__(
        self, definition: Definition, runner: Runner, states: States | None, repeats: int = 1
    ) -> None:
        """`repeats` forecasts are expected."""
        self.definition, self.runner, self.states = definition, runner, states
        self._repeats = repeats

    def forecast(self, setting: Setting, scenarios: Mapping[str, Timeline]) -> Prediction:
        spec, window, stored = setting.model.spec, setting.window, self._usable_states(setting)
        batches = stored.batches if stored else [(one, None) for one in _batches(setting)]
        followed = [setting.source(one.total) for one in setting.targets]
        followed = list(dict.fromkeys([*followed, *map(demand_for, setting.stages_with_beds)]))
        response = stored.response if stored else None
        if response is None or not response.delays.keys() >= set(followed):
            response = self._measure(setting, followed, [runs for runs, _ in batches])
        evidence = Evidence.of(setting, response, window, setting.as_of)
        earliest, rough = evidence.require_earliest(), evidence.rough_posterior()

        first = stored.settled + days(1) if stored else spec.start
        weeks = range((setting.settled - first).days // WEEK, -1, -1)
        aims = [settled_aim(setting, response, setting.settled - days(n * WEEK)) for n in weeks]
        aims += evidence.aims(rough, range(REFITTED_WEEKS - 1, -1, -1))
        paths = rough.draw(setting.runs // TWINS, np.random.default_rng(seed_of(setting, 0)))[0]
        groups = [setting.source(one) for target in setting.targets for one in target.groups]
        sources = list(dict.fromkeys([*followed, *groups, Source(IMMUNE.name)]))
        models, legs, positions = _legs(setting, list(scenarios.values()))
        follow = Follow(
            *(aims, setting.settled, paths[:, 1 + PAST_WEEKS :], response, earliest),
            *(sources, setting.stages_with_beds, positions),
        )
        traced = days_to_remember(one.spec for one in models)
        tasks = [Task(legs, runs, kept, True, traced, program=follow) for runs, kept in batches]
        length = (window.last - first).days + len(scenarios) * window.weeks_ahead * WEEK
        kept, runs = zip(*self.runner.carry_out(models, tasks, length, self._repeats), strict=True)
        self.states = States(
            setting.settled,
            identity(self.definition, setting.settled, with_series=True),
            response,
            [(list(task.runs), one) for task, one in zip(tasks, kept, strict=True)],
            {one.total.target: one.total.daily for one in setting.targets},
        )
        random = np.random.default_rng(seed_of(setting, 1))
        return Prediction(evidence, Runs.joined(runs), sources, random)

    def _measure(
        self, setting: Setting, sources: list[Source], batches: list[list[int]]
    ) -> Response:
        models, legs, _ = _legs(setting, [])
        watch = WatchCohort(list(map(setting.source_of_cohort, sources)), setting.runs)
        tasks = [Task(legs, runs, None, True, {}, program=watch) for runs in batches]
        watched = self.runner.carry_out(models, tasks, 2 * WATCHED_DAYS, self._repeats)
        return response_of(sources, watched)

    def _usable_states(self, setting: Setting) -> States | None:
        if (stored := self.states) is None:
            return None
        is_revised = _say_revisions(stored, setting)
        gap, why = (setting.settled - stored.settled).days, ""
        if gap < 0 or gap % WEEK:
            why = "they are of a later date, or of other weeks"
        elif stored.identity != identity(self.definition, stored.settled, with_series=True):
            why = f"a schedule or table of the model has changed up to {stored.settled}"
        elif is_revised:
            why = f"the counts up to {stored.settled} have been revised by much"
        if why:
            self.runner.progress.say(f"The stored runs are not used, as {why}.")
            return None
        if self._repeats == 1:
            self.runner.progress.say(f"Going on from the runs as they stood on {stored.settled}.")
        return stored


def _say_revisions(stored: States, setting: Setting) -> bool:
    """Returns whether the stored runs have followed counts that were very different."""
    is_large = False
    for counts in (one.total for one in setting.targets if one.total.target in stored.observed):
        old = stored.observed[counts.target][: str(setting.as_of)].dropna()
        change = counts.daily.reindex(old.index).fillna(0) - old
        change = change[change.abs() > 1e-9 * (1 + old)]
        if len(change):
            first, last = (pd.Timestamp(one).date() for one in change.index[[0, -1]])
            text = (
                f"{len(change):,} day{'s have' if len(change) > 1 else ' has'} been revised "
                f"since the last forecast, from {first} to {last}, by {change.sum():+,.0f} in all. "
                "This forecast uses the revised counts."
            )
            say(Notice(text, "", counts.place))
            settled = np.s_[: str(stored.settled)]
            is_large |= change[settled].abs().sum() > LARGE_REVISION * old[settled].sum()
    return is_large


def _batches(setting: Setting) -> list[list[int]]:
    model = setting.model
    most = min(runs_in_a_batch([model]), max(PEOPLE_IN_A_BATCH // model.residents.simulated, 1))
    return list(map(list, split(range(setting.runs), most, FEWEST_BATCHES)))


def _legs(
    setting: Setting, scenarios: Sequence[Timeline]
) -> tuple[list[BoundModel], list[Leg], list[list[int]]]:
    """The baseline first, then each scenario's versions, and the positions of those."""
    model, last = setting.model, setting.window.last
    models, legs = [model], [Leg(model.definition, of_simulation(model), None, last)]
    positions = []
    for versions in scenarios:
        ends = [(one.since or last) - days(1) for one in versions[1:]]
        positions.append(list(range(len(legs), len(legs) + len(versions))))
        for one, end in zip(versions, [*ends, last], strict=True):
            models.append(one.model)
            legs.append(Leg(one.model.definition, one.fingerprint, one.since, end))
    return models, legs, positions
