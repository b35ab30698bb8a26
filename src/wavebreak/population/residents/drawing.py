"""Drawing an exact number of people, in whole households, from a pool."""

import numpy as np

from wavebreak.population.residents.districts import Districts, apportion
from wavebreak.population.residents.pool import Pool
from wavebreak.selection.trait import Array, Trait, code_type

HOUSEHOLDS_AT_ONCE = 1 << 16  # Keeps the 64-bit temporaries in the cache.


def draw_residents(
    pool: Pool, districts: Districts | None, people: int, seed: int
) -> dict[str, Trait]:
    """The traits of `people` people, ordered by region, district and household."""
    traits = {"household": Trait(np.empty(people, np.uint32))}
    for name, trait in pool.traits.items():
        traits[name] = Trait(np.empty(people, trait.codes.dtype), trait.levels)
    quotas = apportion(people, pool.region_people)
    starts = np.cumsum(quotas) - quotas
    households = 0
    for region, (candidates, weights) in enumerate(pool.weigh()):
        if quotas[region]:
            rng = np.random.default_rng([seed, region])
            drawn = _draw_households(pool.sizes, candidates, weights, int(quotas[region]), rng)
            place = slice(starts[region], starts[region] + quotas[region])
            columns = {name: trait.codes[place] for name, trait in traits.items()}
            _copy_members(pool, drawn, households, columns)
            households += len(drawn)
    if pool.region:
        traits[pool.region] = _in_runs(pool.region_levels, quotas)
    if districts:
        counts = districts.divide(quotas, traits["household"].codes)
        traits[districts.name] = _in_runs(districts.levels, counts)
    return traits


def _in_runs(levels: Array, counts: Array) -> Trait:
    return Trait(np.repeat(np.arange(len(levels), dtype=code_type(len(levels))), counts), levels)


def _draw_households(
    all_sizes: Array, candidates: Array, weights: Array, people: int, rng: np.random.Generator
) -> Array:
    """Households in random order. They hold `people`, or more if only a cut can make it exact."""
    sizes = all_sizes[candidates]
    # Systematic sampling: each household appears as often as expected, give or take one.
    expected = np.cumsum(weights) * (people / (weights * sizes).sum())
    copies = np.diff(np.floor(expected + rng.random()).astype(np.int64), prepend=0)
    missing = people - int(copies @ sizes)
    while missing:
        fits = weights * (sizes == missing)
        if not fits.any():
            fits = weights * (sizes < missing)
        if not fits.any():
            if missing > 0:
                break
            fits = copies.astype(float)
        pick, step = rng.choice(len(sizes), p=fits / fits.sum()), 1 if missing > 0 else -1
        copies[pick] += step
        missing -= step * int(sizes[pick])
    drawn = np.repeat(candidates.astype(np.uint32), copies)
    rng.shuffle(drawn)
    if missing:
        last = rng.choice(candidates, p=weights / weights.sum())
        drawn = np.append(drawn, np.uint32(last))
    return drawn


def _copy_members(pool: Pool, drawn: Array, first_number: int, columns: dict[str, Array]) -> None:
    """Fill the columns with the members of the drawn households, as far as there is room."""
    first_member = np.cumsum(pool.sizes) - pool.sizes
    done, room = 0, len(columns["household"])
    for start in range(0, len(drawn), HOUSEHOLDS_AT_ONCE):
        some = drawn[start : start + HOUSEHOLDS_AT_ONCE]
        sizes = pool.sizes[some]
        home = np.repeat(np.arange(len(some)), sizes)[: room - done]
        members = (first_member[some] - (np.cumsum(sizes) - sizes))[home] + np.arange(len(home))
        place = slice(done, done + len(home))
        columns["household"][place] = home + (first_number + start)
        for name, trait in pool.traits.items():
            columns[name][place] = trait.codes[members]
        done += len(home)
