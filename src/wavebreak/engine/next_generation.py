"""The next-generation matrix, and the factor on all infection probabilities that gives an R0.

A case's type is the route r by which it was infected: a network, and a cell of its mixing. Such a
case is person j with probability c[j, r] s[j] / Z[r], where c is j's contacts on that route, s is
susceptibility, and Z makes it sum to 1. It infects partner k with probability

    P[j, k] = 1 - product(1 - p, over meetings in groups) exp(-sum(p, over random contacts))

where p is a contact's probability on that day. K[r, q] sums P over the partners on route q, and
averages over j and over the courses of the disease. R0 is the leading eigenvalue of K, and its
eigenvector gives the typical case. All sums are taken over a `ContactSample`, with one course each.
"""

import math

import numpy as np

from wavebreak.engine import plans
from wavebreak.engine.contact_sample import WEEK, ContactSample, Healthy
from wavebreak.engine.course_sample import Courses
from wavebreak.selection.caching import Memo
from wavebreak.selection.trait import Array

HIGHEST_FACTOR, FIRST_GUESS = 1e15, 1e-7
TOLERANCE = 1e-5
SQUARINGS = 12
MOST_HORIZONS = 48
ALMOST_CERTAIN = 1 - 1e-15


class Exposures:
    """An exposure is a spell of a contact's source, and a network in which these two meet."""

    def __init__(self, sample: ContactSample, courses: Courses) -> None:
        self.sample, self.courses, spells = sample, courses, courses.spells
        spell, self.network = np.nonzero((sample.times_a_week > 0)[spells.course])
        self.contact, self.first, self.end, self.level = (one[spell] for one in spells)
        self._in_groups = np.flatnonzero(~sample.is_random[self.network])
        rows, self._so_far = sample.meetings_so_far
        weekdays = (self.first + np.arange(WEEK)[:, None]) % WEEK
        self._starts = rows[self.contact, self.network] * 2 * WEEK + weekdays
        self._weekly = sample.times_a_week[self.contact, self.network]
        self._meetings = self._meetings_in(self.end - self.first)

    def _meetings_in(self, first_days: Array) -> Array:
        """[weekday of the source's infection, exposure]"""
        weeks, days = np.divmod(first_days, WEEK)
        rest = self._so_far.take(self._starts + days) - self._so_far.take(self._starts)
        return weeks * self._weekly + rest

    def infection_chances(self, probability: Array, horizon: int | None = None) -> Array:
        """P for each contact, until so many days after the source's infection. `probability` is
        that of one meeting, by exposure."""
        hazard, meetings = np.minimum(probability, ALMOST_CERTAIN), self._meetings
        hazard[self._in_groups] = -np.log1p(-hazard[self._in_groups])
        if horizon is not None:
            meetings = self._meetings_in(np.clip(horizon, self.first, self.end) - self.first)
        contacts = len(self.sample.source)
        sums = (np.bincount(self.contact, times * hazard, contacts) for times in meetings)
        return -plans.total(np.expm1(-np.array(list(sums))).T) / WEEK


class NextGeneration:
    def __init__(self, exposures: Exposures, contacts: Healthy, disease: Healthy) -> None:
        """The networks' probabilities are read in `contacts`, and all else in `disease`."""
        self.exposures, sample, courses = exposures, exposures.sample, exposures.courses
        rules, evaluator = disease.model.spec, disease.evaluator
        receiving = evaluator.numbers(rules.disease.susceptibility, sample.partner) * courses.factor
        receiving *= evaluator.number(next(iter(rules.strains.values())).transmissibility)
        probability = np.zeros(sample.weekly.shape)  # [contact, network]
        for number, name in enumerate(sample.networks):
            own = np.flatnonzero(sample.times_a_week[:, number])
            written = contacts.model.spec.networks[name].infection_probability
            by_source = contacts.evaluator.number_or_numbers(written, sample.source[own])
            probability[own, number] = by_source * receiving[own]
        self._probability = probability[exposures.contact, exposures.network] * exposures.level

        # A pair that meets in several networks shares its infection among them.
        sampled = np.arange(len(sample.source)), sample.network
        pressure = plans.total(probability * sample.times_a_week)
        self._weight = sample.stands_for * courses.weight * probability[sampled]
        self._weight /= np.where(pressure > 0, pressure, np.inf)
        self._routes = int(sample.first_routes[-1])
        susceptibility = evaluator.numbers(rules.disease.susceptibility, sample.source)
        self._totals = np.bincount(
            sample.routes[sampled], sample.sources * susceptibility, self._routes
        )
        self._totals[self._totals == 0] = np.inf
        # Each contact adds to K once for every route by which its source can have been infected.
        self._contact, network = np.nonzero(sample.weekly)
        route = sample.routes[self._contact, network]
        self._likelihood = sample.weekly[self._contact, network] / self._totals[route]
        self._likelihood *= susceptibility[self._contact]
        self._entries = route * self._routes + sample.route_of_partner[self._contact]
        self._known = Memo(16)

    def matrix(self, factor: float, horizon: int | None = None) -> Array:
        chances = self.exposures.infection_chances(factor * self._probability, horizon)
        terms = self._likelihood * (self._weight * chances).take(self._contact)
        return np.bincount(self._entries, terms, self._routes**2).reshape(self._routes, -1)

    def _leading(self, factor: float) -> tuple[float, Array]:
        """The eigenvalue, and the cases' shares by route."""

        def find() -> tuple[float, Array]:
            shares = _leading_shares(matrix := self.matrix(factor))
            return float((shares * matrix.sum(axis=1)).sum()), shares

        return self._known(factor, find)

    def r0(self, factor: float) -> float:
        return self._leading(factor)[0]

    def typical_case(self, factor: float) -> Array:
        """By route: what a weekly contact adds to a susceptible person's chance of being it."""
        return self._leading(factor)[1] / self._totals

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
        shares, exposures = self._leading(factor)[1], self.exposures
        first, last = int(exposures.first.min()), int(exposures.end.max())
        horizons = np.arange(first, last + 1)
        if len(horizons) > MOST_HORIZONS:
            steps = np.round(np.linspace(0, 1, MOST_HORIZONS) ** 2 * (last - first))
            horizons = first + np.unique(steps.astype(int))
        so_far = [shares @ self.matrix(factor, day).sum(axis=1) for day in horizons.tolist()]
        by_day = np.interp(np.arange(last + 1), horizons, so_far)
        return float((1 - by_day / by_day[-1]).sum())

    def attack_rate(self, network: str, factor: float) -> float:
        """The share of a case's contacts in this network whom it infects there."""
        exposures, sample = self.exposures, self.exposures.sample
        number = sample.networks.index(network)
        there = factor * self._probability * (exposures.network == number)
        weights = exposures.courses.weight * (sample.network == number)
        return float(np.average(exposures.infection_chances(there), weights=weights))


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
