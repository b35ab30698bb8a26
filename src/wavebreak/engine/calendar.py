"""What is due on which day, so that nobody counts down."""

import itertools

import numpy as np

from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array

CODE_BITS = 8
NOTHING, NO_CODES = np.empty(0, np.int64), np.empty(0, np.uint8)


class Calendar:
    """An entry is a person and a small code, packed into one number."""

    def __init__(self) -> None:
        self._by_day: dict[int, list[Array]] = {}

    def add(self, days: Array, ids: Array, codes: Array | int = 0) -> None:
        self.add_entries(days, ids.astype(np.int64) << CODE_BITS | codes)

    def add_entries(self, days: Array, entries: Array) -> None:
        if not len(days):
            return
        first, bounds, entries = _sorted(np.asarray(days, np.int64), entries)
        for day, (start, end) in enumerate(itertools.pairwise(bounds.tolist()), first):
            if end > start:
                self._by_day.setdefault(day, []).append(entries[start:end].copy())

    def pop(self, day: int) -> tuple[Array, Array]:
        """The ids and codes due on this day, in the order in which they were added."""
        if day not in self._by_day:
            return NO_IDS, NO_CODES
        entries = np.concatenate(self._by_day.pop(day))
        return (entries >> CODE_BITS).astype(np.uint32), entries.astype(np.uint8)

    def cancel(self, people: People, after: int) -> None:
        for day, parts in self._by_day.items():
            if day > after:
                entries = np.concatenate(parts)
                parts[:] = [entries[~people.contains((entries >> CODE_BITS).astype(np.uint32))]]

    def to_array(self) -> Array:
        parts = [(day, part) for day, parts in sorted(self._by_day.items()) for part in parts]
        days = np.repeat([day for day, _ in parts], [len(part) for _, part in parts])
        return np.stack([days.astype(np.int64), np.concatenate([NOTHING, *(p for _, p in parts)])])

    @classmethod
    def from_array(cls, array: Array) -> "Calendar":
        calendar = cls()
        calendar.add_entries(array[0], array[1])
        return calendar


@kernel
def _sorted(days: Array, entries: Array) -> tuple[int, Array, Array]:
    """The first day, where each day's entries start, and the entries by day, in a stable order."""
    first = last = days[0]
    for day in days:
        first, last = min(first, day), max(last, day)
    bounds = np.zeros(last - first + 3, np.uint64)
    for day in days:
        bounds[np.uint64(day - first + 2)] += np.uint64(1)
    for at in range(2, len(bounds)):
        bounds[at] += bounds[at - 1]
    ordered = np.empty(len(days), np.int64)
    for at in range(len(days)):
        next_free = np.uint64(days[at] - first + 1)
        ordered[bounds[next_free]] = entries[at]
        bounds[next_free] += np.uint64(1)
    return first, bounds[:-1], ordered
