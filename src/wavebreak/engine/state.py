"""All that changes in a run. With the model and the population, it is enough to go on."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from wavebreak.engine.calendar import Calendar
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import People, nobody
from wavebreak.selection.trait import Array, Trait

# Days are numbered so that a column of days can start as zeros.
NEVER, LONG_AGO, FIRST_DAY = 0, 1, 2
NARROW_COLUMNS = ("strain", "doses", "vaccine")

Series = tuple[str, str, str]  # Outcome, by, and group. A trait's groups are the array's columns.


class State:
    def __init__(self, size: int) -> None:
        self.size = size
        self.day = FIRST_DAY  # The next day to simulate.
        self.sets: dict[str, People] = {}
        self.columns: dict[str, Array] = {}  # A number for each person, made when first written.
        self.arrays: dict[str, Array] = {}
        self.calendars: defaultdict[str, Calendar] = defaultdict(Calendar)
        self.ledger: dict[Series, Array] = {}
        self._as_traits: dict[str, Trait] = {}
        self._highest: dict[str, Array] = {}

    def __getitem__(self, name: str) -> People:
        return self.sets.get(name, nobody(self.size))

    def __setitem__(self, name: str, people: People) -> None:
        self.sets[name] = people

    def writable(self, name: str) -> Array:
        self._highest.pop(name, None)
        return self._changing(name)

    def _changing(self, name: str) -> Array:
        self._as_traits.pop(name, None)
        if name not in self.columns:
            self.columns[name] = np.zeros(
                self.size, np.uint8 if name in NARROW_COLUMNS else np.uint16
            )
        return self.columns[name]

    def at(self, name: str, ids: Array) -> Array:
        return (
            self.columns[name].take(ids) if name in self.columns else np.zeros(len(ids), np.uint8)
        )

    def stamp(self, name: str, ids: Array, days: Array | None = None) -> None:
        """Note that something happens to these people today, or on their own days."""
        if len(ids):
            column = self._changing(name)
            if name not in self._highest:
                self._highest[name] = np.maximum.reduceat(column, np.arange(0, self.size, 64))
            days = (
                np.full(len(ids), self.day, np.uint16) if days is None else days.astype(np.uint16)
            )
            _write(column, self._highest[name], ids, days)

    def as_trait(self, name: str) -> Trait:
        """The same object until the column is written, so that sets made from it can be kept."""
        return self._as_traits.setdefault(
            name, Trait(self.columns[name], None, self._highest.get(name))
        )

    def to_arrays(self) -> dict[str, Array]:
        parts: dict[str, Mapping[str, Any]] = {
            "set": {name: one.words for name, one in self.sets.items() if not one.is_nobody},
            "column": self.columns,
            "array": self.arrays,
            "calendar": {name: one.to_array() for name, one in self.calendars.items()},
            "ledger": {json.dumps(key): values for key, values in self.ledger.items()},
        }
        flat = {f"{kind}/{name}": one for kind, part in parts.items() for name, one in part.items()}
        return {"day": np.array(self.day), **flat}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], size: int) -> "State":
        state = cls(size)
        for key, array in arrays.items():
            match key.split("/", 1):
                case ["day"]:
                    state.day = int(array)
                case ["set", name]:
                    state[name] = People(array, size)
                case ["column", name]:
                    state.columns[name] = array
                case ["array", name]:
                    state.arrays[name] = array
                case ["calendar", name]:
                    state.calendars[name] = Calendar.from_array(array)
                case ["ledger", name]:
                    state.ledger[tuple(json.loads(name))] = array
        return state


@kernel
def _write(column: Array, highest: Array, ids: Array, days: Array) -> None:
    for at in range(len(ids)):
        column[ids[at]] = days[at]
        highest[ids[at] >> 6] = max(highest[ids[at] >> 6], days[at])
