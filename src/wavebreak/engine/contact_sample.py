"""A sample of the contacts of an ordinary week, from which R0 is worked out.

Each sampled contact is a source and a partner in one network, with how often these two meet in
every network. Contacts are picked at even steps, and other draws lie on a lattice, so that some
thousands of them give means to about 1%.
"""

import abc
import datetime
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wavebreak.engine.mixing import Matrix, OwnShare, mixer
from wavebreak.engine.readings import Readings
from wavebreak.engine.state import EARLIEST_DAY, State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.varying import place_of_number
from wavebreak.model.expressions.nodes import Name
from wavebreak.model.expressions.vocabulary import WEEKDAYS
from wavebreak.population.layout import Groups
from wavebreak.population.population import Population
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array
from wavebreak.selection.values import Lifetime

WEEK, WEEKS_COMPARED = 7, 8
FEWEST_CONTACTS, FEWEST_IN_A_NETWORK = 4096, 1024
MOST_PEOPLE = 100_000
MOST_CELLS = 24  # Of one network's mixing levels, in the next-generation matrix.
TRIES = 6


def lattice(count: int, dimension: int) -> Array:
    """Numbers that fill (0, 1) evenly, also jointly with those of other dimensions."""
    candidates = np.arange(2, 2 * dimension + 8)
    squares = np.arange(2, int(np.sqrt(candidates[-1])) + 2) ** 2
    root = np.sqrt(candidates[(candidates[:, None] % squares).all(axis=1)][dimension])
    return (np.arange(1, count + 1) * root) % 1


class Healthy:
    """Reads a model's formulas on its first day, for people to whom nothing has happened."""

    def __init__(self, model: BoundModel, population: Population, values: Mapping[str, Array]):
        self.model, self.population = model, population
        self._readings = Readings(model.spec, population, State(population.copies, EARLIEST_DAY))
        places = {place_of_number(model.spec, key): one for key, one in values.items()}
        self.evaluator = Evaluator(self._readings, {at: one for at, one in places.items() if at})
        self.turn_to(0)

    def turn_to(self, day: int) -> None:
        self._readings.day = EARLIEST_DAY + day
        self._readings.date = self.model.spec.start + datetime.timedelta(day)


class Members(NamedTuple):
    """Those of a pool of people who are in one network."""

    ids: Array
    weekly: Array  # See `Week.weekly`.
    pool_size: int


class Week(abc.ABC):
    """Who comes to one network on each day of its fullest week."""

    def __init__(self, healthy: Healthy, name: str, first_day: int | None = None) -> None:
        self.healthy, self.name = healthy, name
        self.network, self.population = healthy.model.spec.networks[name], healthy.population
        self.first_day = self._fullest_week() if first_day is None else first_day
        self.coming = [self._coming(self.first_day + day) for day in range(WEEK)]

    def _coming(self, day: int) -> People:
        self.healthy.turn_to(day)
        coming = self.healthy.evaluator.who(self.network.meets)
        self.healthy.turn_to(0)
        return coming

    def _fullest_week(self) -> int:
        if self.healthy.evaluator.lifetime(self.network.meets.node) is Lifetime.RUN:
            return 0
        members = self.population.members(self.name)
        firsts = range(0, min(self.healthy.model.spec.days // WEEK, WEEKS_COMPARED) * WEEK, WEEK)
        return max(
            firsts,
            key=lambda first: sum(
                (self._coming(first + day) & members).counts()[0] for day in range(WEEK)
            ),
            default=0,
        )

    def comes(self, ids: Array) -> Array:
        """[person, day]"""
        return np.array([one.contains(ids) for one in self.coming]).T

    def members(self, pool: Array) -> Members:
        ids = pool[self.population.members(self.name).contains(pool)]
        return Members(ids, self.weekly(ids), len(pool))

    @abc.abstractmethod
    def meetings(self, source: Array, partner: Array) -> Array:
        """[pair, day]: how often they meet, on average."""

    def cells(self, ids: Array) -> tuple[Array, int]:
        """Each person's cell among those that mix differently, and the number of cells."""
        return np.zeros(len(ids), np.int64), 1

    @abc.abstractmethod
    def weekly(self, ids: Array) -> Array:
        """[layer, person]: a week's contacts, if all the others come."""

    @abc.abstractmethod
    def sample(self, members: Members, count: int) -> tuple[Array, Array, Array]:
        """Sources, partners, and the contacts of a week that each pair stands for."""


def _at_even_steps(weights: Array, count: int, *sorted_by: Array) -> Array:
    some = np.flatnonzero(weights)
    order = some[np.lexsort([one[some] for one in (weights, *sorted_by)])]
    running = np.cumsum(weights[order])
    return order[np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])]


def _places(groups: Groups, ids: Array) -> tuple[Array, Array]:
    """Where each person's group starts, and its size. For someone alone they are -1 and 1."""
    first, size = np.full(len(ids), -1), np.ones(len(ids), np.int64)
    own = groups.grouped.contains(ids)
    word, bit = ids[own] >> 6, (ids[own] & 63).astype(np.uint64)
    before = groups.grouped.words[word] & ((np.uint64(1) << bit) - np.uint64(1))
    slots = groups.slots_before[word] + np.bitwise_count(before)
    first[own], size[own] = groups.first[slots], groups.size[slots]
    return first, size


class GroupWeek(Week):
    def _layers(self) -> list[tuple[Groups, Array]]:
        """Each session or round, and on which days it meets."""
        start, rounds = self.healthy.model.spec.start.weekday(), self.network.rounds
        weekdays = np.roll(WEEKDAYS, -start)
        return [
            (layer, weekdays == rounds[number] if rounds else np.ones(WEEK, bool))
            for number, layer in enumerate(self.population.layers(self.name))
        ]

    def weekly(self, ids: Array) -> Array:
        comes, layers = self.comes(ids).T, self._layers()
        return np.array([(_places(one, ids)[1] - 1) * comes[days].sum(0) for one, days in layers])

    def meetings(self, source: Array, partner: Array) -> Array:
        times = np.zeros((len(source), WEEK))
        for layer, days in self._layers():
            own, other = _places(layer, source)[0], _places(layer, partner)[0]
            times += np.outer((own == other) & (own >= 0), days)
        return times * (self.comes(source) & self.comes(partner))

    def sample(self, members: Members, count: int) -> tuple[Array, Array, Array]:
        layers, pool, weekly = self._layers(), members.ids, members.weekly.ravel()
        in_layer, position = np.divmod(_at_even_steps(weekly, count), len(pool))
        source, uniform = pool[position], lattice(count, 0)
        partner, share = source.copy(), np.zeros(count)
        for number, (layer, days) in enumerate(layers):
            own = in_layer == number
            first, size = _places(layer, source[own])
            # The last of the group stands in where the source itself is drawn.
            drawn = layer.ids[first + (uniform[own] * (size - 1)).astype(np.int64)]
            partner[own] = np.where(drawn == source[own], layer.ids[first + size - 1], drawn)
            there = self.comes(source[own]) & days
            share[own] = (there & self.comes(partner[own])).sum(axis=1) / there.sum(axis=1)
        return source, partner, share * weekly.sum() / count


class RandomWeek(Week):
    def weekly(self, ids: Array) -> Array:
        return self.by_day(ids).sum(axis=1)[None]

    def by_day(self, ids: Array) -> Array:
        """[person, day]: contacts."""
        network, evaluator = self.network, self.healthy.evaluator
        contacts = np.zeros((len(ids), WEEK))
        if (shares := self.healthy.model.contacts.get(self.name)) is None:
            contacts += self.healthy.evaluator.at(Name(str(network.contacts)), ids)[:, None]
        else:
            contacts += shares @ np.arange(len(shares))
        for day in range(WEEK) if (extra := network.extra) else ():
            assert extra is not None
            self.healthy.turn_to(self.first_day + day)
            own = evaluator.who(extra.who).contains(ids)
            contacts[own, day] += evaluator.numbers(extra.probability, ids[own])
        self.healthy.turn_to(0)
        return (
            contacts * self.comes(ids) * self.population.members(self.name).contains(ids)[:, None]
        )

    def cells(self, ids: Array) -> tuple[Array, int]:
        """Matrices come first, and neighbouring levels of a large one are joined. Traits with many
        levels, such as regions, are left out: their levels are much alike."""
        cells, count = super().cells(ids)
        rules = self.healthy.model.mixing[self.name]
        for name in sorted(rules, key=lambda name: isinstance(rules[name], float)):
            trait, room = self.population.trait(name), MOST_CELLS // count
            if trait.level_count <= room or not isinstance(rules[name], float):
                kept = min(trait.level_count, room)
                cells = cells * kept + trait.codes[ids].astype(np.int64) * kept // trait.level_count
                count *= kept
        return cells, count

    def _joint_cells(self, ids: Array) -> Array:
        cells = np.zeros(len(ids), np.int64)
        for trait in map(self.population.trait, self.network.mixing):
            cells = cells * trait.level_count + trait.codes[ids]
        return cells

    def sample(self, members: Members, count: int) -> tuple[Array, Array, Array]:
        pool, weekly, joint = members.ids, members.weekly[0], self._joint_cells(members.ids)
        self._mixers = {}
        for name, rule in self.healthy.model.mixing[self.name].items():
            trait = self.population.trait(name)
            by_level = np.bincount(trait.codes[pool], weekly, trait.level_count)
            self._mixers[name] = mixer(rule, by_level[None])
        copies = self.population.copies
        # A day's contacts in each cell of one whole copy.
        self._in_cell = np.bincount(joint, weekly) / WEEK * copies.people / members.pool_size
        source = pool[_at_even_steps(weekly, count, self.cells(pool)[0])]

        order = np.lexsort((weekly, joint))
        running, cells = np.append(0, np.cumsum(weekly[order])), joint[order]
        low, high, dimension = np.zeros(count), np.full(count, running[-1]), 0
        is_open = np.ones(count, bool)
        for _ in range(TRIES if self._mixers else 0):  # A cell with nobody is drawn again.
            wanted = np.zeros(count, np.int64)
            for name, one in self._mixers.items():
                trait, dimension = self.population.trait(name), dimension + 1
                own, first = trait.codes[source].astype(np.uint32), np.zeros(count, np.uint32)
                levels = one.partner_levels(first, own, lattice(count, dimension))
                wanted = wanted * trait.level_count + levels
            ends = running[np.searchsorted(cells, [wanted, wanted + 1])]
            found = is_open & (ends[1] > ends[0])
            low[found], high[found], is_open[found] = *ends[:, found], False
        at = np.searchsorted(running, low + (high - low) * lattice(count, 0)) - 1
        return source, pool[order[at]], np.full(count, weekly.sum() / count)

    def meetings(self, source: Array, partner: Array) -> Array:
        own, other = self.by_day(source), self.by_day(partner).mean(axis=1)
        cells = np.minimum(self._joint_cells(partner), len(self._in_cell) - 1)
        is_own_cell = self._joint_cells(source) == self._joint_cells(partner)
        rivals = np.maximum(self._in_cell[cells] - own.mean(axis=1) * is_own_cell, other)
        chance = np.divide(other, rivals, out=np.zeros(len(other)), where=other > 0)
        for name, one in self._mixers.items():
            codes = self.population.trait(name).codes
            chance *= _share_to_level(one, *(codes[ids].astype(int) for ids in (source, partner)))
        return own * chance[:, None]


def _share_to_level(rule: object, a: Array, b: Array) -> Array:
    """C[a, b] over the sum of its row, in the terms of `mixing.py`."""
    if isinstance(rule, Matrix):
        rows = rule.running[0]
        return np.diff(rows, prepend=0)[a, b] / np.maximum(rows[a, -1], 1e-300)
    assert isinstance(rule, OwnShare)
    share, scale = rule.shares[0], rule.weights[0, 0]
    blend = np.where(a == b, 2 * rule.own * share[a], rule.away * (share[a] + share[b]))
    return scale[a] * blend * scale[b] / np.maximum(share[a], 1e-300)


def week_of(healthy: Healthy, name: str, first_day: int | None = None) -> Week:
    is_random = healthy.model.spec.networks[name].type == "random"
    return (RandomWeek if is_random else GroupWeek)(healthy, name, first_day)


@dataclass(frozen=True, eq=False)
class ContactSample:
    """Arrays are by sampled contact. A route is a network and one of its cells."""

    networks: list[str]  # Those with any contacts.
    first_days: list[int]  # Of each one's ordinary week.
    is_random: Array  # By network.
    source: Array
    partner: Array
    network: Array
    stands_for: Array  # Contacts in a week.
    sources: Array  # The same, if every partner came.
    meetings: Array  # [contact, network, day]
    times_a_week: Array  # [contact, network]
    weekly: Array  # [contact, network]: all the source's contacts.
    routes: Array  # [contact, network]: the source's route in each.
    route_of_partner: Array
    first_routes: Array  # By network, and last their number.

    @functools.cached_property
    def meetings_so_far(self) -> tuple[Array, Array]:
        """A row for each contact and network in which they meet. And by row and day of a
        fortnight, their meetings before that day."""
        meets = self.times_a_week > 0
        fortnight = np.tile(self.meetings[meets], 2)
        return meets.cumsum().reshape(meets.shape) - 1, fortnight.cumsum(axis=1) - fortnight


def everyone_or_some(population: Population, copies: int) -> Array:
    """People from the first copies, evenly spread."""
    size = population.size
    own = np.arange(size) if size <= MOST_PEOPLE else np.sort(lattice(MOST_PEOPLE, 0)) * size
    firsts = np.arange(copies)[:, None] * population.copies.stride
    return (firsts + own.astype(np.int64)).astype(np.uint32).ravel()


def sample_contacts(healthy: Healthy, pool: Array) -> ContactSample | None:
    """None if nobody meets anyone."""
    every = (week_of(healthy, name) for name in healthy.model.spec.networks)
    in_use = {week: own for week in every if (own := week.members(pool)).weekly.any()}
    weeks, totals = list(in_use), [one.weekly.sum() for one in in_use.values()]
    if not weeks:
        return None
    count = max(FEWEST_CONTACTS // len(weeks), FEWEST_IN_A_NETWORK)
    parts = [week.sample(own, count) for week, own in in_use.items()]
    source, partner, stands_for = map(np.concatenate, zip(*parts, strict=True))
    cells, sizes = zip(*(week.cells(source) for week in weeks), strict=True)
    first_routes = np.append(0, np.cumsum(sizes))
    partners = [week.cells(part[1])[0] for week, part in zip(weeks, parts, strict=True)]
    meetings = np.stack([week.meetings(source, partner) for week in weeks], axis=1)
    return ContactSample(
        [week.name for week in weeks],
        [week.first_day for week in weeks],
        np.array([isinstance(week, RandomWeek) for week in weeks]),
        source,
        partner,
        np.repeat(np.arange(len(weeks)), count),
        stands_for,
        np.repeat(totals, count) / count,
        meetings,
        meetings.sum(axis=2),
        np.stack([week.weekly(source).sum(axis=0) for week in weeks], axis=1),
        np.stack(cells, axis=1) + first_routes[:-1],
        np.concatenate(partners) + np.repeat(first_routes[:-1], count),
        first_routes,
    )
