"""Forms groups and pairs. Each way gives ids ordered by group, and where each group starts."""

from collections.abc import Iterator, Sequence

import numpy as np

from wavebreak.population.shuffle import by_cell
from wavebreak.selection.bits import bit, word_of
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Keys, as_unit, chance, own_key, unit
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array, Trait

TRIES_TO_FIT = 8


def by_column(members: People, column: Trait) -> tuple[Array, Array]:
    """People whose cell is empty are in no group."""
    ids = members.ids()
    if (levels := column.levels) is not None:
        filled = ~np.isnan(levels) if levels.dtype.kind == "f" else levels != ""
        if not np.all(filled):
            ids = ids[filled[column.codes[ids]]]
    return by_cell(ids, [column], members.copies)


def of_equal_size(
    members: People, within: Sequence[Trait], near: Trait | None, size: float, keys: Keys
) -> tuple[Array, Array]:
    traits = [*within, near] if near else within
    ordered, bounds = by_cell(members.ids(), traits, members.copies, keys)
    return _cut_evenly(ordered, bounds, near.level_count if near else 1, size)


@kernel
def _cut_evenly(ids: Array, cells: Array, places: int, target: float) -> tuple[Array, Array]:
    """Each stratum is `places` cells. They fill whole groups first, and pool what is left."""
    result = np.empty_like(ids)
    left_over = np.empty_like(ids)
    bounds = np.zeros(len(ids) + 1, np.uint32)
    groups = 0
    for stratum in range(0, len(cells) - 1, places):
        filled = np.int64(cells[stratum])
        people = np.int64(cells[stratum + places]) - filled
        if people == 0:
            continue
        count = max(1, int(people / target + 0.5))
        first_group = groups
        for group in range(1, count + 1):
            bounds[first_group + group] = filled + people * group // count
        waiting = 0
        for cell in range(stratum, stratum + places):
            at, end = np.int64(cells[cell]), np.int64(cells[cell + 1])
            while groups < first_group + count and bounds[groups + 1] - filled <= end - at:
                groups += 1
                while filled < bounds[groups]:
                    result[filled] = ids[at]
                    filled, at = filled + 1, at + 1
            for rest in range(at, end):
                left_over[waiting] = ids[rest]
                waiting += 1
        for rest in range(waiting):
            result[filled + rest] = left_over[rest]
        groups = first_group + count
    return result, bounds[: groups + 1].copy()


def by_contacts(
    members: People, within: Sequence[Trait], near: Trait | None, shares: Array, keys: Keys
) -> tuple[Array, Array]:
    """The share of people with k contacts is in groups of k + 1."""
    traits = [*within, near] if near else within
    ordered, cells = by_cell(members.ids(), traits, members.copies, keys)
    strata = np.ascontiguousarray(cells[:: near.level_count if near else 1])
    weights = np.cumsum(shares / np.arange(1, len(shares) + 1))
    return ordered, cut_at_random(strata, weights / weights[-1], keys.derive("sizes").by_run)


@kernel
def cut_at_random(strata: Array, cumulative: Array, keys: Array) -> Array:
    """A size that does not fit is owed to the copy's next stratum, so that small strata keep large
    groups as common as they should be."""
    bounds = np.zeros(strata[-1] + 1, np.uint32)
    groups, each = 0, (len(strata) - 1) // len(keys)
    for copy in range(len(keys)):
        owed, drawn = np.zeros(len(cumulative) + 1, np.int64), 0
        for end in strata[copy * each + 1 : (copy + 1) * each + 1]:
            debt = len(cumulative)
            while bounds[groups] < end:
                room = np.int64(end) - np.int64(bounds[groups])
                while debt > 0 and (debt > room or owed[debt] == 0):
                    debt -= 1
                size = debt
                owed[debt] -= 1
                for _ in range(TRIES_TO_FIT if debt == 0 else 0):
                    uniform, size = unit(keys[copy], drawn), 1
                    drawn += 1
                    while cumulative[size - 1] <= uniform:
                        size += 1
                    if size <= room:
                        break
                    owed[size] += 1
                bounds[groups + 1] = bounds[groups] + min(size, room)
                groups += 1
    return bounds[: groups + 1]


def in_pairs(
    members: People, shares: Array, rounds: int, near: Trait | None, near_share: float, keys: Keys
) -> Iterator[tuple[Array, Array]]:
    ids, copies = members.ids(), members.copies
    partners = _draw_counts(ids, np.cumsum(shares), *keys)
    ids, partners = ids[partners > 0], partners[partners > 0]
    for round_ in range(rounds):
        joining = People(np.zeros_like(members.words), copies)
        _join(joining.words, ids, partners, rounds, *keys.derive(round_, "joins"))
        local = chance(keys.derive(round_, "near"), near_share if near else 0, joining)
        close, odd_ones = _paired(local, [near] if near else [], keys.derive(round_))
        far, _ = _paired((joining - local).plus(odd_ones), [], keys.derive(round_, "far"))
        paired = np.concatenate([close, far])
        yield paired, np.arange(0, len(paired) + 1, 2, dtype=np.uint32)


def _paired(people: People, within: Sequence[Trait], keys: Keys) -> tuple[Array, Array]:
    """Partners next to each other, and those who are left over."""
    ordered, cells = by_cell(people.ids(), within, people.copies, keys)
    odd_ones = cells[1:][np.diff(cells) % 2 == 1] - 1
    return np.delete(ordered, odd_ones), ordered[odd_ones]


@kernel
def _draw_counts(ids: Array, cumulative: Array, keys: Array, stride: int) -> Array:
    counts = np.zeros(len(ids), np.uint8)
    for at in range(len(ids)):
        uniform, count = as_unit(own_key(keys, stride, ids[at])), 0
        for number in range(len(cumulative) - 1):
            count += uniform >= cumulative[number]
        counts[at] = count
    return counts


@kernel
def _join(words: Array, ids: Array, partners: Array, rounds: int, keys: Array, stride: int) -> None:
    for at in range(len(ids)):
        joins = as_unit(own_key(keys, stride, ids[at])) * rounds < partners[at]
        words[word_of(ids[at])] |= bit(ids[at]) * np.uint64(joins)
