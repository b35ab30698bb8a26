"""Who meets whom, and the R0 that follows from it."""

import itertools
import random

import numpy as np
from plain.outbreak.course import ENDINGS, Infection

COLUMNS = {"household": "household", "care": "home", "visits": "home_visit"}
WEIGHTS = {"household": 1, "care": 0.15, "visits": 3, "community": 0.6}
VISITING_DAYS = (2, 6)  # Day 0 is a Monday.
RANDOM_CONTACTS = 4
LONGEST_COURSE = 60


def age_groups(people):
    return np.digitize(people.age, [20, 60])


def group_mates(people):
    """By network: every two people who share a group, in both orders."""
    return {
        name: np.array(
            [
                pair
                for members in people.groupby(column).indices.values()
                for pair in itertools.permutations(members, 2)
            ]
        )
        for name, column in COLUMNS.items()
    }


def meetings(mates, present, day, rng):
    """By network: today's pairs, in both orders. Random contacts are real meetings of two."""
    met = {
        name: pairs[present[name][pairs[:, 0]] & present[name][pairs[:, 1]]]
        for name, pairs in mates.items()
        if name != "visits" or day % 7 in VISITING_DAYS
    }
    hands = np.repeat(np.flatnonzero(present["community"]), RANDOM_CONTACTS)
    pairs = rng.permutation(hands).reshape(-1, 2)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return met | {"community": np.concatenate([pairs, pairs[:, ::-1]])}


def r0(people, factor, courses=12_000):
    """The leading eigenvalue of K. K[a, b] is the mean number whom someone who was infected in
    network a infects in network b, among people who are all susceptible."""
    mates, band, rng = group_mates(people), age_groups(people), random.Random(0)
    partners = {
        name: np.bincount(pairs[:, 0], minlength=len(people)) for name, pairs in mates.items()
    }
    partners["community"] = RANDOM_CONTACTS * ~people.home_resident.to_numpy()
    infected = {name: np.zeros(len(people)) for name in WEIGHTS}
    for group in range(3):
        profiles = np.array([_profile(rng, group, number % 7) for number in range(courses)])
        for name, weight in WEIGHTS.items():
            daily = np.minimum(factor * weight * profiles, 1)
            if name == "visits":
                daily *= np.isin(np.arange(LONGEST_COURSE) % 7, VISITING_DAYS)
            # A mate is infected once at most, and a random partner is another one each day.
            each = daily.sum(axis=1) if name == "community" else 1 - (1 - daily).prod(axis=1)
            infected[name] += each.mean() * partners[name] * (band == group)
    matrix = [[np.average(infected[b], weights=partners[a]) for b in WEIGHTS] for a in WEIGHTS]
    return np.linalg.eigvals(matrix).real.max()


def _profile(rng, band, first_day):
    infection, by_day = Infection(rng, first_day, band), [0.0] * LONGEST_COURSE
    for day in range(first_day, LONGEST_COURSE - 1):
        infection.pass_evening(day)
        if infection.stage in (*ENDINGS, "hospital"):
            break
        by_day[day + 1] = infection.infectiousness(day + 1)
    return by_day
