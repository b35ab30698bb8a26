"""Counts and comparisons for each level of a trait, such as each state or age group."""

import weakref

import numpy as np

from wavebreak.selection.bits import bit, copy_of, count_ones, word_in_range
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import Copies, People, word_count
from wavebreak.selection.trait import Array, Trait

MAX_BITS_PER_PERSON = 12
FEW_LEVELS = 128


class Levels:
    """Each level's people in each run as bits, from its first word to its last.

    People are ordered by region, so 412 counties take one bit a person, and six age groups six.
    A trait that would take more has no such masks, and is counted person by person.
    All counts are indexed by run and level.
    """

    def __init__(self, trait: Trait, copies: Copies) -> None:
        self.codes, self.copies = trait.codes, copies
        self.shape = copies.count, trait.level_count
        layout = (*self.shape, copies.stride, copies.people)
        sizes, self.first, last = _spans(trait.codes, *layout)
        self.sizes = sizes.reshape(self.shape)
        self.offsets = np.concatenate([[0], np.cumsum(np.maximum(last - self.first + 1, 0))])
        self.masks = None
        if self.offsets[-1] <= MAX_BITS_PER_PERSON * word_count(copies.size) + 2 * len(last):
            self.masks = _masks(self.codes, *layout, self.first, self.offsets)

    def count(self, people: People) -> Array:
        if people.is_everyone:
            return self.sizes
        if people.is_nobody:
            return np.zeros_like(self.sizes)
        if self.masks is not None:
            counts = _count_masked(people.words, self.masks, self.first, self.offsets)
            return counts.reshape(self.shape)
        if 2 * len(people) > self.copies.size:
            return self.sizes - self.count_ids((self.copies.everyone - people).ids())
        return self.count_ids(people.ids())

    def cells(self, ids: Array) -> Array:
        """Each person's run and level, as one number."""
        return _cells(ids, self.codes, self.shape[1], self.copies.stride)

    def count_ids(self, ids: Array, weights: Array | None = None) -> Array:
        return np.bincount(self.cells(ids), weights, self.sizes.size).reshape(self.shape)

    def in_own_range(self, codes: Array, low: Array, high: Array) -> People:
        """Those whose code in another column lies in the range given for their level."""
        assert self.masks is not None
        low, high = (np.broadcast_to(end, self.shape).flatten() for end in (low, high))
        words = _in_own_range(codes, low, high, self.masks, self.first, self.offsets)
        return People(words, self.copies)


_known: "weakref.WeakKeyDictionary[Trait, Levels]" = weakref.WeakKeyDictionary()


def has_few_levels(trait: Trait, copies: Copies) -> bool:
    """Whether a count for each run and level is cheaper than asking each person."""
    return trait.levels is not None and len(trait.levels) <= max(copies.people // 8, FEW_LEVELS)


def levels_of(trait: Trait, copies: Copies) -> Levels:
    levels = _known.get(trait)
    if levels is None:
        levels = _known[trait] = Levels(trait, copies)
    return levels


@kernel
def _cells(ids: Array, codes: Array, levels: int, stride: int) -> Array:
    cells = np.empty(len(ids), np.int64)
    for at in range(len(ids)):
        cells[at] = copy_of(ids[at], stride) * levels + codes[ids[at]]
    return cells


@kernel
def _spans(
    codes: Array, runs: int, levels: int, stride: int, people: int
) -> tuple[Array, Array, Array]:
    sizes = np.zeros(runs * levels, np.int64)
    first = np.zeros(runs * levels, np.int64)
    last = np.zeros(runs * levels, np.int64)
    for run in range(runs):
        for person in range(run * stride, run * stride + people):
            cell = run * levels + codes[person]
            if sizes[cell] == 0:
                first[cell] = person >> 6
            last[cell] = person >> 6
            sizes[cell] += 1
    for cell in range(len(sizes)):
        last[cell] -= sizes[cell] == 0
    return sizes, first, last


@kernel
def _masks(
    codes: Array, runs: int, levels: int, stride: int, people: int, first: Array, offsets: Array
) -> Array:
    masks = np.zeros(offsets[-1], np.uint64)
    for run in range(runs):
        for person in range(run * stride, run * stride + people):
            cell = run * levels + codes[person]
            masks[offsets[cell] + (person >> 6) - first[cell]] |= bit(person)
    return masks


@kernel
def _count_masked(words: Array, masks: Array, first: Array, offsets: Array) -> Array:
    counts = np.zeros(len(first), np.int64)
    for cell in range(len(first)):
        mask = masks[offsets[cell] : offsets[cell + 1]]
        span = words[first[cell] :]
        total = 0
        for word in range(len(mask)):
            total += count_ones(mask[word] & span[word])
        counts[cell] = total
    return counts


@kernel
def _in_own_range(
    codes: Array, low: Array, high: Array, masks: Array, first: Array, offsets: Array
) -> Array:
    words = np.zeros((len(codes) + 63) // 64, np.uint64)
    for cell in range(len(first)):
        if low[cell] <= high[cell]:
            for at in range(offsets[cell], offsets[cell + 1]):
                word = first[cell] + at - offsets[cell]
                words[word] |= masks[at] & word_in_range(codes, word, low[cell], high[cell])
    return words
