"""Puts people in random order within the cells that their copies and their traits make."""

import math
from collections.abc import Sequence

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Keys, own_key, unit
from wavebreak.selection.people import Copies
from wavebreak.selection.trait import Array, Trait


class TooManyCellsError(Exception):
    """The cells of a whole batch would take far more memory than its people."""


def by_cell(
    ids: Array, traits: Sequence[Trait], copies: Copies, keys: Keys | None = None
) -> tuple[Array, Array]:
    """From rising ids: the ids ordered by copy and cell, with the last trait counting fastest,
    and where each cell starts. Keys shuffle each cell."""
    if traits:
        ordered, bounds = _sort(ids, *_cells(ids, traits, copies))
    else:
        firsts = np.arange(copies.count, dtype=np.uint32) * np.uint32(copies.stride)
        bounds = np.append(np.searchsorted(ids, firsts), len(ids)).astype(np.uint32)
        ordered = ids if keys is None else ids.copy()
    if keys is not None:
        shuffle_within(ordered, bounds, *keys)
    return ordered, bounds


def _cells(ids: Array, traits: Sequence[Trait], copies: Copies) -> tuple[Array, int]:
    levels = [trait.level_count for trait in traits]
    count = copies.count * math.prod(levels)
    if count > max(limits.CELLS, copies.size):
        if copies.count > 1:
            raise TooManyCellsError
        raise InputError(f"the traits make {count:,} cells", "Use fewer traits, or bands of them.")
    cells = copies.copy_of(ids)
    for trait, level_count in zip(traits, levels, strict=True):
        _refine(cells, ids, trait.codes, level_count)
    return cells, count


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
def shuffle_within(ids: Array, bounds: Array, keys: Array, stride: int) -> None:
    """A cell's draws are those of its first person, so they do not depend on where it lies."""
    for cell in range(len(bounds) - 1):
        own = ids[bounds[cell] : bounds[cell + 1]]
        if len(own) > 1:
            key = own_key(keys, stride, own[0])
            for at in range(1, len(own)):
                other = np.uint64(unit(key, at) * (at + 1))
                own[at], own[other] = own[other], own[at]
