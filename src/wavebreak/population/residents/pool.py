"""A weighted stock of households, from which a population of any size is drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wavebreak.selection.trait import Array, Trait


class Households(NamedTuple):
    """Those of one region, from small to large. Alike households should be neighbours, as the
    draw is spread evenly along them."""

    first_members: Array
    sizes: Array
    cumulative: Array  # How many up to and including each are expected for one person.
    up_to_size: Array  # The same, by size.

    @classmethod
    def weighted(cls, first_members: Array, sizes: Array, weights: Array) -> "Households":
        cumulative = np.cumsum(weights) / ((weights * sizes).sum() or 1)
        ends = np.searchsorted(sizes, np.arange(sizes[-1] + 1), side="right")
        return cls(first_members, sizes, cumulative, np.append(0, cumulative)[ends])


@dataclass(frozen=True, eq=False)
class Pool:
    """The members of each household stand one after another in `traits`, the oldest first."""

    traits: dict[str, Trait]
    region: str | None
    region_levels: Array
    region_people: Array
    households_of: Callable[[int], Households]
