"""Forms groups and pairs. Each way gives ids ordered by group, and where each group starts."""

from collections.abc import Iterator, Sequence

import numpy as np

from wavebreak.errors import InputError
from wavebreak.population.shuffle import by_cell, shuffled
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Key, Keys, chance, make_key, personal_unit, unit
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array, Trait

TRIES_TO_FIT = 8


def by_column(ids: Array, column: Trait) -> tuple[Array, Array]:
    """People whose cell is empty are in no group."""
    if (levels := column.levels) is not None:
        filled = ~np.isnan(levels) if levels.dtype.kind == "f" else levels != ""
        if not np.all(filled):
            ids = ids[filled[column.codes[ids]]]
    return by_cell(ids, [column])


def of_equal_size(
    ids: Array, within: Sequence[Trait], near: Trait | None, size: float, key: Key
) -> tuple[Array, Array]:
    ordered, bounds = by_cell(ids, [*within, near] if near else within, key)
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
    ids: Array, within: Sequence[Trait], near: Trait | None, shares: Array, key: Key
) -> tuple[Array, Array]:
    """The share of people with k contacts is in groups of k + 1."""
    ordered, cells = by_cell(ids, [*within, near] if near else within, key)
    strata = np.ascontiguousarray(cells[:: near.level_count if near else 1])
    weights = np.cumsum(shares / np.arange(1, len(shares) + 1))
    return ordered, _cut_at_random(strata, weights / weights[-1], make_key(key, "sizes"))


@kernel
def _cut_at_random(strata: Array, cumulative: Array, key: Key) -> Array:
    """A size that does not fit is owed to the next stratum, so that small strata keep large groups
    as common as they should be."""
    bounds = np.zeros(strata[-1] + 1, np.uint32)
    owed = np.zeros(len(cumulative) + 1, np.int64)
    groups = drawn = 0
    for end in strata[1:]:
        debt = len(cumulative)
        while bounds[groups] < end:
            room = np.int64(end) - np.int64(bounds[groups])
            while debt > 0 and (debt > room or owed[debt] == 0):
                debt -= 1
            size = debt
            owed[debt] -= 1
            for _ in range(TRIES_TO_FIT if debt == 0 else 0):
                uniform, size = unit(key, drawn), 1
                drawn += 1
                while cumulative[size - 1] <= uniform:
                    size += 1
                if size <= room:
                    break
                owed[size] += 1
            bounds[groups + 1] = bounds[groups] + min(size, room)
            groups += 1
    return bounds[: groups + 1]


def with_staff(
    ids: Array,
    bounds: Array,
    pool: Array,
    per_group: int,
    near: Trait | None,
    sessions: int,
    key: Key,
) -> Iterator[tuple[Array, Array]]:
    """The groups of each session. A place employs staff once, and deals them out each time."""
    groups = len(bounds) - 1
    if len(pool) < groups * per_group:
        raise InputError(
            f"{groups:,} groups need {groups * per_group:,} staff, but {len(pool):,} qualify",
            "Widen staff.who, lower staff.per_group, or simulate more people.",
        )
    post_group = np.repeat(np.arange(groups, dtype=np.uint32), per_group)
    post_place = (
        near.codes[ids[bounds[post_group]]] if near else np.zeros(len(post_group), np.uint8)
    )
    by_place = np.argsort(post_place, kind="stable")
    post_group, post_place = post_group[by_place], post_place[by_place]
    candidates, places = by_cell(pool, [near] if near else [], key)
    pick = places[post_place] + np.arange(len(post_place)) - np.searchsorted(post_place, post_place)
    local = pick < places[post_place.astype(np.int64) + 1]
    staff = np.empty(len(post_group), np.uint32)
    staff[local] = candidates[pick[local]]
    if not local.all():
        spare = shuffled(np.delete(candidates, pick[local]), make_key(key, "elsewhere"))
        staff[~local] = spare[: (~local).sum()]
    new_bounds = (bounds + per_group * np.arange(groups + 1)).astype(np.uint32)
    for session in range(sessions):
        posts = np.arange(len(staff), dtype=np.uint32)
        dealt, _ = by_cell(posts, [Trait(post_place)], make_key(key, session))
        yield np.insert(ids, bounds[post_group + 1].astype(np.int64), staff[dealt]), new_bounds


def in_pairs(
    members: People, shares: Array, rounds: int, near: Trait | None, near_share: float, key: Key
) -> Iterator[tuple[Array, Array]]:
    ids = members.ids()
    partners = _draw_counts(ids, np.cumsum(shares), key)
    ids, partners = ids[partners > 0], partners[partners > 0]
    for round_ in range(rounds):
        joining = ids[_joins(ids, partners, rounds, make_key(key, round_, "joins"))]
        everyone = members.copies.with_ids(joining)
        local = chance(
            Keys.single(make_key(key, round_, "near")), near_share if near else 0, everyone
        )
        ordered, places = by_cell(local.ids(), [near] if near else [], make_key(key, round_))
        odd_ones = places[1:][np.diff(places) % 2 == 1] - 1
        others = np.concatenate([ordered[odd_ones], (everyone - local).ids()])
        others = shuffled(others, make_key(key, round_, "far"))
        paired = np.concatenate([np.delete(ordered, odd_ones), others[: len(others) // 2 * 2]])
        yield paired, np.arange(0, len(paired) + 1, 2, dtype=np.uint32)


@kernel
def _draw_counts(ids: Array, cumulative: Array, key: Key) -> Array:
    counts = np.zeros(len(ids), np.uint8)
    for at in range(len(ids)):
        uniform = personal_unit(key, ids[at])
        for bound in cumulative[:-1]:
            counts[at] += uniform >= bound
    return counts


@kernel
def _joins(ids: Array, partners: Array, rounds: int, key: Key) -> Array:
    joins = np.empty(len(ids), np.bool_)
    for at in range(len(ids)):
        joins[at] = unit(key, ids[at]) * rounds < partners[at]
    return joins
