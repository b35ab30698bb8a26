"""A set of people, one bit each: all of Germany's 2.3 million fit in a processor's cache."""

import functools
import operator
from collections.abc import Iterable

import numpy as np

from wavebreak.selection.bits import (
    ONE,
    ZERO,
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


class Copies:
    """The copies of a population that lie side by side in a batch, one for each run.

    Person i of copy c has the id `c * stride + i`. The stride is whole words, and the ids between
    one copy's last person and the next copy's first belong to nobody.
    """

    def __init__(self, people: int, count: int = 1) -> None:
        self.people = people
        self.count = count
        self.stride = word_count(people) * 64
        self.size = (count - 1) * self.stride + people  # The length of an array by id.
        words = np.full((count, word_count(people)), 2**64 - 1, np.uint64)
        words[:, -1] >>= np.uint64(-people % 64)
        self.everyone = People(words.ravel(), self)
        self.everyone.is_everyone = True
        self.nobody = People(np.zeros(words.size, np.uint64), self)
        self.nobody.is_nobody = True

    def copy_of(self, ids: Array) -> Array:
        return ids // np.uint32(self.stride)

    def for_each(self, by_copy: Array, ids: Array) -> Array:
        """A number that may differ between copies, for each of these people."""
        return by_copy.take(self.copy_of(ids)) if np.size(by_copy) > 1 else by_copy

    def tally(self, ids: Array) -> Array:
        """How many of these people each copy has."""
        if self.count == 1:
            return np.array([len(ids)])
        return np.bincount(self.copy_of(ids), minlength=self.count)

    def one_each(self, values: Array | float, kind: type) -> Array:
        """A value for each copy, from one for each or one for all."""
        filled: Array = np.empty(self.count, kind)
        filled[:] = values
        return filled

    def whole(self, chosen: Array) -> "People":
        """Everyone in the chosen copies."""
        if chosen.all() or not chosen.any():
            return self.everyone if chosen.all() else self.nobody
        words = self.everyone.words.reshape(self.count, -1) * chosen.reshape(-1, 1)
        return People(words.ravel(), self)

    def with_ids(self, ids: Array) -> "People":
        return self.nobody.plus(ids)

    def where(self, mask: Array) -> "People":
        return self.in_range(mask.view(np.uint8), 1, 1)

    def in_range(self, codes: Array, low: Array | int, high: Array | int) -> "People":
        """Those whose code is from `low` to `high`, which may differ between copies."""
        ends = self.one_each(low, np.int64), self.one_each(high, np.int64)
        return People(_in_range(codes, *ends, self.everyone.words), self)

    def in_high_range(self, trait: Trait, low: int, high: int) -> "People":
        """For recent days in a column of days, most of which need not be read."""
        assert trait.highest is not None and low > 0
        return People(_in_high_range(trait.codes, trait.highest, low, high), self)

    def with_levels(self, codes: Array, chosen: Array) -> "People":
        """`chosen` is indexed by copy and code."""
        return People(_with_levels(codes, chosen, self.stride, self.people), self)


class People:
    """Never changed once made. `nobody` and `everyone` are marked as such, which lets the
    operators skip the work for rules that do not bind. An empty set need not be `nobody`."""

    __slots__ = ("copies", "is_everyone", "is_nobody", "words")

    def __init__(self, words: Array, copies: Copies) -> None:
        self.words = words
        self.copies = copies
        self.is_nobody = False
        self.is_everyone = False

    def __and__(self, other: "People") -> "People":
        if self.is_nobody or other.is_everyone or other is self:
            return self
        if other.is_nobody or self.is_everyone:
            return other
        return People(self.words & other.words, self.copies)

    def __or__(self, other: "People") -> "People":
        if self.is_everyone or other.is_nobody or other is self:
            return self
        if other.is_everyone or self.is_nobody:
            return other
        return People(self.words | other.words, self.copies)

    def __sub__(self, other: "People") -> "People":
        if self.is_nobody or other.is_nobody:
            return self
        if other.is_everyone or other is self:
            return self.copies.nobody
        return People(_without(self.words, other.words), self.copies)

    def __len__(self) -> int:
        return 0 if self.is_nobody else _count(self.words)

    def counts(self) -> Array:
        """How many each copy has."""
        if self.is_nobody:
            return np.zeros(self.copies.count, np.int64)
        return _count_by_copy(self.words, self.copies.count)

    def ids(self) -> Array:
        return NO_IDS if self.is_nobody else _ids(self.words, len(self))

    def mask(self) -> Array:
        """By id: 1 for these people, and 0 for others."""
        return np.unpackbits(self.words.view(np.uint8), count=self.copies.size, bitorder="little")

    def contains(self, ids: Array) -> Array:
        return _contains(self.words, ids)

    def plus(self, ids: Array) -> "People":
        return People(_plus(self.words, ids), self.copies) if len(ids) else self

    def minus(self, ids: Array) -> "People":
        return self - self.copies.with_ids(ids)

    def marked(self) -> "People":
        """The same people, as `nobody` or `everyone` if that is who they are."""
        copies, count = self.copies, len(self)
        if count in (0, copies.people * copies.count):
            return copies.everyone if count else copies.nobody
        return self


def union(sets: Iterable[People], copies: Copies) -> People:
    return functools.reduce(operator.or_, sets, copies.nobody)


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
def _count_by_copy(words: Array, copies: int) -> Array:
    counts, each = np.empty(copies, np.int64), len(words) // copies
    for copy in range(copies):
        own, total = words[copy * each : (copy + 1) * each], 0
        for word in range(each):
            total += count_ones(own[word])
        counts[copy] = total
    return counts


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
def _in_range(codes: Array, low: Array, high: Array, everyone: Array) -> Array:
    words, each = np.empty(len(everyone), np.uint64), len(everyone) // len(low)
    for copy in range(len(low)):
        first, last, lowest, highest = copy * each, (copy + 1) * each, low[copy], high[copy]
        for word in range(first, last):
            words[word] = word_in_range(codes, word, lowest, highest) if lowest <= highest else ZERO
        words[last - 1] &= everyone[last - 1]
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
def _with_levels(codes: Array, chosen: Array, stride: int, people: int) -> Array:
    words = np.zeros((len(codes) + 63) // 64, np.uint64)
    for copy in range(len(chosen)):
        for person in range(copy * stride, copy * stride + people):
            words[person >> 6] |= bit(person) * np.uint64(chosen[copy, codes[person]])
    return words
