"""Believable households of two or more, before they are weighted to fit a region.

The curves describe how people live in western Europe, and `HouseholdKinds` adds the joint families
and shared homes of other places. They need only be roughly right, as the weights decide how often
each household occurs.
"""

from collections.abc import Callable

import numpy as np

from wavebreak.model.sections.population import HouseholdKinds
from wavebreak.population.residents.marginals import ADULT, AGES, solve_rising
from wavebreak.selection.trait import Array

NOBODY = -1
PROTOTYPES = 16_000
LARGEST_FAMILY = 12  # Parents and their children alone.
LARGEST_CORE = 5  # The family around which a larger household grows.

Kind = Callable[[int, int], list[Array]]


def _curve(points: dict[int, float]) -> Array:
    return np.interp(AGES, list(points), list(points.values()), left=0)


def _bell(years: Array, mean: float, spread: float, least: int, most: int) -> Array:
    return np.exp(-0.5 * ((years - mean) / spread) ** 2) * ((years >= least) & (years <= most))


# The share of each age that lives in a given way.
ALONE = _curve({18: 0.05, 22: 0.26, 27: 0.31, 35: 0.2, 43: 0.16, 60: 0.23, 72: 0.3, 90: 0.65})
AS_COUPLE = _curve(
    {18: 0.02, 27: 0.28, 32: 0.22, 41: 0.11, 50: 0.24, 60: 0.56, 70: 0.66, 80: 0.5, 100: 0.05}
)
WITH_PARENTS = _curve({0: 1, 17: 1, 20: 0.68, 25: 0.27, 30: 0.09, 40: 0.03, 60: 0.01, 70: 0})
WITH_PEERS = _curve({18: 0.02, 22: 0.08, 27: 0.06, 35: 0.015, 50: 0.005})
AWAY_FOR_WORK = _curve({18: 0.3, 23: 1, 45: 1, 60: 0.3, 70: 0})

# How likely a person of the row's age is to live with one of the column's age.
_OLDER_BY = AGES[None, :] - AGES[:, None]
PARTNER = (_bell(_OLDER_BY, 2, 3, -15, 15) + 0.1 * _bell(_OLDER_BY, 4, 7, -15, 15)) * (
    AGES >= ADULT
)
PARENT = _bell(_OLDER_BY, 29.5, 5.5, ADULT, 45)
SIBLING = _bell(_OLDER_BY, 0, 5, -18, 18) * np.interp(abs(_OLDER_BY), [0, 1, 2], [0.08, 0.4, 1])
PEER = _bell(_OLDER_BY, 0, 4, -15, 15) * (AGES >= ADULT)
ELDER = _bell(_OLDER_BY, 34, 7, ADULT, 55)  # A parent or a partner's parent, in a joint family.
# Whom someone brings into a joint family: a child, a partner, a sibling or a parent.
RELATIVE = PARENT.T + 0.6 * PARTNER * (AGES >= ADULT)[:, None] + 0.5 * SIBLING + 0.3 * PARENT


class _Caster:
    """Draws the members of many households at once, from the ages that the population has."""

    def __init__(self, age_shares: Array) -> None:
        self.age_shares = age_shares
        self.rng = np.random.default_rng(0)  # The model's seed acts when households are drawn.

    def pick(self, likelihood: Array) -> Array:
        """An age for each row, or NOBODY where the population has no one who fits."""
        running = np.cumsum(likelihood * self.age_shares, axis=1)
        total = running[:, -1]
        ages = (running > (self.rng.random(len(total)) * total)[:, None]).argmax(axis=1)
        return np.where(total > 0, ages, NOBODY)

    def first(self, curve: Array, count: int) -> Array:
        """The same for one row, so many times."""
        running = np.cumsum(curve * self.age_shares)
        ages = np.searchsorted(running, self.rng.random(count) * running[-1], side="right")
        return ages if running[-1] > 0 else np.full(count, NOBODY)

    def couple(self, size: int, count: int) -> list[Array]:
        """A couple, with children if there is room."""
        members = (
            self.single_parent(size - 1, count) if size > 2 else [self.first(AS_COUPLE, count)]
        )
        return [*members, self.pick(PARTNER[members[0]])]

    def single_parent(self, size: int, count: int) -> list[Array]:
        """A parent, then the children."""
        # Large families are young: all of their children must still be at home.
        child = self.first(WITH_PARENTS ** (1.5 if size > 2 else 1), count)
        parent = self.pick(PARENT[child])
        children, possible = [child], PARENT.T[parent] * WITH_PARENTS
        for _ in range(size - 2):
            children.append(self.pick(possible * SIBLING[children[-1]]))
            possible[np.arange(count), children[-2]] *= 0.1
        return [parent, *children]

    def three_generations(self, size: int, count: int) -> list[Array]:
        members = self.couple(size - 1, count)
        return [*members, self.pick(PARENT[members[0]])]

    def peers(self, size: int, count: int) -> list[Array]:
        first = self.first(WITH_PEERS, count)
        return [first, *(self.pick(PEER[first]) for _ in range(size - 1))]

    def with_elders(self, size: int, count: int) -> list[Array]:
        """A family with a grandparent, in a large household with two, and then other relatives."""
        members = self.couple(min(size - 1 - (size > 5), LARGEST_CORE), count)
        members.append(self.pick(ELDER[members[0]]))
        if size > 5:
            members.append(self.pick(PARTNER.T[members[-1]] * (AGES >= ADULT)))
        return self._with_relatives(members, size)

    def joint_family(self, size: int, count: int) -> list[Array]:
        core = min(size - 1, LARGEST_CORE)
        members = self.couple(core, count) if core > 1 else [self.first(AGES >= ADULT, count)]
        return self._with_relatives(members, size)

    def _with_relatives(self, members: list[Array], size: int) -> list[Array]:
        """Of any member, until there are `size`. Each child has someone of a parent's age."""
        count = len(members[0])
        may_join = (AGES >= ADULT) | np.any([PARENT.T[one] > 0 for one in members], axis=0)
        while len(members) < size:
            host = np.array(members)[self.rng.integers(len(members), size=count), np.arange(count)]
            members.append(self.pick(RELATIVE[host] * may_join))
            may_join |= PARENT.T[members[-1]] > 0
        return members

    def with_lodgers(self, size: int, count: int) -> list[Array]:
        """A family, with one lodger or servant for about every four of its members."""
        lodgers = 1 + size // 6
        family = self.couple if 1 < size - lodgers <= LARGEST_CORE + 1 else self.joint_family
        return [*family(size - lodgers, count), *self.workers(lodgers, count)]

    def workers(self, size: int, count: int) -> list[Array]:
        return [self.first(AWAY_FOR_WORK, count) for _ in range(size)]

    def european_kinds(self, size: int) -> list[tuple[Kind, float]]:
        """The kinds of household of a size, with their shares."""
        if size > LARGEST_FAMILY:
            return self.given_kinds(size, 0.9, 0.1)
        shares = {
            2: (0.82, 0.14, 0, 0.04),
            3: (0.78, 0.16, 0.03, 0.03),
            4: (0.89, 0.05, 0.04, 0.02),
            5: (0.8, 0.04, 0.14, 0.02),
        }.get(size, (0.62, 0.03, 0.33, 0.02))
        kinds = (self.couple, self.single_parent, self.three_generations, self.peers)
        return [(kind, share) for kind, share in zip(kinds, shares, strict=True) if share]

    def given_kinds(self, size: int, extended: float, unrelated: float) -> list[tuple[Kind, float]]:
        """The same, where these shares of the size are extended, or hold non-relatives."""
        nuclear = 1 - extended - unrelated
        single = {2: 0.2, 3: 0.18}.get(size, 0.08)
        three = 0.65 * (size > 2)
        kinds: list[tuple[Kind, float]] = [
            (self.couple, nuclear * (1 - single)),
            (self.single_parent, nuclear * single),
            (self.with_elders, extended * three),
            (self.joint_family, extended * (1 - three)),
            (self.with_lodgers if size > 2 else self.peers, unrelated / 2),
            (self.workers, unrelated / 2),
        ]
        return [(kind, share) for kind, share in kinds if share > 1e-6]


def _kinds_by_size(size_shares: Array, kinds: HouseholdKinds) -> tuple[Array, Array]:
    """By size, the shares that are extended and that hold non-relatives.

    The odds of being either rise with the square of the housemates, and are scaled to the total.
    """
    sizes = np.arange(len(size_shares))
    # Never none: ages that families cannot hold must find some household.
    extended, unrelated = max(kinds.extended, 0.002), max(kinds.non_relatives, 0.002)

    def either(log_factor: float) -> Array:
        odds = np.exp(log_factor) * (sizes - 1).clip(0) ** 2
        return np.where(sizes > LARGEST_FAMILY, 1, odds / (1 + odds))

    total = extended + unrelated
    shares = either(solve_rising(lambda one: float(either(one) @ size_shares), total, 12))
    return shares * extended / total, shares * unrelated / total


def invent_households(
    age_shares: Array, size_shares: Array, kinds: HouseholdKinds | None = None
) -> tuple[Array, Array]:
    """Rows of ages, the oldest first and padded with NOBODY, and a first weight for each row."""
    caster = _Caster(age_shares)
    sizes = [size for size in np.flatnonzero(size_shares).tolist() if size > 1]
    rows, weights = [np.empty((0, len(size_shares) - 1), np.int64)], [np.empty(0)]
    # Rare sizes get more than their share of prototypes, so that they too are varied.
    effort = np.sqrt(size_shares) / np.sqrt(size_shares[sizes]).sum() if sizes else size_shares
    given = None if kinds is None else _kinds_by_size(size_shares / size_shares.sum(), kinds)
    for size in sizes:
        if given is None:
            mix = caster.european_kinds(size)
        else:
            mix = caster.given_kinds(size, given[0][size], given[1][size])
        for kind, share in mix:
            count = max(round(PROTOTYPES * effort[size] * share), 20)
            ages = np.column_stack(kind(size, count))
            ages = -np.sort(-ages[(ages != NOBODY).all(axis=1)], axis=1)
            padding = ((0, 0), (0, rows[0].shape[1] - size))
            rows.append(np.pad(ages, padding, constant_values=NOBODY))
            weights.append(np.full(len(ages), size_shares[size] * share / count))
    ages = np.concatenate(rows)
    order = np.lexsort([*ages.T[::-1], (ages != NOBODY).sum(axis=1)])
    return ages[order], np.concatenate(weights)[order]
