"""A set of people, one bit each: all of Germany's 2.3 million fit in a processor's cache."""

import functools
import operator
from collections.abc import Iterable

import numpy as np

from wavebreak.selection.bits import (
    ONE,
    bit,
    count_ones,
    has,
    lowest_one,
    nonzero_words,
    put,
    word_in_range,
)
from wavebreak.selection.compiled import kernel
from wavebreak.selection.trait import Array, Trait

NO_IDS = np.empty(0, np.uint32)
BLIND_WRITES = 4


def word_count(size: int) -> int:
    return (size + 63) // 64


class People:
    """Never changed once made. `nobody` and `everyone` are single objects, which lets the
    operators skip the work for rules that do not bind."""

    __slots__ = ("is_everyone", "is_nobody", "size", "words")

    def __init__(self, words: Array, size: int) -> None:
        self.words = words
        self.size = size
        self.is_nobody = False
        self.is_everyone = False

    @staticmethod
    def from_ids(ids: Array, size: int) -> "People":
        return nobody(size).plus(ids)

    @staticmethod
    def from_mask(mask: Array) -> "People":
        return People.in_range(mask.view(np.uint8), 1, 1)

    @staticmethod
    def in_range(codes: Array, low: int, high: int) -> "People":
        return People(_in_range(codes, low, high), len(codes))

    @staticmethod
    def in_high_range(trait: Trait, low: int, high: int) -> "People":
        """For recent days in a column of days, most of which need not be read."""
        assert trait.highest is not None
        return People(_in_high_range(trait.codes, trait.highest, low, high), len(trait.codes))

    @staticmethod
    def with_levels(codes: Array, chosen: Array) -> "People":
        return People(_with_levels(codes, chosen), len(codes))

    def __and__(self, other: "People") -> "People":
        if self.is_nobody or other.is_everyone:
            return self
        if other.is_nobody or self.is_everyone:
            return other
        return People(self.words & other.words, self.size)

    def __or__(self, other: "People") -> "People":
        if self.is_everyone or other.is_nobody:
            return self
        if other.is_everyone or self.is_nobody:
            return other
        return People(self.words | other.words, self.size)

    def __sub__(self, other: "People") -> "People":
        if self.is_nobody or other.is_nobody:
            return self
        if other.is_everyone or other is self:
            return nobody(self.size)
        return People(_without(self.words, other.words), self.size)

    def __len__(self) -> int:
        return 0 if self.is_nobody else self.size if self.is_everyone else _count(self.words)

    def ids(self) -> Array:
        return NO_IDS if self.is_nobody else _ids(self.words, len(self))

    def contains(self, ids: Array) -> Array:
        return _contains(self.words, ids)

    def plus(self, ids: Array) -> "People":
        return People(_plus(self.words, ids), self.size) if len(ids) else self

    def minus(self, ids: Array) -> "People":
        return self - People.from_ids(ids, self.size)


@functools.lru_cache(maxsize=4)
def nobody(size: int) -> People:
    people = People(np.zeros(word_count(size), np.uint64), size)
    people.is_nobody = True
    return people


@functools.lru_cache(maxsize=4)
def everyone(size: int) -> People:
    words = np.full(word_count(size), 2**64 - 1, np.uint64)
    words[-1] >>= np.uint64(-size % 64)
    people = People(words, size)
    people.is_everyone = True
    return people


def union(sets: Iterable[People], size: int) -> People:
    return functools.reduce(operator.or_, sets, nobody(size))


@kernel
def _without(words: Array, others: Array) -> Array:
    result = np.empty(len(words), np.uint64)
    for word in range(len(words)):
        result[word] = words[word] & ~others[word]
    return result


@kernel
def _count(words: Array) -> int:
    total = 0
    for word in range(len(words)):
        total += count_ones(words[word])
    return total


@kernel
def _ids(words: Array, count: int) -> Array:
    ids = np.empty(count + BLIND_WRITES, np.uint32)
    found = 0
    for block in range((len(words) + 63) // 64):
        occupied = nonzero_words(words, block)
        while occupied:
            word = block * 64 + lowest_one(occupied)
            occupied &= occupied - ONE
            bits = words[word]
            end = found + count_ones(bits)
            # Writing a few ids blindly is quicker than a branch that is often mispredicted.
            while found < end:
                for at in range(BLIND_WRITES):
                    ids[found + at] = word * 64 + lowest_one(bits)
                    bits &= bits - ONE
                found += BLIND_WRITES
            found = end
    return ids[:count]


@kernel
def _contains(words: Array, ids: Array) -> Array:
    result = np.empty(len(ids), np.bool_)
    for at in range(len(ids)):
        result[at] = has(words, ids[at])
    return result


@kernel
def _plus(words: Array, ids: Array) -> Array:
    result = words.copy()
    for person in ids:
        put(result, person)
    return result


@kernel
def _in_range(codes: Array, low: int, high: int) -> Array:
    words = np.empty((len(codes) + 63) // 64, np.uint64)
    for word in range(len(words)):
        words[word] = word_in_range(codes, word, low, high)
    return words


@kernel
def _in_high_range(codes: Array, highest: Array, low: int, high: int) -> Array:
    words = np.zeros(len(highest), np.uint64)
    for block in range((len(words) + 63) // 64):
        worth_reading = word_in_range(highest, block, low, np.iinfo(highest.dtype).max)
        while worth_reading:
            word = block * 64 + lowest_one(worth_reading)
            worth_reading &= worth_reading - ONE
            words[word] = word_in_range(codes, word, low, high)
    return words


@kernel
def _with_levels(codes: Array, chosen: Array) -> Array:
    words = np.zeros((len(codes) + 63) // 64, np.uint64)
    for person in range(len(codes)):
        words[person >> 6] |= bit(person) * np.uint64(chosen[codes[person]])
    return words
