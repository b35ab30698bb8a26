"""Moves a batch of runs forward under one version of a model."""

import datetime
from collections.abc import Callable

from wavebreak.engine import history
from wavebreak.engine.batch import Batch
from wavebreak.engine.context import Context
from wavebreak.engine.day import burn_in_day, simulate_day
from wavebreak.engine.state import EARLIEST_DAY, State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.sections.spec import Spec
from wavebreak.population.population import Population
from wavebreak.selection.threads import threads


def new_state(model: BoundModel, population: Population) -> State:
    return State(population.copies, EARLIEST_DAY + history.days_before_burn_in(model))


def next_date(spec: Spec, state: State) -> datetime.date:
    return spec.burn_in_start + datetime.timedelta(state.day - state.first_day)


def advance(
    model: BoundModel,
    population: Population,
    state: State,
    batch: Batch,
    through: datetime.date,
    after_day: Callable[[], None] = lambda: None,
) -> None:
    with threads(batch.threads):
        context = Context(model, population, state, batch)
        while context.date <= min(through, model.spec.end):
            (simulate_day if context.date >= model.spec.start else burn_in_day)(context)
            state.day += 1
            context.turn_to(state.day)
            after_day()
        vars(context).clear()  # It points to itself, and would hold its sets until a collection.
