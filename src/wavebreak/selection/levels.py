"""Counts and comparisons for each level of a trait, such as each state or age group."""

import weakref

import numpy as np

from wavebreak.selection.bits import ONE, bit, count_ones, lowest_one, word_in_range
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import People, everyone, word_count
from wavebreak.selection.trait import Array, Trait

MAX_BITS_PER_PERSON = 12


class Levels:
    """Each level's people as bits, from its first word to its last.

    People are ordered by region, so 412 counties take one bit a person, and six age groups six.
    A trait that would take more has no such masks, and is counted person by person.
    """

    def __init__(self, trait: Trait) -> None:
        self.codes = trait.codes
        self.sizes, self.first, last = _spans(trait.codes, trait.level_count)
        self.offsets = np.concatenate([[0], np.cumsum(np.maximum(last - self.first + 1, 0))])
        self.masks = None
        if self.offsets[-1] <= MAX_BITS_PER_PERSON * word_count(len(self.codes)) + 2 * len(last):
            self.masks = _masks(self.codes, self.first, self.offsets)

    def count(self, people: People) -> Array:
        if people.is_everyone:
            return self.sizes
        if people.is_nobody:
            return np.zeros_like(self.sizes)
        if self.masks is not None:
            return _count_masked(people.words, self.masks, self.first, self.offsets)
        if 2 * len(people) > people.size:
            return self.sizes - self.count(everyone(people.size) - people)
        return _count_each(people.words, self.codes, len(self.sizes))

    def count_ids(self, ids: Array, weights: Array | None = None) -> Array:
        return np.bincount(self.codes.take(ids), weights, len(self.sizes))

    def in_own_range(self, codes: Array, low: Array, high: Array) -> People:
        """Those whose code in another column lies in the range given for their level."""
        assert self.masks is not None
        words = _in_own_range(codes, low, high, self.masks, self.first, self.offsets)
        return People(words, len(codes))


_known: "weakref.WeakKeyDictionary[Trait, Levels]" = weakref.WeakKeyDictionary()


def levels_of(trait: Trait) -> Levels:
    if trait not in _known:
        _known[trait] = Levels(trait)
    return _known[trait]


@kernel
def _spans(codes: Array, count: int) -> tuple[Array, Array, Array]:
    sizes = np.zeros(count, np.int64)
    first = np.zeros(count, np.int64)
    last = np.full(count, -1, np.int64)
    for person in range(len(codes)):
        level = codes[person]
        if sizes[level] == 0:
            first[level] = person >> 6
        last[level] = person >> 6
        sizes[level] += 1
    return sizes, first, last


@kernel
def _masks(codes: Array, first: Array, offsets: Array) -> Array:
    masks = np.zeros(offsets[-1], np.uint64)
    for person in range(len(codes)):
        level = codes[person]
        masks[offsets[level] + (person >> 6) - first[level]] |= bit(person)
    return masks


@kernel
def _count_masked(words: Array, masks: Array, first: Array, offsets: Array) -> Array:
    counts = np.zeros(len(first), np.int64)
    for level in range(len(first)):
        mask = masks[offsets[level] : offsets[level + 1]]
        span = words[first[level] :]
        total = 0
        for word in range(len(mask)):
            total += count_ones(mask[word] & span[word])
        counts[level] = total
    return counts


@kernel
def _count_each(words: Array, codes: Array, count: int) -> Array:
    counts = np.zeros(count, np.int64)
    for word in range(len(words)):
        bits = words[word]
        while bits:
            counts[codes[word * 64 + lowest_one(bits)]] += 1
            bits &= bits - ONE
    return counts


@kernel
def _in_own_range(
    codes: Array, low: Array, high: Array, masks: Array, first: Array, offsets: Array
) -> Array:
    words = np.zeros((len(codes) + 63) // 64, np.uint64)
    for level in range(len(first)):
        if low[level] <= high[level]:
            for at in range(offsets[level], offsets[level + 1]):
                word = first[level] + at - offsets[level]
                words[word] |= masks[at] & word_in_range(codes, word, low[level], high[level])
    return words
