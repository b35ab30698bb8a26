"""Puts people in random order within the cells that their traits make."""

import math
from collections.abc import Sequence

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Key, unit
from wavebreak.selection.trait import Array, Trait


def cells_of(traits: Sequence[Trait], ids: Array) -> tuple[Array, int]:
    """Each person's cell, with the last trait counting fastest, and the number of cells."""
    count = math.prod(trait.level_count for trait in traits)
    if count > max([limits.CELLS, *(len(trait.codes) for trait in traits)]):
        raise InputError(f"the traits make {count:,} cells", "Use fewer traits, or bands of them.")
    cells = np.zeros(len(ids), np.uint32)
    for trait in traits:
        _refine(cells, ids, trait.codes, trait.level_count)
    return cells, count


def by_cell(ids: Array, traits: Sequence[Trait], key: Key | None = None) -> tuple[Array, Array]:
    """The ids ordered by cell, and where each cell starts. A key shuffles each cell."""
    ordered, bounds = _sort(ids, *cells_of(traits, ids))
    if key is not None:
        shuffle_within(ordered, bounds, key)
    return ordered, bounds


@kernel
def _refine(cells: Array, ids: Array, codes: Array, count: int) -> None:
    for at in range(len(ids)):
        cells[at] = cells[at] * count + codes[ids[at]]


@kernel
def _sort(ids: Array, cells: Array, count: int) -> tuple[Array, Array]:
    bounds = np.zeros(count + 2, np.uint32)
    for cell in cells:
        bounds[cell + 2] += 1
    for cell in range(count):
        bounds[cell + 2] += bounds[cell + 1]
    ordered = np.empty(len(ids), np.uint32)
    for at in range(len(ids)):
        ordered[bounds[cells[at] + 1]] = ids[at]
        bounds[cells[at] + 1] += 1
    return ordered, bounds[:-1]


@kernel
def shuffle_within(ids: Array, bounds: Array, key: Key) -> None:
    for cell in range(len(bounds) - 1):
        first = np.int64(bounds[cell])
        for at in range(first + 1, np.int64(bounds[cell + 1])):
            other = first + int(unit(key, at) * (at - first + 1))
            ids[at], ids[other] = ids[other], ids[at]


def shuffled(ids: Array, key: Key) -> Array:
    return by_cell(ids, (), key)[0]
