"""The people who have some codes of a column, remembered for as long as they are asked for."""

import threading
from collections.abc import Callable, Hashable

import numpy as np

from wavebreak.selection.levels import levels_of
from wavebreak.selection.people import People, everyone, nobody
from wavebreak.selection.trait import Array, Trait

REMEMBERED_SETS = 48


class ColumnSets:
    def __init__(self, size: int) -> None:
        self.everyone = everyone(size)
        self.nobody = nobody(size)
        self._sets: dict[Hashable, People] = {}
        self._lock = threading.Lock()

    def in_range(self, trait: Trait, low: int, high: int) -> People:
        if low > high:
            return self.nobody
        if low == 0 and trait.levels is not None and high == len(trait.levels) - 1:
            return self.everyone
        span = int(low), int(high)
        if trait.highest is None:
            return self._remembered((trait, span), lambda: People.in_range(trait.codes, *span))
        if low == 0:
            return self.everyone - self.in_range(trait, high + 1, np.iinfo(trait.codes.dtype).max)
        return self._remembered((trait, span), lambda: People.in_high_range(trait, *span))

    def with_levels(self, trait: Trait, chosen: Array) -> People:
        picked = chosen.nonzero()[0]
        if len(picked) in (0, len(chosen)):
            return self.everyone if len(picked) else self.nobody
        if picked[-1] - picked[0] + 1 == len(picked):
            return self.in_range(trait, picked[0], picked[-1])
        return self._remembered((trait, chosen.tobytes()), lambda: _scattered(trait, chosen))

    def in_own_range(self, trait: Trait, by: Trait, low: Array, high: Array) -> People:
        """With a range for each level of another trait."""
        return self._remembered(
            (trait, by, low.tobytes(), high.tobytes()),
            lambda: levels_of(by).in_own_range(trait.codes, low, high),
        )

    def _remembered(self, key: Hashable, make: Callable[[], People]) -> People:
        """A column that changes gets a new `Trait`, so what is remembered stays true."""
        people = self._sets.get(key)
        people = make() if people is None else people
        with self._lock:
            self._sets.pop(key, None)
            self._sets[key] = people
            if len(self._sets) > REMEMBERED_SETS:
                del self._sets[next(iter(self._sets))]
        return people


def _scattered(trait: Trait, chosen: Array) -> People:
    if trait.levels is not None and (levels := levels_of(trait)).masks is not None:
        high = np.where(chosen, len(chosen) - 1, -1)
        return levels.in_own_range(trait.codes, np.zeros_like(high), high)
    return People.with_levels(trait.codes, chosen)
