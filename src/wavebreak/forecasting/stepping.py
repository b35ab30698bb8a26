"""Moves a batch of a forecast's runs on, with a factor on transmission and with seeding."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavebreak.engine import snapshot
from wavebreak.engine.advance import advance, new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.context import Context
from wavebreak.engine.readings import PER_100K
from wavebreak.engine.state import State
from wavebreak.forecasting.series import SEEDING_KEY
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.loading.members import values_for
from wavebreak.selection.trait import Array
from wavebreak.study.batching import Populations, model_of_run
from wavebreak.study.worker import Task

TWINS = 2  # Runs 2n and 2n + 1 have member n.


class Stepper:
    """`leg` is a position in the task's legs. The first is the baseline."""

    def __init__(self, models: Sequence[BoundModel], populations: Populations, task: Task) -> None:
        self.task, self.members = task, [run // TWINS for run in task.runs]
        self.models = [
            model_of_run(model, leg.since, self.members[0])
            for model, leg in zip(models, task.legs, strict=True)
        ]
        self.model = self.models[0]
        self.population = populations.of(self.model, task.runs)

    def after_burn_in(self) -> State:
        state = new_state(self.model, self.population)
        self.advance(state, self.model.spec.start - datetime.timedelta(1), 0.0)
        return state

    def restored(self, arrays: Mapping[str, Array]) -> State:
        """With room for the days up to this model's end."""
        state, spec = snapshot.from_arrays(arrays, self.population.copies), self.model.spec
        state.ledger = {key: _with_days(one, spec.days) for key, one in state.ledger.items()}
        assert state.generations.infections is not None
        days = spec.initial.burn_in_days + spec.days + 1
        state.generations.infections = _with_days(state.generations.infections, days)
        return state

    def advance(
        self,
        state: State,
        through: datetime.date,
        transmission: Array | float,
        seeded: Array | float = 0.0,
        leg: int = 0,
    ) -> None:
        """`seeded` people are infected each day in each run."""
        copies, batch = self.population.copies, self._batch(leg)
        seeding = {SEEDING_KEY: copies.one_each(seeded * PER_100K / copies.people, float)}
        batch = replace(
            batch,
            values={**batch.values, **seeding},
            transmission=copies.one_each(transmission, float),
        )
        advance(self.models[leg], self.population, state, batch, through)

    def beds(self, state: State, stage: str, leg: int) -> Array:
        """By run, on the next day. A scenario may have lifted the limit."""
        model = self.models[leg]
        if (limit := model.spec.disease.stages[stage].beds_per_100k) is None:
            return np.full(len(self.members), np.inf)
        context = Context(model, self.population, state, self._batch(leg))
        return context.copies.one_each(context.head_count(limit), float)

    def _batch(self, leg: int) -> Batch:
        values = values_for(self.models[leg].members, self.members)
        return Batch(self.task.runs, values, traced_later=self.task.traced_later)


def _with_days(array: Array, days: int) -> Array:
    longer = np.zeros((days, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array[:days]
    return longer
