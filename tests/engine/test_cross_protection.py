"""Immunity knows which strain or vaccine gave it."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    assert_mean,
    at_random,
    crowd,
    date,
    disease,
    model,
    only,
    simulate,
    simulate_runs,
)
from scipy.optimize import brentq

SIZE = 4_000
PEOPLE = crowd(SIZE)


def exposing(**strain_by_day):
    """Events that ask for everyone, and so expose everyone once."""
    return {
        name: {"per_100k": 100_000, "strain": strain, **only(day)}
        for name, (day, strain) in strain_by_day.items()
    }


def test_a_strain_does_not_escape_the_immunity_that_it_gave():
    epidemic = model(
        crowd(SIZE, seeded_every=100),
        50,
        networks={"town": at_random(0.1, 10)},
        disease=disease(("infectious", "recovered", 2)),
        strains={"old": {}, "new": {"immune_escape": 0.6}},
        initial={"who": "seeded", "strains": {"new": 1}},
    )
    final = [0.01 + run("infections").sum() / SIZE for run in simulate_runs(epidemic, 12)]
    assert_mean(final, brentq(lambda z: 1 - z - 0.99 * np.exp(-2 * z), 0.1, 1))


@pytest.mark.parametrize(
    ("new", "escaping"),
    [
        ({}, 0),
        ({"immune_escape": 0.4}, 0.4),
        ({"immune_escape": 0.4, "cross_protection": {"old": 0.9}}, 0.1),
        ({"cross_protection": {"old": 0.25}}, 0.75),
        ({"immune_escape": 0.4, "cross_protection": {"other": 1}}, 0.4),
    ],
)
def test_an_event_brings_a_strain_to_as_many_of_the_immune_as_it_escapes(new, escaping):
    run = simulate(
        PEOPLE,
        5,
        strains={"old": {}, "other": {}, "new": new},
        events=exposing(first=(0, "old"), second=(4, "new")),
    )
    assert run("infections")[0] == SIZE
    assert_binomial(run("infections")[4], SIZE, escaping)


def test_a_small_event_finds_its_number_among_the_immune():
    events = exposing(first=(0, "old")) | {"few": {"per_100k": 500, "strain": "new", **only(4)}}
    run = simulate(PEOPLE, 5, strains={"old": {}, "new": {"immune_escape": 0.05}}, events=events)
    assert run("infections", "strain", "new").sum() == 20


@pytest.mark.parametrize("immunity", [{}, {"immunity_days": 50}, {"waning": {"peak": 1}}])
def test_immunity_to_the_first_strain_outlasts_an_infection_with_the_second(immunity):
    run = simulate(
        PEOPLE,
        46,
        disease=disease(("infectious", "recovered", 1), **immunity),
        strains={"a": {"immune_escape": 1}, "b": {"immune_escape": 1}},
        events=exposing(one=(0, "a"), two=(20, "b"), three=(40, "a"), four=(45, "b")),
    )
    assert run("infections")[[0, 20, 40, 45]].tolist() == [SIZE, SIZE, 0, 0]


def test_each_strains_immunity_runs_out_from_its_own_infection():
    run = simulate(
        PEOPLE,
        15,
        disease=disease(("infectious", "recovered", 1), immunity_days=10),
        strains={"a": {"immune_escape": 1}, "b": {"immune_escape": 1}},
        events=exposing(one=(0, "a"), two=(5, "b"), early=(10, "a"), late=(11, "a"), b=(14, "b")),
    )
    assert run("infections")[[0, 5, 10, 11, 14]].tolist() == [SIZE, SIZE, 0, SIZE, 0]


def test_each_vaccine_has_its_own_cross_protection_and_the_highest_counts():
    def shot(share, day, **keys):
        return {"daily_share": share, "immune_after": {0: 1}, **only(day), **keys}

    run = simulate(
        PEOPLE,
        4,
        strains={"old": {}, "new": {"immune_escape": 0.7, "cross_protection": {"booster": 0.8}}},
        vaccination={
            "priority": ["person < 2000"],
            "vaccines": {"first": shot(1, 0), "booster": shot(0.5, 1, dose=2)},
        },
        events=exposing(wave=(3, "new")),
    )
    assert_binomial(np.bincount(run.cases.infectee // 2_000), 2_000, [0.2, 0.7])


def test_earlier_infections_protect_by_their_strain_and_have_waned_since():
    run = simulate(
        PEOPLE,
        disease=disease(
            ("infectious", "recovered", 1),
            waning={"peak": 0.9, "rise_days": 20, "decline_per_day": 0.005},
        ),
        strains={"old": {}, "new": {"immune_escape": 0.5}},
        initial={
            "infected_before": {
                name: {"share": f"1 if person % 2 == {odd} else 0", "days_ago": 80, "strain": name}
                for odd, name in enumerate(("old", "new"))
            }
        },
        events={"wave": {"per_100k": 100_000, "strain": "new", "start": date(0)}},
    )
    level = 0.9 - 60 * 0.005
    assert_binomial(np.bincount(run.cases.infectee % 2), SIZE / 2, [1 - level / 2, 1 - level])
