"""Counts and comparisons for each level of a trait, such as each state or age group."""

import weakref

import numpy as np

from wavebreak.selection.bits import bit, copy_of, count_ones, word_in_range
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import Copies, People, word_count
from wavebreak.selection.threads import add_shared, in_parts, joined_parts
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
        self._masks = self.masks, self.first, self.offsets

    def count(self, people: People) -> Array:
        if people.is_everyone:
            return self.sizes
        if people.is_nobody:
            return np.zeros_like(self.sizes)
        if self.masks is not None:
            counts = np.zeros(self.sizes.size, np.int64)
            _count_masked(self.copies.words, counts, people.words, *self._masks)
            return counts.reshape(self.shape)
        if 2 * len(people) > self.copies.size:
            return self.sizes - self.count_ids((self.copies.everyone - people).ids())
        return self.count_ids(people.ids())

    def cells(self, ids: Array) -> Array:
        """Each person's run and level, as one number."""
        return _cells(len(ids), ids, self.codes, self.shape[1], self.copies.stride)

    def count_ids(self, ids: Array, weights: Array | None = None) -> Array:
        return np.bincount(self.cells(ids), weights, self.sizes.size).reshape(self.shape)

    def in_own_range(self, codes: Array, low: Array, high: Array) -> People:
        """Those whose code in another column lies in the range given for their level."""
        assert self.masks is not None
        low, high = (np.broadcast_to(end, self.shape).flatten() for end in (low, high))
        return self.copies.filled_by(_in_own_range, codes, low, high, *self._masks)


_known: "weakref.WeakKeyDictionary[Trait, Levels]" = weakref.WeakKeyDictionary()


def has_few_levels(trait: Trait, copies: Copies) -> bool:
    """Whether a count for each run and level is cheaper than asking each person."""
    return trait.levels is not None and len(trait.levels) <= max(copies.people // 8, FEW_LEVELS)


def levels_of(trait: Trait, copies: Copies) -> Levels:
    levels = _known.get(trait)
    if levels is None:
        levels = _known[trait] = Levels(trait, copies)
    return levels


@joined_parts
def _cells(first: int, end: int, all_ids: Array, codes: Array, levels: int, stride: int) -> Array:
    ids = all_ids[first:end]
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


@in_parts
def _count_masked(
    start: int, end: int, counts: Array, words: Array, masks: Array, first: Array, offsets: Array
) -> None:
    for cell in range(len(first)):
        shift = offsets[cell] - first[cell]
        low, high = max(first[cell], start), min(offsets[cell + 1] - shift, end)
        if low < high:
            mask, span, total = masks[low + shift : high + shift], words[low:high], 0
            for word in range(high - low):
                total += count_ones(mask[word] & span[word])
            add_shared(counts, cell, total)


@in_parts
def _in_own_range(
    start: int,
    end: int,
    words: Array,
    codes: Array,
    low: Array,
    high: Array,
    masks: Array,
    first: Array,
    offsets: Array,
) -> None:
    for at in range(np.uint64(start), np.uint64(end)):
        words[at] = 0
    for cell in range(len(first)):
        shift = offsets[cell] - first[cell]
        if low[cell] <= high[cell]:
            for word in range(max(first[cell], start), min(offsets[cell + 1] - shift, end)):
                inside = word_in_range(codes, word, low[cell], high[cell])
                words[word] |= masks[word + shift] & inside
