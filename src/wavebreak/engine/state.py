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
from wavebreak.selection.words import ONE, lowest_one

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

    def __getitem__(self, name: str) -> People:
        return self.sets.get(name, nobody(self.size))

    def __setitem__(self, name: str, people: People) -> None:
        self.sets[name] = people

    def writable(self, name: str) -> Array:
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

    def stamp(self, name: str, who: People | Array) -> None:
        """Note that something happens to these people today."""
        if not isinstance(who, People):
            if len(who):
                self.writable(name)[who] = self.day
        elif not who.is_nobody:
            _fill(self.writable(name), who.words, self.day)

    def as_trait(self, name: str) -> Trait:
        """The same object until the column is written, so that sets made from it can be kept."""
        return self._as_traits.setdefault(name, Trait(self.columns[name]))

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
def _fill(column: Array, words: Array, value: int) -> None:
    for word in range(len(words)):
        bits = words[word]
        while bits:
            column[word * 64 + lowest_one(bits)] = value
            bits &= bits - ONE
