"""All that changes in a batch of runs. With the model and the population, it is enough to go on.

Every write is counted, and what was worked out from the state holds only until the next one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavebreak.engine.calendar import Calendar
from wavebreak.engine.gathering import Gathering
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait

# Days are numbered so that a column of days can start as zeros.
NEVER, EARLIEST_DAY = 0, 2
LAST_DAY = np.iinfo(np.uint16).max
SeriesKey = tuple[str, str, str]  # Outcome, by, and group.


@dataclass
class Writes:
    count: int = 0


class Column:
    """A small whole number for each person. It is 0, and takes no memory, until it is written."""

    def __init__(self, size: int, kind: type, writes: Writes) -> None:
        self._size, self._kind, self._writes = size, kind, writes
        self._trait: Trait | None = None

    @property
    def trait(self) -> Trait | None:
        """A new object after each write, so that sets made from the old one are not used again."""
        return self._trait

    def at(self, ids: Array) -> Array:
        return self._trait.codes.take(ids) if self._trait else np.zeros(len(ids), self._kind)

    def write(self, ids: Array, values: Array | int) -> None:
        if len(ids):
            if self._trait is None:
                self.restore(np.zeros(self._size, self._kind))
            assert self._trait is not None and self._trait.highest is not None
            each: Array = np.empty(len(ids), self._kind)
            each[:] = values
            _write(self._trait.codes, self._trait.highest, ids, each)
            self._trait = Trait(self._trait.codes, None, self._trait.highest)
            self._writes.count += 1

    def restore(self, values: Array) -> None:
        highest: Array = np.zeros((self._size + 63) // 64, self._kind)
        if values.any():
            highest = np.maximum.reduceat(values, np.arange(0, self._size, 64))
        self._trait = Trait(values, None, highest)
        self._writes.count += 1

    def within(self, low: int, high: int, copies: Copies) -> People:
        """Those whose number is from `low`, which is above 0, to `high`."""
        if self._trait is None or high < low:
            return copies.nobody
        return copies.in_high_range(self._trait, low, high)


@kernel
def _write(column: Array, highest: Array, ids: Array, values: Array) -> None:
    for at in range(len(ids)):
        column[ids[at]] = values[at]
        highest[ids[at] >> 6] = max(highest[ids[at] >> 6], values[at])


@dataclass
class Generations:
    """What R is worked out from. `reproduction.py` says how."""

    infections: Array | None = None  # [day, run, group], summed from the first day of the burn-in
    offspring: list[Array] = field(default_factory=list)  # Recent days: [2, bin, run, group]
    infectiousness: Array | None = None  # [bin, run]


@dataclass
class LineListDay:
    day: int
    infections: Array  # Rows: the infected, their source, its day of infection, strain and origin.
    origins: list[str]


class State:
    def __init__(self, copies: Copies, first_day: int) -> None:
        self.writes = Writes()
        self.copies = copies
        self.first_day = first_day  # Of the burn-in. The days before it hold the past.
        self.day = first_day  # The next day to simulate.
        nobody = copies.nobody

        # Health.
        self.stages: Mapping[str, People] = {}
        self.infected = nobody
        self.infectious = nobody
        self.symptomatic = nobody
        self.dead = nobody
        self.without_contacts = nobody
        self.infection_day = self.new_column()
        self.strain = self.new_column(np.uint8)
        self.earlier_infections = self.new_column()  # Their number.
        self.infectious_from = self.new_column()  # It may lie ahead.
        self.last_infectious_from = 0
        self.symptom_onset = self.new_column()
        self.seeds_due = Calendar()
        self.stages_due = Calendar()
        self.planned = nobody  # Those whose plan is kept, by stage, in the next two.
        self.planned_way: dict[str, Column] = {}
        self.planned_wait: dict[str, Column] = {}
        self.transmission_blocked = self.new_column()  # In parts of `protection.WHOLE`.
        self.treatment_day: dict[str, Column] = {}  # The latest, by treatment.

        # Immunity. The day of an infection or dose moves to `earlier_…` when another follows it.
        self.ever_infected = nobody
        self.recovered = nobody  # Those of them whose `immunity_days` have not run out.
        self.immunity_drawn = nobody  # Those who have their own day in `immunity_ends`.
        self.immunity_ends = self.new_column()
        self.earlier_immunity_ends: dict[str, Column] = {}  # By strain.
        self.immune = nobody
        self.protected: Mapping[str, People] = {}  # By vaccine.
        self.earlier_infection_day: dict[str, Column] = {}  # By strain.
        self.earlier_dose_day: dict[str, Column] = {}  # By vaccine.

        # Vaccination.
        self.vaccinated = nobody
        self.doses = self.new_column(np.uint8)
        self.vaccine = self.new_column(np.uint8)  # The latest, counted from 1.
        self.dose_day = self.new_column()
        self.doses_in_stock: dict[str, Array] = {}  # By vaccine and run, with fractions.
        self.protection_due = Calendar()
        self.queue_keys: dict[str, Array] = {}  # By purpose, if an earlier release drew the queue.

        # Tests.
        self.rapid_test = self.new_column()
        self.rapid_test_due = self.new_column()  # Where tests go to others, with `same_number`.
        self.positive_rapid_test = self.new_column()
        self.ever_rapid_tested = nobody
        self.infected_yesterday: Array = np.zeros(copies.count, np.int64)
        self.awaiting_pcr = nobody
        self.backlog = nobody
        self.backlog_positive = nobody
        self.sample_day = self.new_column()
        self.sampled_infection = self.new_column()  # Its day, if another infection has followed.
        self.results_due = Calendar()
        self.positive_pcr = self.new_column()
        self.negative_pcr = self.new_column()
        self.known_case = nobody
        self.recently_recorded: tuple[Array, ...] = ()  # The ids of each day.

        # Responses.
        self.triggers: Mapping[str, Array] = {}  # [on or streak, run, region]
        self.gatherings: list[Gathering] = []  # Of the days that tracing may ask about.
        self.contacts_due = Calendar()
        self.traced = self.new_column()

        # Results.
        self.ledger: dict[SeriesKey, Array] = {}  # [day, run], or [day, run, level]
        # By outcome and breakdown: [days from today, run] or [days from today, run, level].
        self.expected_ahead: dict[tuple[str, str], Array] = {}
        self.generations = Generations()
        self.line_list: list[LineListDay] = []
        self.detections: list[Array] = []  # Rows: person, day of infection, day of the result.

    def new_column(self, kind: type = np.uint16) -> Column:
        return Column(self.copies.size, kind, self.writes)

    def stage(self, name: str) -> People:
        return self.stages.get(name, self.copies.nobody)

    def _counted_write(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
        self.writes.count += 1


# Set from outside, or mypy would let any misspelt field pass.
State.__setattr__ = State._counted_write  # type: ignore[assignment,method-assign]
