"""What is due on which day, so that nobody counts down."""

import numpy as np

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
        first = int(days.min())
        offsets = days - first
        counts = np.bincount(offsets)
        # Narrow keys are sorted by radix, in linear time.
        entries = entries[
            np.argsort(offsets.astype(np.min_scalar_type(len(counts))), kind="stable")
        ]
        end = 0
        for offset, count in enumerate(counts.tolist()):
            if count:
                self._by_day.setdefault(first + offset, []).append(
                    entries[end : end + count].copy()
                )
                end += count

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
