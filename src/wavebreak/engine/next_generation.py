"""The next-generation matrix, and the factor on all infection probabilities that gives an R0.

A case's type is the route r by which it was infected: a network, and a cell of its mixing. Such a
case is person j with probability c[j, r] s[j] / Z[r], where c is j's contacts on that route, s is
susceptibility, and Z makes it sum to 1. It infects partner k with probability

    P[j, k] = 1 - product(1 - p, over meetings in groups) exp(-sum(p, over random contacts))

where p is a contact's probability on that day. K[r, q] sums P over the partners on route q, and
averages over j and over the courses of the disease. R0 is the leading eigenvalue of K, and its
eigenvector gives the typical case. All sums are taken over a `ContactSample`, with one course each.
"""

import functools
import math

import numpy as np

from wavebreak.engine import durations, infectiousness, plans
from wavebreak.engine.contact_sample import WEEK, ContactSample, Healthy, lattice
from wavebreak.selection.compiled import kernel
from wavebreak.selection.trait import Array

HIGHEST_FACTOR, FIRST_GUESS = 1e15, 1e-7
TOLERANCE = 1e-6
SQUARINGS = 14
MOST_HORIZONS = 48
PURPOSES = ("duration", plans.WAY, "whole days")
FIRST_DIMENSION = 8  # The contacts have used those before.
NO_HORIZON = 1 << 30


@functools.lru_cache(maxsize=256)
def _uniforms(count: int, dimension: int) -> Array:
    return lattice(count, FIRST_DIMENSION + dimension)


def planner_on_a_lattice(healthy: Healthy, ids: Array) -> plans.Planner:
    stages, purposes = list(healthy.model.spec.disease.stages), list(PURPOSES)

    def uniforms(purpose: str, stage: str) -> Array:
        purposes.extend({purpose} - set(purposes))
        return _uniforms(len(ids), 1 + purposes.index(purpose) * len(stages) + stages.index(stage))

    return plans.Planner(healthy.model, healthy.evaluator, ids, uniforms)


class Courses:
    """The infectiousness of each sampled contact's source, day by day."""

    def __init__(self, disease: Healthy, ids: Array) -> None:
        evaluator, rules = disease.evaluator, disease.model.spec.disease
        stages, planner = list(rules.stages.values()), planner_on_a_lattice(disease, ids)
        planned = plans.empty(len(ids), len(stages))
        for stage in range(len(stages)):
            planner.draw(planned, stage)
        enters, leaves, _ = plans.timeline(disease.model.course, planned)
        self.onset, self.bounds, self.daily = _profiles(
            enters,
            leaves,
            np.stack([evaluator.numbers(one.infectiousness, ids) for one in stages], axis=1),
            infectiousness.curves(evaluator, stages, 1)[:, :, 0],
            np.array([one.contacts for one in stages]),
        )
        self.factor, self.weight = np.ones(len(ids)), np.ones(len(ids))
        if rules.dispersion:
            self.factor, self.weight = _dispersed(
                len(ids), float(evaluator.number(rules.dispersion))
            )


@functools.lru_cache(maxsize=4)
def _dispersed(count: int, shape: float) -> tuple[Array, Array]:
    """Factors and weights. Half are drawn in proportion to their size, as the few who infect many
    would otherwise be missed."""
    is_large, uniform = np.divmod(2 * _uniforms(count, 0), 1)
    factor = durations.gamma_factor(shape + is_large, uniform) * (1 + is_large / shape)
    return factor, 2 / (1 + factor)


class NextGeneration:
    def __init__(self, sample: ContactSample, contacts: Healthy, disease: Healthy) -> None:
        """The networks' probabilities are read in `contacts`, and all else in `disease`."""
        self.sample, self.courses = sample, Courses(disease, sample.source)
        self.susceptibility = functools.partial(
            disease.evaluator.numbers, disease.model.spec.disease.susceptibility
        )
        strain = next(iter(disease.model.spec.strains.values()))
        receiving = self.susceptibility(sample.partner) * self.courses.factor
        receiving *= disease.evaluator.number(strain.transmissibility)
        self.probability = np.zeros(sample.weekly.shape)  # [contact, network]
        for number, name in enumerate(sample.networks):
            own = sample.weekly[:, number] > 0
            written = contacts.model.spec.networks[name].infection_probability
            by_source = contacts.evaluator.number_or_numbers(written, sample.source[own])
            self.probability[own, number] = by_source * receiving[own]

        # A pair that meets in several networks shares its infection among them.
        own = np.arange(len(sample.source)), sample.network
        pressure = plans.total(self.probability * sample.times_a_week)
        self._weight = sample.stands_for * self.courses.weight * self.probability[own]
        self._weight /= np.where(pressure > 0, pressure, np.inf)
        self._routes = int(sample.first_routes[-1])
        susceptibility = self.susceptibility(sample.source)
        self._totals = np.bincount(
            sample.routes[own], sample.sources * susceptibility, self._routes
        )
        self._totals[self._totals == 0] = np.inf
        self._likelihood = sample.weekly * susceptibility[:, None] / self._totals[sample.routes]
        self._entries = (sample.routes * self._routes + sample.route_of_partner[:, None]).ravel()

    def infection_chances(self, factor: float, horizon: int = NO_HORIZON) -> Array:
        """P for each contact, until so many days after the source's infection."""
        courses, sample = self.courses, self.sample
        profiles = courses.onset, courses.bounds, courses.daily
        meetings = sample.meetings, sample.times_a_week, sample.is_random
        return _chances(*profiles, *meetings, self.probability, factor, horizon)

    def matrix(self, factor: float, horizon: int = NO_HORIZON) -> Array:
        infected = self._weight * self.infection_chances(factor, horizon)
        terms = (self._likelihood * infected[:, None]).ravel()
        return np.bincount(self._entries, terms, self._routes**2).reshape(self._routes, -1)

    def r0(self, factor: float) -> float:
        matrix = self.matrix(factor)
        return float(_leading_shares(matrix) @ matrix.sum(axis=1))

    def typical_case(self, factor: float) -> Array:
        """By route: what a weekly contact adds to a susceptible person's chance of being it."""
        return _leading_shares(self.matrix(factor)) / self._totals

    def factor_for(self, r0: float) -> float | None:
        """None if the contacts cannot give so much. Bracketed secant steps, on logarithms."""
        if r0 == 0:
            return 0.0
        low, high = -math.inf, math.log(HIGHEST_FACTOR)
        at, slope, before = math.log(FIRST_GUESS), 1.0, None
        for _ in range(100):
            if (found := self.r0(math.exp(at))) == 0:
                return None
            if abs(gap := math.log(found / r0)) < TOLERANCE:
                return math.exp(at)
            low, high = (at, high) if gap < 0 else (low, at)
            if high - low < TOLERANCE:
                return None
            slope = max((gap - before[1]) / (at - before[0]), 1e-9) if before else slope
            before, at = (at, gap), at - gap / slope
            if not low < at < high:
                at = (low + high) / 2
        return None

    def generation_time(self, factor: float) -> float:
        """The mean day of a case's infections is the sum, over days, of the share to come."""
        shares, courses = _leading_shares(self.matrix(factor)), self.courses
        last = int((courses.onset + np.diff(courses.bounds)).max())
        horizons = np.unique(np.round(np.linspace(0, 1, MOST_HORIZONS) ** 2 * last).astype(int))
        horizons = np.arange(last + 1) if last < MOST_HORIZONS else horizons
        so_far = [shares @ self.matrix(factor, day).sum(axis=1) for day in horizons.tolist()]
        by_day = np.interp(np.arange(last + 1), horizons, so_far)
        return float((1 - by_day / by_day[-1]).sum()) if by_day[-1] else math.nan


def _leading_shares(matrix: Array) -> Array:
    """The cases' shares by route after very many generations. Adding the identity keeps them from
    swinging between two routes."""
    if len(matrix) == 1 or not matrix.any():
        return np.full(len(matrix), 1 / len(matrix))
    power = matrix / matrix.sum(axis=1).max() + 0.1 * np.eye(len(matrix))
    for _ in range(SQUARINGS):
        power = np.einsum("ab,bc->ac", power, power)
        power /= power.max()
    return power.sum(axis=0) / power.sum()


@kernel
def _profiles(
    enters: Array, leaves: Array, factors: Array, curves: Array, has_contacts: Array
) -> tuple[Array, Array, Array]:
    """The days before each course is infectious, where its days start in the last array, and the
    infectiousness on those days."""
    people, stages = enters.shape
    onset, bounds = np.zeros(people, np.int64), np.zeros(people + 1, np.int64)
    for at in range(people):
        first, end = plans.NOT_REACHED, 0
        for stage in range(stages):
            if factors[at, stage] > 0 and enters[at, stage] < leaves[at, stage]:
                first, end = min(first, enters[at, stage]), max(end, leaves[at, stage])
        onset[at] = min(first, end)
        bounds[at + 1] = bounds[at] + end - onset[at]
    daily = np.zeros(bounds[-1])
    for at in range(people):
        for place in range(bounds[at], bounds[at + 1]):
            day, meets = onset[at] + place - bounds[at], True
            for stage in range(stages):
                if enters[at, stage] <= day < leaves[at, stage]:
                    curve = curves[stage, min(day - enters[at, stage], curves.shape[1] - 1)]
                    daily[place] = max(daily[place], factors[at, stage] * curve)
                    meets &= has_contacts[stage]
            daily[place] *= meets
    return onset, bounds, daily


@kernel
def _chances(
    onset: Array,
    bounds: Array,
    daily: Array,
    meetings: Array,
    times_a_week: Array,
    is_random: Array,
    probability: Array,
    factor: float,
    horizon: int,
) -> Array:
    """Averaged over the weekday on which the source becomes infectious."""
    chances, caught = np.empty(len(onset)), np.empty(WEEK)
    for at in range(len(onset)):
        first, hazard = bounds[at], 0.0
        days = min(bounds[at + 1] - first, horizon - onset[at])
        for weekday in range(WEEK):
            caught[weekday] = 0.0
        for network in range(len(is_random)):
            if times_a_week[at, network] == 0:
                continue
            for day in range(days):
                chance = min(factor * probability[at, network] * daily[first + day], 1.0)
                if is_random[network]:
                    hazard += chance * times_a_week[at, network] / WEEK
                    continue
                weekday = day % WEEK
                for start in range(WEEK):
                    for _ in range(int(meetings[at, network, weekday])):
                        caught[start] += (1 - caught[start]) * chance
                    weekday = weekday + 1 if weekday < WEEK - 1 else 0
        in_groups = 0.0
        for start in range(WEEK):
            in_groups += caught[start] / WEEK
        chances[at] = in_groups - (1 - in_groups) * math.expm1(-hazard)
    return chances
