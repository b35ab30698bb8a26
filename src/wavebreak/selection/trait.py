"""A fixed trait, stored as small integer codes into a sorted list of levels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def code_type(levels: int) -> np.dtype[Any]:
    """The narrowest unsigned type that tells this many levels apart."""
    return np.min_scalar_type(max(levels - 1, 0))


@dataclass(frozen=True, eq=False)
class Trait:
    """Person i has the value `levels[codes[i]]`.

    Levels are numbers in rising order, texts in any order, or (False, True). A group column such
    as the household has `levels = None`: its codes are the values.
    """

    codes: Array
    levels: Array | None = None
    highest: Array | None = None  # The highest code of each 64 people, where that is kept.

    @classmethod
    def from_values(cls, values: Array) -> "Trait":
        levels, codes = np.unique(values, return_inverse=True)
        return cls(codes.astype(code_type(len(levels))), levels)

    @property
    def level_count(self) -> int:
        return int(self.codes.max(initial=0)) + 1 if self.levels is None else len(self.levels)

    @property
    def labels(self) -> list[str]:
        """The levels as they are written in tables."""
        levels = np.arange(self.level_count) if self.levels is None else self.levels
        return [
            f"{level:.12g}" if isinstance(level, float) else str(level) for level in levels.tolist()
        ]

    def values(self) -> Array:
        return self.codes if self.levels is None else self.levels[self.codes]
