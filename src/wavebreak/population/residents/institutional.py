"""Who lives in institutions, by age. They join the pool of households, each on their own."""

from dataclasses import replace

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model.sections.institutions import Institution, InstitutionTraits
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.notices import Notice, say
from wavebreak.population.residents.age_table import read_ages
from wavebreak.population.residents.columns import amounts, bands, names, shares, whole_band
from wavebreak.population.residents.marginals import ADULT, AGES, ages_in, refuse_overlaps
from wavebreak.population.residents.pool import Households, Pool
from wavebreak.population.residents.synthesis import synthesise_pool
from wavebreak.selection.trait import Array, Trait
from wavebreak.tables import TableSource, read_table

NOTABLE_SHRINKING = 0.9


def pool_with_institutions(spec: PopulationSpec) -> Pool:
    """Households are fitted to the people whom the institutions leave."""
    assert spec.ages is not None and spec.people is not None
    people = read_ages(spec.ages, spec.region)[1]  # [region, age]
    real = people * (spec.represents or people.sum()) / people.sum()
    living_in = np.array([_shares(name, one, real) for name, one in spec.institutions.items()])
    at_home = 1 - living_in.sum(axis=0)
    _refuse_too_many(at_home, people)
    private = synthesise_pool(spec, at_home.clip(0))
    for (name, one), share in zip(spec.institutions.items(), living_in, strict=True):
        _say_laid_out(name, one, real @ share, spec.people / real.sum())

    # One more member of the pool for each institution and age.
    age = private.traits["age"]
    added = len(age.codes) + np.arange(living_in.size)
    ages = np.tile(AGES, len(living_in)).astype(age.codes.dtype)
    traits = {"age": Trait(np.append(age.codes, ages), age.levels)}
    for name, own in zip(spec.institutions, added.reshape(living_in.shape), strict=True):
        lives_there = np.zeros(len(age.codes) + len(added), np.uint8)
        lives_there[own] = 1
        traits[InstitutionTraits.of(name).resident] = Trait(lives_there, np.array([False, True]))

    def households_of(region: int) -> Households:
        others = private.households_of(region)
        weights = np.diff(others.cumulative, prepend=0) * private.region_people[region]
        return Households.weighted(
            np.append(added, others.first_members),
            np.append(np.ones_like(added), others.sizes),
            np.append(living_in * people[region], weights),
        )

    return replace(
        private, traits=traits, region_people=people.sum(axis=1), households_of=households_of
    )


def size_shares(institution: Institution) -> Array:
    """The share of homes of each size; the size is the index. A band is spread evenly."""
    given = institution.sizes
    by_band = given if isinstance(given, dict) else {str(given): 1.0}
    limits = np.array([whole_band(text) for text in by_band], int)
    sizes = np.arange(limits.max() + 1)
    inside = (limits[:, :1] <= sizes) & (sizes <= limits[:, 1:])
    by_size: Array = np.array(list(by_band.values())) / inside.sum(axis=1) @ inside
    return by_size / by_size.sum()


def _shares(name: str, institution: Institution, real: Array) -> Array:
    """The share of each age that lives there."""
    place, given = f"population.institutions.{name}", institution.residents
    by_age = real.sum(axis=0)
    share = _read(given, by_age) if isinstance(given, TableSource) else _written(given, place)
    if not share @ by_age > 0:
        raise InputError(
            "Nobody of these ages lives in the population.",
            "Give a share above 0 for ages that `population.ages` has.",
            place=f"{place}.residents",
        )
    if institution.total:
        factor = institution.total / (share @ by_age)
        text = f"The shares by age are multiplied by {factor:.3g}, to give the total."
        say(Notice(text, place=place, kind="understood"))
        share = share * factor
    return share


def _written(by_band: dict[str, float], place: str) -> Array:
    share, given = np.zeros(len(AGES)), np.zeros(len(AGES), bool)
    for text, value in by_band.items():
        band = whole_band(text)
        if band is None or (given & (covered := ages_in(np.array([band]))[0])).any():
            raise InputError(
                f"'{text}' overlaps another band." if band else f"'{text}' is no band of ages.",
                'Give each age once, in bands that include both ends, such as 80-89 and "90+".',
                place=f"{place}.residents",
            )
        share[covered], given = value, given | covered
    return share


def _read(source: TableSource, by_age: Array) -> Array:
    table = read_table(source)
    limits = bands(table, "age")
    order = np.argsort(limits[:, 0], kind="stable")
    refuse_overlaps(table, limits[order], names(table, "age")[order], order, "age")
    covered = ages_in(limits)
    if table.has("share") or not table.has("people"):
        return shares(table, "share") @ covered / covered.sum(axis=0).clip(1)
    residents, everyone = amounts(table, "people"), covered @ by_age
    for row in np.flatnonzero(residents > everyone):
        raise table.error(
            f"{residents[row]:,.0f} are residents, of {everyone[row]:,.0f} people of this age.",
            "Give the residents of the same area as `population.ages`.",
            int(row),
            "people",
        )
    return residents / np.where(everyone > 0, everyone, 1) @ covered


def _refuse_too_many(at_home: Array, people: Array) -> None:
    place = "population.institutions"
    for age in np.flatnonzero((at_home < -1e-9) & people.any(axis=0)):
        raise InputError(
            f"{1 - at_home[age]:.0%} of those aged {age} would live in institutions.",
            "Lower the shares in `residents`, or the `total`.",
            place=place,
        )
    if (people[:, ADULT:] @ at_home[ADULT:] <= 1e-9).any():
        raise InputError(
            "No adults are left to live in households.",
            "Lower the shares. For an institution on its own, give `people` alone, or a `table`.",
            place=place,
        )


def _say_laid_out(name: str, institution: Institution, real: Array, scale: float) -> None:
    """From the real residents by region, and the simulated people for each real one."""
    place, by_size = f"population.institutions.{name}", size_shares(institution)
    asked, simulated = by_size @ np.arange(len(by_size)), real * scale
    homes = np.maximum(np.round(simulated / asked), simulated.clip(max=1)).sum()
    text = (
        f"{real.sum():,.0f} real residents are about {simulated.sum():,.0f} simulated ones, "
        f"in {homes:,.0f} homes."
    )
    say(Notice(text, place=place, kind="understood"))
    if not NOTABLE_SHRINKING < (mean := simulated.sum() / homes) / asked < 1 / NOTABLE_SHRINKING:
        text = (
            f"Homes have {mean:.0f} residents on average, where {asked:.0f} are asked for, as too "
            "few are simulated to fill each region's homes."
        )
        say(Notice(text, place=place))
