"""How many random contacts infect, and whom they reach."""

import numpy as np
import pandas as pd
import pytest
from engine.harness import (
    assert_binomial,
    assert_poisson,
    at_random,
    crowd,
    model,
    simulate,
    simulate_runs,
)

SIZE, EVERY = 60_000, 5
SOURCES = SIZE // EVERY
TOWN = crowd(SIZE, seeded_every=EVERY, odd=np.arange(SIZE) % 2 == 1)


def infected_by(contacts, among=SIZE):
    """Those of the four fifths who are susceptible whom at least one of the contacts reaches."""
    return 0.8 * among * (1 - np.exp(-contacts / among))


@pytest.mark.parametrize("contacts", [3, 2.5, {0: 0.5, 2: 0.25, 8: 0.25}])
def test_the_infection_probability_enters_once(contacts):
    mean = 2.5 if isinstance(contacts, dict) else contacts
    run = simulate(TOWN, networks={"town": at_random(0.3, contacts)})
    assert_poisson(run("infections")[0], infected_by(SOURCES * mean * 0.3))


@pytest.mark.parametrize(
    ("policy", "left"),
    [({"multiplier": 0.66}, 0.66), ({"multiplier": 1.5}, 1.5), ({"closed": True}, 0)],
)
def test_a_multiplier_enters_once(policy, left):
    policies = {"rule": {"networks": "town", **policy}}
    run = simulate(TOWN, networks={"town": at_random(0.3, 3)}, policies=policies)
    assert_poisson(run("infections")[0], infected_by(SOURCES * 0.9 * left))


def test_those_who_attend_keep_all_their_contacts_among_themselves():
    policies = {"rule": {"networks": "town", "attend": "odd"}}
    run = simulate(TOWN, networks={"town": at_random(0.3, 3)}, policies=policies)
    assert (run.transmissions[["infector", "infectee"]] % 2 == 1).all(axis=None)
    assert_poisson(run("infections")[0], infected_by(SOURCES / 2 * 0.9, SIZE / 2))


def test_the_last_few_who_attend_still_find_each_other():
    people = crowd(10_000, seeded_every=10_000, county=np.arange(10_000) % 7)
    policies = {"rule": {"networks": "town", "attend": "person in (0, 4321)"}}
    networks = {"town": at_random(1, 1, mixing={"county": 0.99})}
    run = simulate(people, networks=networks, policies=policies)
    assert run.transmissions.infectee.tolist() == [4321]


@pytest.mark.parametrize(
    ("network", "policy", "even", "odd"),
    [
        ({}, {"multiplier": "0.3 if odd else 0.9"}, 1.8, 0.6),
        ({}, {"multiplier": 0.3, "who": "odd"}, 2, 0.6),
        ({}, {"multiplier": 1.5, "who": "odd"}, 2, 3),
        ({"extra": {"who": "odd", "probability": 0.5}}, {"multiplier": 1}, 2, 2.5),
        ({"extra": {"who": "odd"}}, {"multiplier": 0.5}, 1, 1.5),
        ({"contacts": "own"}, {"multiplier": 1}, 1, 4),
    ],
)
def test_people_infect_and_are_infected_in_proportion_to_their_contacts(network, policy, even, odd):
    runs = simulate_runs(
        model(
            TOWN.assign(own=1 + 3 * TOWN.odd),
            networks={"town": at_random(0.1, 2) | network},
            policies={"rule": {"networks": "town", **policy}},
        ),
        10,
    )
    pairs = pd.concat(run.transmissions for run in runs)
    # Saturation is below 4%, so its own error is far within the noise.
    expected = [10 * infected_by(SOURCES / 2 * 0.1 * own, SIZE / 2) for own in (even, odd)]
    assert_poisson(np.bincount(pairs.infectee % 2), expected)
    assert_binomial((pairs.infector % 2).sum(), len(pairs), odd / (even + odd))


def flows(levels, rule, runs=30):
    """Infections by the level of the source and of the receiver, where few are infected."""
    people = crowd(len(levels), seeded_every=20, level=levels)
    town = model(people, networks={"town": at_random(0.2, 2, mixing={"level": rule})})
    pairs = pd.concat(run.transmissions for run in simulate_runs(town, runs))
    return pd.crosstab(levels[pairs.infector], levels[pairs.infectee]).to_numpy()


def as_table(matrix):
    return [
        {"own": own, "partner": partner, "probability": matrix[row][column]}
        for row, own in enumerate("abc")
        for column, partner in enumerate("abc")
    ]


UNEQUAL = np.repeat([*"abc"], [10_000, 30_000, 20_000])


@pytest.mark.parametrize(
    "rule",
    [0.6, as_table([[0.2, 0.1, 0.7], [0.5, 0.4, 0.1], [0.1, 0.3, 0.6]])],
    ids=["own share", "matrix"],
)
def test_mixing_is_reciprocal_and_leaves_everyone_their_contacts(rule):
    counts = flows(UNEQUAL, rule)
    above = np.triu_indices(3, 1)
    assert_binomial(counts[above], (counts + counts.T)[above], 0.5)
    assert_binomial(counts.sum(axis=0), counts.sum(), np.array([1, 3, 2]) / 6)


def test_a_matrix_that_is_already_reciprocal_is_kept():
    matrix = np.array([[0.5, 0.3, 0.2], [0.1, 0.7, 0.2], [0.1, 0.3, 0.6]])
    counts = flows(UNEQUAL, as_table(matrix.tolist()))
    assert_binomial(counts, counts.sum(axis=1, keepdims=True), matrix)


def test_equal_counties_keep_their_own_share_and_spread_the_rest_evenly():
    counts = flows(np.repeat([*"abcde"], 12_000), 0.8)
    assert_binomial(np.trace(counts), counts.sum(), 0.8)
    assert_poisson(counts[~np.eye(5, dtype=bool)], counts.sum() * 0.2 / 20)


def test_the_shares_of_two_mixing_traits_multiply():
    people = TOWN.assign(county=TOWN.person // 20_000)
    run = simulate(people, networks={"town": at_random(0.5, 1, mixing={"odd": 0.7, "county": 0.8})})
    one, other = run.transmissions.infector, run.transmissions.infectee
    alike = (one % 2 == other % 2) & (one // 20_000 == other // 20_000)
    assert_binomial(alike.sum(), len(alike), 0.7 * 0.8)
