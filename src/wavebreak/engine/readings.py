"""What each name in a condition stands for, on one day of a batch."""

import datetime
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from wavebreak.engine.state import NEVER, Column, State
from wavebreak.errors import InputError, suggest
from wavebreak.model.expressions import vocabulary
from wavebreak.model.expressions.nodes import Scalar
from wavebreak.model.sections.spec import Spec
from wavebreak.population.population import Population
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array, Trait
from wavebreak.selection.values import ByLevel, Lifetime, by_run

PER_100K = 100_000
FLAGS: dict[str, Callable[[State], People]] = {
    "infected": lambda state: state.infected,
    "infectious": lambda state: state.infectious,
    "symptomatic": lambda state: state.symptomatic,
    "immune": lambda state: state.immune,
    "dead": lambda state: state.dead,
    "known_case": lambda state: state.known_case,
    "awaiting_pcr": lambda state: state.awaiting_pcr,
    "vaccinated": lambda state: state.vaccinated,
}
DAYS_SINCE: dict[str, Callable[[State], Column]] = {
    "days_since_infection": lambda state: state.infection_day,
    "days_since_symptom_onset": lambda state: state.symptom_onset,
    "days_since_rapid_test": lambda state: state.rapid_test,
    "days_since_positive_rapid_test": lambda state: state.positive_rapid_test,
    "days_since_positive_pcr": lambda state: state.positive_pcr,
    "days_since_negative_pcr": lambda state: state.negative_pcr,
    "days_since_dose": lambda state: state.dose_day,
    "days_since_traced": lambda state: state.traced,
}


class Attendance(Protocol):
    def people(self, relation: str, network: str, among: People) -> People: ...


class Readings:
    day: int
    date: datetime.date
    meetings: Attendance

    def __init__(self, spec: Spec, population: Population, state: State) -> None:
        self.spec, self.population, self.state = spec, population, state
        self.copies = population.copies
        self.trait = population.trait
        self.group_mates = population.group_mates

    def lifetime(self, name: str) -> Lifetime:
        if name in self.population.traits:
            return Lifetime.RUN
        return Lifetime.DAY if name in vocabulary.CALENDAR else Lifetime.UNTIL_WRITE

    def revision(self, lifetime: Lifetime) -> object:
        if lifetime is Lifetime.UNTIL_WRITE:
            return self.day, self.state.writes.count
        return self.day if lifetime is Lifetime.DAY else None

    def read(self, name: str) -> Scalar | ByLevel | Trait | People:
        state, spec = self.state, self.spec
        if name in self.population.traits:
            return self.population.traits[name]
        if name in vocabulary.CALENDAR:
            return vocabulary.CALENDAR[name](self.date)
        if name in FLAGS:
            return FLAGS[name](state)
        if name in DAYS_SINCE:
            return _by_code(DAYS_SINCE[name](state), self._days_since(self.day))
        if name in spec.disease.stages:
            return state.stage(name)
        if name in spec.triggers:
            if name not in state.triggers:
                return False
            by = spec.triggers[name].by
            return by_run(self.trait(by) if by else None, state.triggers[name][0] > 0)
        match name:
            case "infectious_day":
                days = self._days_since(max(self.day, state.last_infectious_from))
                return _by_code(state.infectious_from, days - 1)
            case "doses":
                return _by_code(state.doses, np.arange(256.0))
            case vocabulary.EARLIER_INFECTIONS:
                column = state.earlier_infections
                return _by_code(column, np.arange(self.state.day + 1.0))
            case "strain":
                return _by_code(state.strain, np.array(list(spec.strains)))
            case "vaccine":
                names = [vocabulary.NO_VACCINE, *spec.vaccination.vaccines]
                return _by_code(state.vaccine, np.array(names))
        known = [*self.population.traits, *vocabulary.RESERVED]
        raise InputError(
            f"a function reads '{name}', which is no trait or state", suggest(name, known)
        )

    def _days_since(self, last_day: int) -> Array:
        """The days from each numbered day until today."""
        days = self.day - np.arange(max(last_day, self.state.day) + 1.0)
        days[NEVER] = math.inf
        return days

    def in_network(self, relation: str, network: str, among: People) -> People:
        if relation == "member":
            return self.population.in_network(relation, network, among)
        return self.meetings.people(relation, network, among)

    def incidence(self, trait: str | None) -> Scalar | ByLevel:
        cases = np.concatenate([NO_IDS, *self.state.recently_recorded])
        if trait is None:
            return by_run(None, self.copies.tally(cases)[:, None] / self.copies.people * PER_100K)
        levels = self.population.levels(trait)
        rates = levels.count_ids(cases) / np.maximum(levels.sizes, 1) * PER_100K
        return by_run(self.trait(trait), rates)


def _by_code(column: Column, values: Array) -> Scalar | ByLevel:
    return ByLevel(column.trait, values) if column.trait else values[0]
