"""How memberships are stored: sparsely, and found from a person in constant time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.selection.bits import ONE, bit, count_ones, has, put, word_of
from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.people import Copies, People, word_count
from wavebreak.selection.trait import Array


def laid_out(rows: Array, copies: Copies) -> Array:
    """An array by id, from a row for each copy or one row for all."""
    if copies.count == 1:
        return rows.ravel()
    padded = np.zeros((copies.count, copies.stride), rows.dtype)
    padded[:, : copies.people] = rows
    return padded.ravel()[: copies.size]


def copies_as_rows(by_id: Array, copies: Copies) -> Array:
    """A view without the ids that belong to nobody."""
    return sliding_window_view(by_id, copies.people)[:: copies.stride]


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups of one session or round. Those who are alone in theirs take one bit."""

    members: People
    grouped: People  # Members who have company. Each has a slot, in the order of their ids.
    slots_before: Array  # By word of `grouped`.
    first: Array  # By slot: where the person's group starts in `ids`.
    size: Array  # By slot.
    ids: Array

    @classmethod
    def of(cls, ids: Array, bounds: Array, copies: Copies) -> "Groups":
        """From ids ordered by group, and where each group starts."""
        grouped, company, largest = _with_company(ids, bounds, word_count(copies.size))
        if largest > limits.GROUP_SIZE:
            raise InputError(
                f"a group has {largest:,} members, and the limit is {limits.GROUP_SIZE:,}",
                'So many people mix at random: use type = "random".',
            )
        members = copies.with_ids(ids).marked()
        accompanied = members if company == len(ids) else People(grouped, copies)
        return cls(members, accompanied, *_slots(ids, bounds, grouped, company))

    def mates(self, of: People) -> People:
        """Those who share a group with one of these people, other than themselves."""
        if of.is_nobody:
            return of
        ids = (of & self.grouped).ids()
        words = _mates(ids, self.grouped.words, self.slots_before, self.first, self.size, self.ids)
        return People(words, of.copies)

    def places(self) -> tuple[Array, Array]:
        """For those in `ids`: where their group starts, and its size."""
        slots = _slots_of(self.ids, self.grouped.words, self.slots_before)
        return self.first[slots], self.size[slots]


@dataclass(frozen=True, eq=False)
class Cells:
    """The members of a random network, ordered by copy and by the cells of its mixing traits."""

    members: People
    ids: Array
    bounds: Array


@inlined
def slot_of(person: Any, grouped: Array, slots_before: Array) -> Any:
    word = word_of(person)
    return np.uint64(slots_before[word] + count_ones(grouped[word] & (bit(person) - ONE)))


@kernel
def _with_company(ids: Array, bounds: Array, words: int) -> tuple[Array, int, int]:
    grouped = np.zeros(words, np.uint64)
    company = largest = 0
    for group in range(len(bounds) - 1):
        size: Any = np.int64(bounds[group + 1] - bounds[group])
        largest = max(largest, size)
        if size > 1:
            company += size
            for at in range(bounds[group], bounds[group + 1]):
                put(grouped, ids[at])
    return grouped, company, largest


@kernel
def _slots(ids: Array, bounds: Array, grouped: Array, company: int) -> tuple[Array, ...]:
    slots_before = np.zeros(len(grouped), np.uint32)
    for word in range(1, len(grouped)):
        slots_before[word] = slots_before[word - 1] + count_ones(grouped[word - 1])
    first = np.empty(company, np.uint32)
    sizes = np.empty(company, np.uint16)
    kept = np.empty(company, np.uint32)
    filled = 0
    for group in range(len(bounds) - 1):
        size: Any = np.int64(bounds[group + 1] - bounds[group])
        if size > 1:
            for place in range(size):
                person = ids[bounds[group] + place]
                slot = slot_of(person, grouped, slots_before)
                first[slot], sizes[slot], kept[filled + place] = filled, size, person
            filled += size
    return slots_before, first, sizes, kept


@kernel
def _slots_of(ids: Array, grouped: Array, slots_before: Array) -> Array:
    slots = np.empty(len(ids), np.uint32)
    for at in range(len(ids)):
        slots[at] = slot_of(ids[at], grouped, slots_before)
    return slots


@kernel
def _mates(
    of: Array, grouped: Array, slots_before: Array, first: Array, size: Array, ids: Array
) -> Array:
    mates = np.zeros(len(grouped), np.uint64)
    walked_twice = np.zeros(len(grouped), np.uint64)
    for person in of:
        if has(walked_twice, person):
            continue
        # Two walks, by different members, reach everyone in a group.
        second_walk = has(mates, person)
        slot = slot_of(person, grouped, slots_before)
        for at in range(first[slot], first[slot] + size[slot]):
            if ids[at] != person:
                put(mates, ids[at])
            if second_walk:
                put(walked_twice, ids[at])
    return mates
