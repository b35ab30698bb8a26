"""A weighted stock of households, from which a population of any size is drawn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from wavebreak.selection.trait import Array, Trait


@dataclass(frozen=True, eq=False)
class Pool:
    """Households whose members stand one after another in `traits`, the oldest first.

    `weigh` yields, region by region, the households found there and their weights. Alike
    households should be neighbours in that list, as the draw is spread evenly along it.
    """

    sizes: Array
    traits: dict[str, Trait]
    region: str | None
    region_levels: Array
    region_people: Array
    weigh: Callable[[], Iterator[tuple[Array, Array]]]
