"""Moves a run forward under one version of a model."""

import contextlib
import datetime
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from wavebreak.engine.context import Context
from wavebreak.engine.day import burn_in_day, simulate_day
from wavebreak.engine.state import FIRST_DAY, State
from wavebreak.model.bound import BoundModel
from wavebreak.model.spec import Spec
from wavebreak.population.population import Population


def next_date(spec: Spec, state: State) -> datetime.date:
    return spec.burn_in_start + datetime.timedelta(state.day - FIRST_DAY)


def advance(
    model: BoundModel,
    population: Population,
    state: State,
    run: int,
    through: datetime.date,
    *,
    threads: int = 1,
    after_day: Callable[[], None] = lambda: None,
) -> None:
    with ThreadPoolExecutor(threads) if threads > 1 else contextlib.nullcontext() as pool:
        context = Context(model, population, state, pool)
        context.seed = f"{model.spec.seed}/{run}"
        while context.date <= min(through, model.spec.end):
            (simulate_day if context.date >= model.spec.start else burn_in_day)(context)
            state.day += 1
            context.turn_to(state.day)
            after_day()
        vars(context).clear()  # It points to itself, and would hold its sets until a collection.
