"""Believable households of two or more, before they are weighted to fit a region.

The curves describe how people live in western Europe. They need only be roughly right, as the
weights decide how often each household occurs.
"""

from collections.abc import Callable

import numpy as np

from wavebreak.population.residents.marginals import ADULT, AGES
from wavebreak.selection.trait import Array

NOBODY = -1
PROTOTYPES = 16_000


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

# How likely a person of the row's age is to live with one of the column's age.
_OLDER_BY = AGES[None, :] - AGES[:, None]
PARTNER = (_bell(_OLDER_BY, 2, 3, -15, 15) + 0.1 * _bell(_OLDER_BY, 4, 7, -15, 15)) * (
    AGES >= ADULT
)
PARENT = _bell(_OLDER_BY, 29.5, 5.5, ADULT, 45)
SIBLING = _bell(_OLDER_BY, 0, 5, -18, 18) * np.interp(abs(_OLDER_BY), [0, 1, 2], [0.08, 0.4, 1])
PEER = _bell(_OLDER_BY, 0, 4, -15, 15) * (AGES >= ADULT)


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
        return self.pick(np.broadcast_to(curve, (count, len(AGES))))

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

    def kinds(self, size: int) -> list[tuple[Callable[[int, int], list[Array]], float]]:
        """The kinds of household of a size, with their shares."""
        shares = {
            2: (0.82, 0.14, 0, 0.04),
            3: (0.78, 0.16, 0.03, 0.03),
            4: (0.89, 0.05, 0.04, 0.02),
            5: (0.8, 0.04, 0.14, 0.02),
        }.get(size, (0.62, 0.03, 0.33, 0.02))
        kinds = (self.couple, self.single_parent, self.three_generations, self.peers)
        return [(kind, share) for kind, share in zip(kinds, shares, strict=True) if share]


def invent_households(age_shares: Array, size_shares: Array) -> tuple[Array, Array]:
    """Rows of ages, the oldest first and padded with NOBODY, and a first weight for each row."""
    caster = _Caster(age_shares)
    sizes = [size for size in np.flatnonzero(size_shares).tolist() if size > 1]
    rows, weights = [np.empty((0, len(size_shares) - 1), np.int64)], [np.empty(0)]
    # Rare sizes get more than their share of prototypes, so that they too are varied.
    effort = np.sqrt(size_shares) / np.sqrt(size_shares[sizes]).sum() if sizes else size_shares
    for size in sizes:
        for kind, share in caster.kinds(size):
            count = max(round(PROTOTYPES * effort[size] * share), 20)
            ages = np.column_stack(kind(size, count))
            ages = -np.sort(-ages[(ages != NOBODY).all(axis=1)], axis=1)
            padding = ((0, 0), (0, rows[0].shape[1] - size))
            rows.append(np.pad(ages, padding, constant_values=NOBODY))
            weights.append(np.full(len(ages), size_shares[size] * share / count))
    ages = np.concatenate(rows)
    order = np.lexsort([*ages.T[::-1], (ages != NOBODY).sum(axis=1)])
    return ages[order], np.concatenate(weights)[order]
