"""Drawing an exact number of people, in whole households, from a pool."""

from typing import Any

import numpy as np

from wavebreak.population.layout import copies_as_rows
from wavebreak.population.residents.districts import Districts
from wavebreak.population.residents.pool import Pool
from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.draws import Keys, unit
from wavebreak.selection.people import Copies
from wavebreak.selection.trait import Array, Trait, code_type

PEOPLE_AT_ONCE = 1 << 16  # Keeps the 64-bit temporaries in the cache.


def draw_residents(
    pool: Pool, districts: Districts | None, quotas: Array, seeds: Array
) -> dict[str, Trait]:
    """So many people of each region for each seed, ordered by region, district and household."""
    copies = Copies(int(quotas.sum()), len(seeds))
    household, members = np.zeros(copies.size, np.uint32), np.zeros(copies.size, np.uint32)
    start = 0
    for region, people in enumerate(quotas.tolist()):
        stock = pool.households_of(region)
        if people:
            keys = Keys(seeds, copies.stride).derive("households", region)
            _draw(household, members, start, people, *keys, *stock)
            start += people
    traits = {"household": Trait(household)}
    for name, trait in pool.traits.items():
        traits[name] = Trait(np.empty(copies.size, trait.codes.dtype), trait.levels)
        for first in range(0, copies.size, PEOPLE_AT_ONCE):
            some = slice(first, first + PEOPLE_AT_ONCE)
            traits[name].codes[some] = trait.codes.take(members[some])
    if pool.region:
        traits[pool.region] = _in_turn(pool.region_levels, np.tile(quotas, (len(seeds), 1)), copies)
    if districts:
        counts = districts.divide(quotas, copies_as_rows(household, copies))
        traits[districts.name] = _in_turn(districts.levels, counts, copies)
    return traits


def _in_turn(levels: Array, counts: Array, copies: Copies) -> Trait:
    """From the people by copy and level."""
    counts[:-1, -1] += copies.stride - copies.people
    codes = np.tile(np.arange(len(levels), dtype=code_type(len(levels))), copies.count)
    return Trait(np.repeat(codes, counts.ravel()), levels)


@inlined
def _first_above(cumulative: Array, value: float, start: Any) -> Any:
    """It steps on from `start`, and is quickest where that is near."""
    at, last = start, len(cumulative) - 1
    while at + 64 < last and cumulative[at + 64] <= value:
        at += 64
    while at + 8 < last and cumulative[at + 8] <= value:
        at += 8
    while at < last and cumulative[at] <= value:
        at += 1
    return at


@kernel
def _draw(
    household: Array,
    members: Array,
    start: int,
    people: int,
    keys: Array,
    stride: int,
    first_members: Array,
    sizes: Array,
    cumulative: Array,
    up_to_size: Array,
) -> None:
    """Fills a region of each copy with numbers of households, and with members of the pool."""
    drawn, largest = np.empty(people + 2, np.uint32), len(up_to_size) - 1
    for copy in range(len(keys)):
        key, count, missing, pick = keys[copy], 0, people, 0
        # Systematic sampling: each household appears as often as expected, give or take one.
        offset = unit(key, 0)
        for _ in range(int(cumulative[-1] * people + 1 - offset)):
            pick = _first_above(cumulative, (count + offset) / people, pick)
            other = np.uint64(unit(key, count + 1) * (count + 1))
            drawn[count] = drawn[other]
            drawn[other] = pick
            count, missing = count + 1, missing - sizes[pick]
        while missing < 0:
            count -= 1
            missing += sizes[drawn[count]]
        while missing > 0:
            # One that fills the gap, or else a smaller one, or else any, which is cut.
            low, high = up_to_size[min(missing - 1, largest)], up_to_size[min(missing, largest)]
            if low == high:
                low, high = 0.0, high if high > 0 else cumulative[-1]
            pick = _first_above(cumulative, low + unit(~key, 2 * count) * (high - low), 0)
            missing -= sizes[pick]
            place = count if missing < 0 else int(unit(~key, 2 * count + 1) * (count + 1))
            drawn[count] = drawn[place]
            drawn[place] = pick
            count += 1
        person = copy * stride + start
        end, number = person + people, np.int64(household[person - 1]) + 1 if start else 0
        for at in range(count):
            first = first_members[drawn[at]]
            for member in range(first, first + min(sizes[drawn[at]], end - person)):
                household[person], members[person] = number + at, member
                person += 1
