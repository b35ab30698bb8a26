"""The residents: people with their ages, households, regions and districts."""

import numpy as np

from wavebreak.model.binding.fingerprint import fingerprint
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.notices import Notice, collected, say
from wavebreak.population.layout import laid_out
from wavebreak.population.residents.age_table import read_ages
from wavebreak.population.residents.districts import apportion, read_districts
from wavebreak.population.residents.drawing import draw_residents
from wavebreak.population.residents.institutional import pool_with_institutions
from wavebreak.population.residents.listed import open_people, read_people, read_sample
from wavebreak.population.residents.pool import Pool
from wavebreak.population.residents.synthesis import synthesise_pool
from wavebreak.selection.draws import make_key
from wavebreak.selection.people import Copies
from wavebreak.selection.trait import Array, Trait
from wavebreak.tables import read_table

__all__ = [
    "describe_residents",
    "make_residents",
    "people_by_age",
    "real_people",
    "simulated_people",
]

_last_pool: dict[str, tuple[Pool, list[Notice]]] = {}


def make_residents(spec: PopulationSpec, seeds: Array | None = None) -> dict[str, Trait]:
    """Everyone's traits, in a copy for each seed. Drawn people are ordered by region, district
    and household."""
    seeds = np.array([make_key(spec.seed)]) if seeds is None else seeds
    if spec.is_only_a_number:
        return {}
    if spec.table is not None:
        copies = Copies(simulated_people(spec), len(seeds))
        listed = read_people(spec.table, spec).items()
        return {name: Trait(laid_out(one.codes, copies), one.levels) for name, one in listed}
    pool = _pool(spec)
    quotas = apportion(simulated_people(spec), pool.region_people)
    return draw_residents(pool, read_districts(spec, pool), quotas, seeds)


def describe_residents(spec: PopulationSpec) -> dict[str, Array | None]:
    """The levels of each trait that `make_residents` gives. Checks every table."""
    if spec.is_only_a_number:
        return {}
    if spec.table is not None:
        return {name: trait.levels for name, trait in read_people(spec.table, spec).items()}
    pool = _pool(spec)
    levels: dict[str, Array | None] = {"household": None}
    levels |= {name: trait.levels for name, trait in pool.traits.items()}
    if pool.region:
        levels[pool.region] = pool.region_levels
        if (empty := apportion(simulated_people(spec), pool.region_people) == 0).any():
            text = (
                f"{empty.sum():,} of {len(empty):,} regions are too small to get a simulated "
                f"person, such as '{pool.region_levels[empty][0]}'."
            )
            say(Notice(text))
    if districts := read_districts(spec, pool):
        levels[districts.name] = districts.levels
    return levels


def simulated_people(spec: PopulationSpec) -> int:
    """How many people `make_residents` gives."""
    if spec.table is not None:
        return len(open_people(spec.table, spec))
    assert spec.people is not None
    return spec.people


def real_people(spec: PopulationSpec) -> float:
    """How many real people the simulated ones stand for."""
    if spec.represents is not None:
        return spec.represents
    if spec.ages is not None:
        return round(float(read_ages(spec.ages, spec.region)[1].sum()), 3)
    if spec.sample is not None and read_table(spec.sample).has("weight"):
        return float(_pool(spec).region_people.sum())
    return float(simulated_people(spec))


def people_by_age(spec: PopulationSpec) -> tuple[Array, Array]:
    """The ages, and numbers in proportion to the people who have them."""
    if spec.ages is not None:
        people = read_ages(spec.ages, spec.region)[1].sum(axis=0)
        return np.arange(len(people)), people
    source = spec.table or spec.sample
    assert source is not None
    table = read_table(source)
    ages, codes = np.unique(table.numbers("age"), return_inverse=True)
    weighted = spec.sample is not None and table.has("weight")
    return ages, np.bincount(codes, table.numbers("weight") if weighted else None)


def _pool(spec: PopulationSpec) -> Pool:
    """The last one is kept, as a command first describes the residents and then makes them."""
    if (known := _last_pool.get(key := fingerprint(spec.without_outsiders()))) is None:
        with collected() as heard:
            if spec.sample is not None:
                pool = read_sample(spec.sample, spec.region)
            else:
                pool = pool_with_institutions(spec) if spec.institutions else synthesise_pool(spec)
        _last_pool.clear()
        known = _last_pool[key] = pool, heard
    say(*known[1])
    return known[0]
