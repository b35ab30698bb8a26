"""A set of people, one bit each: all of Germany's 2.3 million fit in a processor's cache."""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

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
from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.threads import add_shared, in_parts, joined_parts
from wavebreak.selection.trait import Array, Trait

NO_IDS = np.empty(0, np.uint32)
BLIND_WRITES = 4
BOTH, EITHER, FIRST_ALONE = range(3)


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
        self.words = count * word_count(people)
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

    def filled_by(self, fill: Callable[..., None], *arguments: Any) -> "People":
        """From a kernel `in_parts` that writes each word of the set."""
        words = np.empty(self.words, np.uint64)
        fill(self.words, words, *arguments)
        return People(words, self)

    def with_ids(self, ids: Array) -> "People":
        return self.nobody.plus(ids)

    def where(self, mask: Array) -> "People":
        return self.in_range(mask.view(np.uint8), 1, 1)

    def in_range(self, codes: Array, low: Array | int, high: Array | int) -> "People":
        """Those whose code is from `low` to `high`, which may differ between copies."""
        ends = self.one_each(low, np.int64), self.one_each(high, np.int64)
        return self.filled_by(_in_range, codes, *ends, self.everyone.words)

    def in_high_range(self, trait: Trait, low: int, high: int) -> "People":
        """For recent days in a column of days, most of which need not be read."""
        assert trait.highest is not None and low > 0
        return self.filled_by(_in_high_range, trait.codes, trait.highest, low, high)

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
        return self.copies.filled_by(_combine, BOTH, self.words, other.words)

    def __or__(self, other: "People") -> "People":
        if self.is_everyone or other.is_nobody or other is self:
            return self
        if other.is_everyone or self.is_nobody:
            return other
        return self.copies.filled_by(_combine, EITHER, self.words, other.words)

    def __sub__(self, other: "People") -> "People":
        if self.is_nobody or other.is_nobody:
            return self
        if other.is_everyone or other is self:
            return self.copies.nobody
        return self.copies.filled_by(_combine, FIRST_ALONE, self.words, other.words)

    def __len__(self) -> int:
        return 0 if self.is_nobody else sum(self.counts().tolist())

    def counts(self) -> Array:
        """How many each copy has."""
        return self.counts_among(self)

    def counts_among(self, others: "People") -> Array:
        counts = np.zeros(self.copies.count, np.int64)
        if not (self.is_nobody or others.is_nobody):
            _count(len(self.words), counts, self.words, others.words)
        return counts

    def ids(self) -> Array:
        """In rising order."""
        return NO_IDS if self.is_nobody else _ids(len(self.words), self.words)

    def mask(self) -> Array:
        """By id: 1 for these people, and 0 for others."""
        return np.unpackbits(self.words.view(np.uint8), count=self.copies.size, bitorder="little")

    def contains(self, ids: Array) -> Array:
        return _contains(len(ids), self.words, ids)

    def plus(self, ids: Array) -> "People":
        return self.copies.filled_by(_plus, self.words, ids) if len(ids) else self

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


@in_parts
def _combine(first: int, end: int, words: Array, way: int, left: Array, right: Array) -> None:
    result, one, other = words[first:end], left[first:end], right[first:end]
    if way == EITHER:
        for word in range(end - first):
            result[word] = one[word] | other[word]
    else:
        flip = ZERO if way == BOTH else ~ZERO
        for word in range(end - first):
            result[word] = one[word] & (other[word] ^ flip)


@inlined
def part_of_copy(copy: int, each: int, first: int, end: int) -> tuple[int, int]:
    """Those of the words from `first` to before `end` that belong to this copy."""
    return max(copy * each, first), min((copy + 1) * each, end)


@in_parts
def _count(first: int, end: int, counts: Array, left: Array, right: Array) -> None:
    each = len(left) // len(counts)
    for copy in range(first // each, (end + each - 1) // each):
        start, stop = part_of_copy(copy, each, first, end)
        total = 0
        for word in range(np.uint64(start), np.uint64(stop)):
            total += count_ones(left[word] & right[word])
        add_shared(counts, copy, total)


@joined_parts
def _ids(first: int, end: int, all_words: Array) -> Array:
    words, count = all_words[first:end], 0
    for word in range(len(words)):
        count += count_ones(words[word])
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
                    ids[np.uint64(found + at)] = (first + word) * 64 + lowest_one(bits)
                    bits &= bits - ONE
                found += BLIND_WRITES
            found = end
    return ids[:count]


@joined_parts
def _contains(first: int, end: int, words: Array, all_ids: Array) -> Array:
    ids = all_ids[first:end]
    result = np.empty(len(ids), np.bool_)
    for at in range(len(ids)):
        result[at] = has(words, ids[at])
    return result


@in_parts
def _plus(first: int, end: int, words: Array, before: Array, ids: Array) -> None:
    for word in range(np.uint64(first), np.uint64(end)):
        words[word] = before[word]
    for person in ids:
        if first <= person >> 6 < end:
            put(words, person)


@in_parts
def _in_range(
    first: int, end: int, words: Array, codes: Array, low: Array, high: Array, everyone: Array
) -> None:
    each = len(words) // len(low)
    for copy in range(first // each, (end + each - 1) // each):
        start, stop = part_of_copy(copy, each, first, end)
        lowest, highest = low[copy], high[copy]
        for word in range(start, stop):
            words[word] = word_in_range(codes, word, lowest, highest) if lowest <= highest else ZERO
        if stop > start:
            words[stop - 1] &= everyone[stop - 1]


@in_parts
def _in_high_range(
    first: int, end: int, words: Array, codes: Array, highest: Array, low: int, high: int
) -> None:
    for block in range((first + 63) // 64, (end + 63) // 64):
        worth_reading = word_in_range(highest, block, low, np.iinfo(highest.dtype).max)
        if worth_reading == ~ZERO:
            for word in range(block * 64, block * 64 + 64):
                words[word] = word_in_range(codes, word, low, high)
            continue
        for at in range(np.uint64(block * 64), np.uint64(min(block * 64 + 64, len(words)))):
            words[at] = 0
        while worth_reading:
            word = block * 64 + lowest_one(worth_reading)
            worth_reading &= worth_reading - ONE
            words[word] = word_in_range(codes, word, low, high)


@kernel
def _with_levels(codes: Array, chosen: Array, stride: int, people: int) -> Array:
    words = np.zeros((len(codes) + 63) // 64, np.uint64)
    for copy in range(len(chosen)):
        for person in range(copy * stride, copy * stride + people):
            words[person >> 6] |= bit(person) * np.uint64(chosen[copy, codes[person]])
    return words
