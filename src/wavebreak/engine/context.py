"""What the mechanisms work on: a model, its people, their state, and the day."""

import datetime
from collections.abc import Callable, Mapping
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

Result = TypeVar("Result")
Rule = TypeVar("Rule", bound=Period)

DAYS_OF_KEYS = 32  # Made at once.


class Context:
    def __init__(
        self,
        model: BoundModel,
        population: Population,
        state: State,
        batch: Batch,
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
        self._keys_ahead: dict[tuple[object, ...], tuple[int, Array]] = {}
        self.turn_to(state.day)
        self._day_zero = self.date.toordinal() - self.day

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
        block, row = divmod(self._day_zero + (self.day if day is None else day), DAYS_OF_KEYS)
        ahead = self._keys_ahead.get(purpose)
        if ahead is None or ahead[0] != block:
            days = block * DAYS_OF_KEYS, DAYS_OF_KEYS
            ahead = self._keys_ahead[purpose] = block, self.seeds.by_day(purpose, *days)
        return Keys(ahead[1][row], self.seeds.stride)

    def in_force(self, rules: Mapping[str, Rule]) -> dict[str, Rule]:
        return {name: rule for name, rule in rules.items() if rule.covers(self.date)}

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
