"""What the mechanisms work on: a model, its people, their state, and the day."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import TypeVar

import numpy as np

from wavebreak.engine.batch import Batch
from wavebreak.engine.readings import PER_100K, Readings
from wavebreak.engine.state import State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.varying import place_of_number
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Constant, Name, Operation
from wavebreak.model.outcomes import outcomes_of
from wavebreak.model.sections.base import Period
from wavebreak.population.population import Population
from wavebreak.selection.caching import Memo
from wavebreak.selection.draws import Keys, make_key
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

Item = TypeVar("Item")
Result = TypeVar("Result")
Rule = TypeVar("Rule", bound=Period)


class Context:
    def __init__(
        self,
        model: BoundModel,
        population: Population,
        state: State,
        batch: Batch,
        threads: Executor | None = None,
    ) -> None:
        self.model = model
        self.spec = model.spec
        self.outcomes = outcomes_of(model.spec)
        self.population = population
        self.copies = population.copies
        self.state = state
        self.batch = batch
        self.readings = Readings(model.spec, population, state)
        places = {place_of_number(model.spec, key): one for key, one in batch.values.items()}
        self.evaluator = Evaluator(self.readings, {at: one for at, one in places.items() if at})
        seeds = [make_key(model.spec.seed, run) for run in batch.runs]
        self.seeds = Keys(np.array(seeds, np.uint64), self.copies.stride)
        self.memo, self._today = Memo(), Memo(8)
        self._threads = threads
        self.turn_to(state.day)

    def turn_to(self, day: int) -> None:
        self.day = self.readings.day = day
        self.row = day - self.state.first_day - self.spec.initial.burn_in_days  # In the results.
        self.date = self.readings.date = self.spec.start + datetime.timedelta(self.row)

    def today(self, name: str, make: Callable[[], Result]) -> Result:
        """What follows from the model and the date alone."""
        return self._today((name, self.day), make)

    def day_of(self, date: datetime.date) -> int:
        return self.day + (date - self.date).days

    def keys(self, *purpose: object, day: int | None = None) -> Keys:
        """For draws that are made anew each day. Those from `seeds` are made once in a run."""
        ordinal = self.date.toordinal() + (0 if day is None else day - self.day)
        return self.seeds.derive(*purpose, day=ordinal)

    def in_force(self, rules: Mapping[str, Rule]) -> dict[str, Rule]:
        return {name: rule for name, rule in rules.items() if rule.covers(self.date)}

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Independent pieces of work, which threads may share."""
        return list((self._threads.map if self._threads else map)(work, items))

    def head_count(self, per_100k: Formula) -> Array:
        return self.evaluator.number(per_100k) * self.copies.people / PER_100K

    def as_real_people(self, simulated: float) -> str:
        """For notices."""
        return f"{simulated * self.model.residents.real / self.copies.people:,.0f}"

    def complying(self, share: Formula, trait: str, among: People) -> People:
        """The given share of people, from the highest value of the trait down."""
        if among.is_nobody or self.evaluator.bound(share) == 0:
            return self.copies.nobody

        def condition() -> Operation:
            threshold = Operation("-", (Constant(1.0), share.node))
            has_share = Operation(">", (share.node, Constant(0.0)))
            return Operation("and", (Operation(">=", (Name(trait), threshold)), has_share))

        if not self.evaluator.is_same_within_runs(share):
            self.evaluator.highest(share, among)  # Refuses what is no share.
        return self.evaluator.select(self.memo((share, trait), condition), among)
