"""Finds people for posts, such as the teachers of classes, as near to them as can be."""

from collections.abc import Iterator, Sequence

import numpy as np

from wavebreak.errors import InputError
from wavebreak.population.shuffle import by_cell, shuffle_within
from wavebreak.selection.draws import Keys
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait


def _places(ids: Array, near: Sequence[Trait], copies: Copies) -> Array:
    """Each person's copy and level of the first trait, as one number."""
    places = copies.copy_of(ids).astype(np.int64)
    return places * near[0].level_count + near[0].codes[ids] if near else places


def hire(posts: Array, pool: People, near: Sequence[Trait], keys: Keys) -> Array:
    """Someone else for each post: from its own place if any are left, or else from the next wider
    one. A post is given by a person who lives there, and the posts are in the order of their
    places. Each copy's pool must be large enough."""
    places = _places(posts, near, pool.copies)
    candidates, starts = by_cell(pool.ids(), near[:1], pool.copies, keys)
    pick = starts[places] + ranks(places)
    local = pick < starts[places + 1]
    hired = np.empty(len(places), np.uint32)
    hired[local] = candidates[pick[local]]
    if not local.all():
        spare = pool.minus(hired[local])
        hired[~local] = hire(posts[~local], spare, near[1:], keys.derive("elsewhere"))
    return hired


def ranks(rising: Array) -> Array:
    """How many equal values precede each."""
    starts = _starts(rising)
    return np.arange(len(rising)) - np.repeat(starts[:-1], np.diff(starts))


def _starts(rising: Array) -> Array:
    return np.append(np.flatnonzero(np.diff(rising, prepend=-1)), len(rising))


def with_staff(
    ids: Array,
    bounds: Array,
    pool: People,
    per_group: int,
    near: Trait | None,
    sessions: int,
    keys: Keys,
) -> Iterator[tuple[Array, Array]]:
    """The groups of each session. A place employs staff once, and deals them out each time."""
    bounds = bounds[np.append(True, bounds[1:] > bounds[:-1])]
    firsts, copies = ids[bounds[:-1]], pool.copies
    groups, qualify = copies.tally(firsts), pool.counts()
    for copy in np.flatnonzero(qualify < groups * per_group):
        raise InputError(
            f"{groups[copy]:,} groups need {groups[copy] * per_group:,} staff, but "
            f"{qualify[copy]:,} qualify",
            "Widen staff.who, lower staff.per_group, or simulate more people.",
        )
    nearby = [near] if near else []
    places = np.repeat(_places(firsts, nearby, copies), per_group)
    posts = np.argsort(places, kind="stable")
    staff = hire(firsts[posts // per_group], pool, nearby, keys)
    same_place = _starts(places[posts]).astype(np.uint32)
    new_bounds = (bounds + per_group * np.arange(len(bounds))).astype(np.uint32)
    seats = new_bounds[posts // per_group + 1] - 1 - posts % per_group
    with_seats = np.insert(ids, np.repeat(bounds[1:].astype(np.int64), per_group), 0)
    for session in range(sessions):
        shuffle_within(staff, same_place, *keys.derive("session", session))
        with_seats[seats] = staff
        yield with_seats.copy(), new_bounds
