"""Puts the residents of an institution into homes, and finds their staff and visitors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.sections.institutions import InstitutionTraits
from wavebreak.population.population import Population
from wavebreak.population.residents.institutional import size_shares
from wavebreak.population.shuffle import by_cell
from wavebreak.population.staffing import hire, ranks
from wavebreak.selection.draws import Keys, numbered_uniforms, uniforms
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.people import NO_IDS, Copies, People, union
from wavebreak.selection.trait import Array, Trait, code_type


@dataclass(frozen=True, eq=False)
class Hosts:
    """Homes, or single residents: those to whom people come from outside."""

    ids: Array  # Of residents, rising, and so ordered by copy, region and district.
    bounds: Array  # Where each host's residents start in `ids`.
    copies: Copies

    @classmethod
    def each_alone(cls, residents: People) -> "Hosts":
        return cls(residents.ids(), np.arange(len(residents) + 1), residents.copies)

    @property
    def sizes(self) -> Array:
        return np.diff(self.bounds)

    @property
    def middle_residents(self) -> Array:
        """Their district is that of the home."""
        return self.ids[(self.bounds[:-1] + self.bounds[1:]) // 2]


@dataclass(frozen=True, eq=False)
class Guests:
    ids: Array
    hosts: Array  # For each of `ids`: the place of its host.


def traits_with(
    trait: str, model: BoundModel, population: Population, evaluator: Evaluator
) -> dict[str, Trait | People]:
    """This trait and its fellow: the home and its staff, or the visit and its visitors."""
    spec, copies = model.spec.population, population.copies
    name = spec.institution_traits[trait]
    institution, own = spec.institutions[name], InstitutionTraits.of(name)
    keys, kinds = population.seeds.derive("institution", name), list(spec.institutions)
    region = population.trait(spec.region) if spec.region else None
    district = population.trait(spec.districts.name) if spec.districts else None

    def those(flag: str) -> People:
        found = population.read(flag)
        return found if isinstance(found, People) else copies.where(found.codes)

    if trait in (own.home, own.staff):
        key, outsiders, column, flag = "staff", institution.staff, own.home, own.staff
        hosts = _fill_homes(those(own.resident), region, size_shares(institution), keys)
        taken = [InstitutionTraits.of(other).staff for other in kinds[: kinds.index(name)]]
    else:
        key, outsiders, column, flag = "visitors", institution.visitors, own.visit, own.visitor
        hosts, taken = Hosts.each_alone(those(own.resident)), [own.staff]
    guests = Guests(NO_IDS, NO_IDS)
    if outsiders:
        taken += [InstitutionTraits.of(other).resident for other in kinds]
        pool = evaluator.who(outsiders.who) - union(map(those, taken), copies)
        near = [one for one in (district, region) if one]
        with model.binder.at("population", "institutions", name, key):
            guests = _invite(hosts, outsiders.per_resident, pool, near, keys.derive(key))
    return {column: _numbered(hosts, guests), flag: copies.with_ids(guests.ids)}


def _fill_homes(residents: People, region: Trait | None, by_size: Array, keys: Keys) -> Hosts:
    """A region gets the number of homes that comes closest to the mean size. Their sizes are drawn,
    and scaled alike to hold its residents, who move in district by district."""
    ids, bounds = by_cell(residents.ids(), [region] if region else [], residents.copies)
    starts = np.unique(bounds).astype(np.int64)
    people = np.diff(starts)
    homes = np.maximum(np.round(people / (by_size @ np.arange(len(by_size)))), 1).astype(np.int64)
    area = np.repeat(np.arange(len(people)), homes)
    uniform = numbered_uniforms(keys, ids[starts[area]], ranks(area))
    drawn = np.searchsorted(np.cumsum(by_size)[:-1], uniform, side="right")
    beds = np.append(0, np.cumsum(drawn))
    before = beds[np.append(0, np.cumsum(homes))]
    filled = (beds[1:] - before[area]) * people[area] // np.diff(before)[area]
    return Hosts(ids, np.unique(np.append(starts, starts[area] + filled)), residents.copies)


def _invite(
    hosts: Hosts, per_resident: float, pool: People, near: Sequence[Trait], keys: Keys
) -> Guests:
    """Each host gets its number, rounded at random, from as near as the pool allows."""
    middle = hosts.middle_residents
    counts = hosts.sizes * per_resident + uniforms(keys.derive("rounding"), middle)
    host = np.repeat(np.arange(len(middle)), counts.astype(np.int64))
    needed, qualify = hosts.copies.tally(middle[host]), pool.counts()
    for copy in np.flatnonzero(qualify < needed):
        raise InputError(
            f"{needed[copy]:,} people are needed, but {qualify[copy]:,} qualify",
            "Widen 'who', or lower 'per_resident'.",
        )
    return Guests(hire(middle[host], pool, near, keys), host)


def _numbered(hosts: Hosts, guests: Guests) -> Trait:
    """A column for groups: each host's number within its copy, from 1, and empty for the rest."""
    number = ranks(hosts.copies.copy_of(hosts.middle_residents).astype(np.int64))
    count = int(number.max(initial=-1)) + 1
    codes = np.full(hosts.copies.size, count, code_type(count + 1))
    codes[hosts.ids] = np.repeat(number, hosts.sizes)
    codes[guests.ids] = number[guests.hosts]
    return Trait(codes, np.append(np.arange(1.0, count + 1), np.nan))
