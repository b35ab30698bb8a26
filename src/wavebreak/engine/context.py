"""A simulation on one day: what the mechanisms work on, and what conditions read."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, Protocol, TypeVar

import numpy as np

from wavebreak.engine.state import FIRST_DAY, NEVER, State
from wavebreak.errors import InputError, suggest
from wavebreak.model import vocabulary
from wavebreak.model.bound import BoundModel
from wavebreak.model.formula import Formula
from wavebreak.model.nodes import Constant, Name, Node, Operation, Scalar
from wavebreak.model.section import Period
from wavebreak.population.population import Population
from wavebreak.selection.draws import Key, make_key
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.levels import levels_of
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array, Trait
from wavebreak.selection.values import ByLevel

Item = TypeVar("Item")
Result = TypeVar("Result")
Rule = TypeVar("Rule", bound=Period)

INCIDENCE_DAYS = 7
PER_100K = 100_000


class Attendance(Protocol):
    def people(self, relation: str, network: str, among: People) -> People: ...


class Context:
    meetings: Attendance

    def __init__(
        self,
        model: BoundModel,
        population: Population,
        state: State,
        threads: Executor | None = None,
    ) -> None:
        self.model = model
        self.spec = model.spec
        self.population = population
        self.state = state
        self.size = population.size
        self.seed: object = None
        self.evaluator = Evaluator(self)
        self.memo: dict[Any, Any] = {}  # Saves work, and never changes a result.
        self._threads = threads
        self.turn_to(state.day)

    def turn_to(self, day: int) -> None:
        self.day = day
        self.row = day - FIRST_DAY - self.spec.initial.burn_in_days  # In the results.
        self.date = self.spec.burn_in_start + datetime.timedelta(day - FIRST_DAY)
        self.evaluator.forget()

    def key(self, *purpose: object, day: int | None = None) -> Key:
        return make_key(
            self.seed, self.date.toordinal() + (0 if day is None else day - self.day), *purpose
        )

    def in_force(self, rules: Mapping[str, Rule]) -> dict[str, Rule]:
        return {name: rule for name, rule in rules.items() if rule.covers(self.date)}

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Independent pieces of work, which threads may share."""
        return list((self._threads.map if self._threads else map)(work, items))

    def head_count(self, per_100k: Formula) -> float:
        return self.evaluator.number(per_100k) * self.size / PER_100K

    def complying(self, share: Formula, trait: str, among: People) -> People:
        """The given share of people, from the highest value of the trait down."""
        if among.is_nobody or self.evaluator.ceiling(share, among) == 0:
            return self.evaluator.nobody
        if (share, trait) not in self.memo:
            threshold = Operation("-", (Constant(1.0), share.node))
            self.memo[share, trait] = Operation(">=", (Name(trait), threshold))
        node: Node = self.memo[share, trait]
        return self.evaluator.select(node, among)

    def read(self, name: str) -> Scalar | ByLevel | Trait | People:
        if name in self.population.traits:
            return self.population.traits[name]
        if name in vocabulary.CALENDAR:
            return vocabulary.CALENDAR[name](self.date)
        if name in vocabulary.HEALTH_FLAGS:
            return self.state[name]
        if name in self.spec.disease.stages:
            return self.state[f"stage/{name}"]
        if name in self.spec.triggers:
            switches = self.state.arrays.get(f"trigger/{name}")
            by = self.spec.triggers[name].by
            if switches is None:
                return False
            return ByLevel(self.trait(by), switches[0] > 0) if by else bool(switches[0, 0])
        return self._column(name)

    def _column(self, name: str) -> Scalar | ByLevel:
        column = name.removeprefix("days_since_")
        if name == "infectious_day":
            values = self.days_since(max(self.day, int(self.state.arrays.get("last_onset", 0)))) - 1
        elif name in vocabulary.HEALTH_NUMBERS and column != name:
            values = self.days_since(self.day)
        elif name == "doses":
            values = np.arange(256.0)
        elif name == "strain":
            values = np.array(list(self.spec.strains))
        elif name == "vaccine":
            values = np.array([vocabulary.NO_VACCINE, *self.spec.vaccination.vaccines])
        else:
            known = [*self.population.traits, *vocabulary.RESERVED]
            raise InputError(
                f"a function reads '{name}', which is no trait or state", suggest(name, known)
            )
        if column not in self.state.columns:
            return values[0]
        return ByLevel(self.state.as_trait(column), values)

    def days_since(self, last_day: int) -> Array:
        """The days from each numbered day until today."""
        days = self.day - np.arange(last_day + 1.0)
        days[NEVER] = math.inf
        return days

    def trait(self, name: str) -> Trait:
        return self.population.trait(name)

    def in_network(self, relation: str, network: str, among: People) -> People:
        if relation == "member":
            return self.population.in_network(relation, network, among)
        return self.meetings.people(relation, network, among)

    def group_mates(self, network: str, of: People) -> People:
        return self.population.group_mates(network, of)

    def incidence(self, trait: str | None) -> float | ByLevel:
        recent = [self.state.arrays.get(f"recorded/{n}", NO_IDS) for n in range(INCIDENCE_DAYS)]
        cases = np.concatenate(recent)
        if trait is None:
            return len(cases) / self.size * PER_100K
        levels = levels_of(self.trait(trait))
        return ByLevel(
            self.trait(trait), levels.count_ids(cases) / np.maximum(levels.sizes, 1) * PER_100K
        )
