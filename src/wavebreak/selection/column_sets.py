"""The people who have some codes of a column, remembered for as long as they are asked for."""

import numpy as np

from wavebreak.selection.caching import Memo
from wavebreak.selection.levels import has_few_levels, levels_of
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait

REMEMBERED_SETS, SETS_OF_THE_STATE = 56, 4


class ColumnSets:
    """A column that changes gets a new `Trait`, so what is remembered stays true."""

    def __init__(self, copies: Copies) -> None:
        self.copies = copies
        self.remembered = Memo(REMEMBERED_SETS)
        self._of_the_state = Memo(SETS_OF_THE_STATE)  # Few last longer than a day.

    def in_range(self, trait: Trait, low: int, high: int) -> People:
        copies = self.copies
        if low > high:
            return copies.nobody
        if low == 0 and trait.levels is not None and high == len(trait.levels) - 1:
            return copies.everyone
        span = int(low), int(high)
        if trait.highest is None:
            return self.remembered((trait, span), lambda: copies.in_range(trait.codes, *span))
        if low == 0:
            return copies.everyone - self.in_range(trait, high + 1, np.iinfo(trait.codes.dtype).max)
        return self._of_the_state((trait, span), lambda: copies.in_high_range(trait, *span))

    def with_levels(self, trait: Trait | None, chosen: Array) -> People:
        """`chosen` is indexed by level, or by run and level."""
        if trait is None:
            return self.copies.whole(chosen[:, 0])
        if chosen.ndim == 2 and (chosen == chosen[0]).all():
            chosen = chosen[0]
        if chosen.ndim == 1:
            picked = chosen.nonzero()[0]
            if len(picked) in (0, len(chosen)):
                return self.copies.everyone if len(picked) else self.copies.nobody
            if picked[-1] - picked[0] + 1 == len(picked):
                return self.in_range(trait, picked[0], picked[-1])
        return self.remembered((trait, chosen.tobytes()), lambda: self._scattered(trait, chosen))

    def in_own_range(self, trait: Trait, by: Trait | None, low: Array, high: Array) -> People:
        """With a range for each level of another trait, for each run, or for both."""

        def make() -> People:
            if by is None:
                return self.copies.in_range(trait.codes, low[:, 0], high[:, 0])
            return levels_of(by, self.copies).in_own_range(trait.codes, low, high)

        return self.remembered((trait, by, low.tobytes(), high.tobytes()), make)

    def _scattered(self, trait: Trait, chosen: Array) -> People:
        copies = self.copies
        if has_few_levels(trait, copies) and (levels := levels_of(trait, copies)).masks is not None:
            high = np.where(chosen, chosen.shape[-1] - 1, -1)
            return levels.in_own_range(trait.codes, np.zeros_like(high), high)
        by_run = np.broadcast_to(chosen, (copies.count, chosen.shape[-1])).copy()
        return copies.with_levels(trait.codes, by_run)
