"""Districts: subdivisions of the regions, synthetic or from a table."""

from dataclasses import dataclass

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.notices import Notice, say
from wavebreak.population.residents.columns import amounts, names, refuse_repeats
from wavebreak.population.residents.pool import Pool
from wavebreak.selection.trait import Array
from wavebreak.tables import Table, read_table


def apportion(total: int, weights: Array) -> Array:
    """Whole numbers that sum to `total`, in proportion to the weights, by largest remainder."""
    exact = total * (weights / weights.sum())
    whole = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


@dataclass(frozen=True, eq=False)
class Districts:
    """The districts in the order of their regions, each with its weight within the region."""

    name: str
    levels: Array
    regions: Array
    weights: Array

    def divide(self, region_people: Array, households: Array) -> Array:
        """By copy, the people of each district, with every border moved to the start of a
        household. `households` has a row for each copy."""
        by_region = np.split(self.weights, np.flatnonzero(np.diff(self.regions)) + 1)
        ideal = [apportion(n, w) for n, w in zip(region_people, by_region, strict=True)]
        copies, people = households.shape
        ends = np.tile(np.cumsum(np.concatenate(ideal)), (copies, 1))
        copy, district = np.nonzero(ends < people)
        while len(copy):
            end = ends[copy, district]
            inside = (end > 0) & (households[copy, end - 1] == households[copy, end])
            copy, district = copy[inside], district[inside]
            ends[copy, district] -= 1
        return np.diff(ends, prepend=0)


def read_districts(spec: PopulationSpec, pool: Pool) -> Districts | None:
    """The districts that the model asks for, if any."""
    if spec.districts is None:
        return None
    name = spec.districts.name
    if name in pool.traits:
        raise InputError(
            f"The sample already has a column '{name}'.",
            "Remove `districts`, or give them another name.",
            place="population.districts.name",
        )
    if spec.districts.table is not None:
        return _listed(name, read_table(spec.districts.table), pool)
    count, least = spec.districts.count, spec.districts.least_people
    assert count is not None and spec.people is not None
    if least:
        count = min(count, max(spec.people // least, len(pool.region_people)))
        if count < (asked := spec.districts.count or 0):
            text = (
                f"{count:,} districts are made in place of {asked:,}, as {spec.people:,} people "
                f"are too few for {least:,} in each."
            )
            say(Notice(text, place="population.districts"))
    return _synthetic(name, count, pool)


def _synthetic(name: str, count: int, pool: Pool) -> Districts:
    people = pool.region_people
    if count < len(people):
        raise InputError(
            f"{count} districts are too few for {len(people)} regions.",
            "Ask for at least one district per region.",
            place="population.districts.count",
        )
    # Regions too small for a district of their own get one, and the others share the rest.
    small = np.zeros(len(people), bool)
    while not (counts := small + apportion(count - small.sum(), people * ~small)).all():
        small |= counts == 0
    stems = pool.region_levels if pool.region else [name]
    labels = [f"{stem}-{i + 1}" for stem, n in zip(stems, counts, strict=True) for i in range(n)]
    regions = np.repeat(np.arange(len(people)), counts)
    return Districts(name, np.array(labels), regions, np.ones(count))


def _listed(name: str, table: Table, pool: Pool) -> Districts:
    table.refuse_totals(name)
    labels, people = names(table, name), amounts(table, "people")
    refuse_repeats(table, name, labels)
    regions = np.zeros(len(labels), np.int64)
    if pool.region:
        regions = table.match(pool.region, pool.region_levels.tolist())
    totals = np.bincount(regions, people, len(pool.region_levels))
    if not totals.all():
        where = f" of '{pool.region_levels[totals.argmin()]}'" if pool.region else ""
        raise table.error(f"No district{where} has any people.", "Add the missing districts.")
    order = np.argsort(regions, kind="stable")
    return Districts(name, labels[order], regions[order], people[order])
