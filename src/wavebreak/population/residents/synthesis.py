"""A pool of households that fits each region's ages and the household sizes."""

import functools
from functools import cached_property

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model.sections.population import HouseholdKinds, PopulationSpec
from wavebreak.notices import Notice, say
from wavebreak.population.residents.age_table import read_ages
from wavebreak.population.residents.marginals import (
    ADULT,
    AGES,
    read_household_sizes,
    read_living_alone,
    solve_rising,
)
from wavebreak.population.residents.pool import Households, Pool
from wavebreak.population.residents.prototypes import ALONE, NOBODY, invent_households
from wavebreak.population.residents.raking import Raker
from wavebreak.selection.trait import Array, Trait

AGE_SLACK, SIZE_SLACK = 1e-4, 1e-2  # Ages matter more to an epidemic, so sizes give way.
WORST_MISS = 0.05
NOTABLE_MISS = 0.01


def synthesise_pool(spec: PopulationSpec, at_home: Array | float = 1.0) -> Pool:
    """Read the marginals, and check that households can fit the share of each age `at_home`."""
    assert spec.ages is not None and spec.household_sizes is not None
    regions, people = read_ages(spec.ages, spec.region)
    people = people * at_home
    alone = ALONE if spec.living_alone is None else read_living_alone(spec.living_alone)
    sizes = read_household_sizes(spec.household_sizes, spec.mean_household_size)
    stock = _Stock(people, sizes, alone, spec.household_kinds)
    of_all = stock.weights(people.sum(axis=0))
    stock.check(of_all, people.sum(axis=0))
    for region in np.flatnonzero(people[:, ADULT:].sum(axis=1) == 0):
        raise InputError(
            f"'{regions[region]}' has children but no adults.",
            "Add its adults to the table.",
            place="population.ages",
        )

    first_members = np.cumsum(stock.sizes) - stock.sizes

    @functools.cache
    def households_of(region: int) -> Households:
        by_age = people[region]
        weights = stock.weights(by_age) if len(people) > 1 else of_all
        # A village has gaps among its ages, which the prototypes fit less well.
        if stock.age_miss(weights, by_age) > min(WORST_MISS + 5 / by_age.sum() ** 0.5, 0.5):
            raise InputError(
                f"No believable households hold the ages of '{regions[region]}'.",
                "Check its rows, or merge it with another region.",
                place="population.ages",
            )
        return Households.weighted(first_members, stock.sizes, weights)

    age = Trait(stock.ages.astype(np.uint8), AGES.astype(np.int64))
    return Pool({"age": age}, spec.region, regions, people.sum(axis=1), households_of)


class _Stock:
    """One single household for each adult age, followed by the invented larger ones."""

    def __init__(
        self, people: Array, size_shares: Array, alone: Array, kinds: HouseholdKinds | None
    ) -> None:
        self.size_shares, self.alone = size_shares, alone[ADULT:].clip(1e-6, 1 - 1e-6)
        # Households per person, by size.
        self.per_person = size_shares / (size_shares @ np.arange(len(size_shares)))
        age_shares = (people / people.sum(axis=1, keepdims=True)).mean(axis=0)
        self.rows, self.prior = invent_households(age_shares, self.per_person, kinds)
        present = self.rows != NOBODY
        self.sizes = np.concatenate([np.ones_like(AGES[ADULT:]), present.sum(axis=1)])
        self.ages = np.concatenate([AGES[ADULT:], self.rows[present]])

    @cached_property
    def raker(self) -> Raker:
        """Tallies people by age, and after them households by size."""
        cells = np.column_stack([self.rows, len(AGES) + (self.rows != NOBODY).sum(axis=1)])
        slack = np.repeat([AGE_SLACK, SIZE_SLACK], [len(AGES), len(self.size_shares)])
        return Raker(np.nonzero(cells != NOBODY)[0], cells[cells != NOBODY], self.prior, slack)

    def weights(self, people_by_age: Array) -> Array:
        """How often each household occurs, per person of a region with these ages."""
        left = people_by_age / people_by_age.sum()
        singles = self._singles(left[ADULT:])
        left[ADULT:] -= singles
        return np.concatenate([singles, self.raker.fit(np.concatenate([left, self.per_person]))])

    def _singles(self, adults: Array) -> Array:
        """Those who live alone, with the odds of all ages scaled alike to give the right total."""
        if not self.per_person[1]:
            return np.zeros_like(adults)

        def singles(log_factor: float) -> Array:
            odds = np.exp(log_factor) * self.alone / (1 - self.alone)
            return adults * odds / (1 + odds)

        return singles(solve_rising(lambda one: singles(one).sum(), self.per_person[1], 30))

    def age_miss(self, weights: Array, people_by_age: Array) -> float:
        """The errors in the shares of all single years of age, summed."""
        ages = np.bincount(self.ages, np.repeat(weights, self.sizes), len(AGES))
        return float(abs(ages - people_by_age / people_by_age.sum()).sum())

    def check(self, weights: Array, people_by_age: Array) -> None:
        """Refuse marginals that no believable households come near."""
        sizes = np.bincount(self.sizes, weights, len(self.size_shares))
        sizes = sizes / max(sizes.sum(), 1e-9)
        age_miss, size = (
            self.age_miss(weights, people_by_age),
            abs(sizes - self.size_shares).argmax(),
        )
        size_miss = abs(sizes - self.size_shares)[size]
        if size_miss > NOTABLE_MISS:
            text = (
                f"Household sizes give way to the ages: {sizes[size]:.1%} of households have "
                f"size {size}, where {self.size_shares[size]:.1%} are asked for."
            )
            say(Notice(text, place="population.household_sizes"))
        if age_miss > NOTABLE_MISS:
            text = f"To fit into households, {age_miss / 2:.1%} of people get another age."
            say(Notice(text, place="population.ages"))
        if max(age_miss, size_miss) > WORST_MISS:
            children = people_by_age[:ADULT].sum() / people_by_age.sum()
            raise InputError(
                f"Households of these sizes (mean {1 / self.per_person.sum():.2f}) cannot hold "
                f"people of these ages ({children:.0%} children), as children live with a parent.",
                "Check that both describe the same population, and that the shares are of "
                "households, not of people. For unusual households, give a `sample` or a `table`.",
                place="population.household_sizes",
            )
