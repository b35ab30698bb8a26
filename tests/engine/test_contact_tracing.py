"""Whom tracing reaches, when, and what it prevents."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    assert_poisson,
    at_random,
    crowd,
    days_with,
    disease,
    groups,
    model,
    on,
    simulate,
    simulate_runs,
)

import wavebreak

CASES = 2_000
TEAMS = crowd(5 * CASES, group=5, seeded_every=5)
COURSE = disease(("infectious", "recovered", 9))


def tracing(day, **rule):
    return {"office": {"who": f"seeded and {on(day)}", **rule}}


def in_teams(rule, days=6, probability=0, **sections):
    networks = {"team": groups(probability)}
    return simulate(TEAMS, days, disease=COURSE, networks=networks, tracing=rule, **sections)


def test_a_share_of_contacts_is_reached_however_often_they_met():
    run = in_teams(tracing(4, reach={"team": 0.6}))
    assert days_with(run("traced")) == [4]
    assert_binomial(run("traced")[4], 4 * CASES, 0.6)


def test_contacts_who_were_not_infected_are_reached_too():
    run = in_teams(tracing(0, reach={"team": 1}), probability=0.25)
    assert run("traced")[0] == 4 * CASES
    assert run("traced_uninfected")[0] == 4 * CASES - run("infections")[0] < 4 * CASES


def test_reach_differs_by_network_and_a_name_overrides_its_kind():
    people = crowd(30_000, group=2, seeded_every=2, site=np.repeat([*"abc"], 10_000))
    networks = {name: groups(0, who=f"site == '{name}'", kind="work") for name in "ab"}
    run = simulate(
        people,
        networks=networks | {"c": groups(0, who="site == 'c'")},
        tracing=tracing(0, reach={"work": 0.7, "b": 0.2}),
        output={"counts": {f"in_{n}": f"days_since_traced == 0 and site == '{n}'" for n in "abc"}},
    )
    assert_binomial([run(f"in_{name}")[0] for name in "abc"], 5_000, [0.7, 0.2, 0])


def test_contacts_are_reached_after_the_delay():
    run = in_teams(tracing(1, reach={"team": 1}, delay={1: 0.3, 3: 0.7}))
    assert_binomial(run("traced"), 4 * CASES, [0, 0, 0.3, 0, 0.7, 0])


def test_cases_beyond_the_capacity_are_never_traced():
    run = in_teams(tracing(1, reach={"team": 1}, capacity_per_100k=3_000))
    assert run("traced").tolist() == [0, 4 * 300, 0, 0, 0, 0]


@pytest.mark.parametrize(("lookback", "reached"), [(3, 0), (4, 4 * CASES)])
def test_only_meetings_within_the_lookback_count(lookback, reached):
    rule = tracing(4, reach={"team": 1}, lookback_days=lookback)
    run = simulate(TEAMS, 5, networks={"team": groups(0, meets=on(1))}, tracing=rule)
    assert run("traced").sum() == reached


def test_only_those_who_were_there_together_are_contacts():
    run = simulate(
        crowd(20_000, group=2, seeded_every=2),
        3,
        networks={"team": groups(0)},
        policies={"hygiene": {"networks": "team", "multiplier": 0.5}},
        tracing=tracing(2, reach={"team": 1}, lookback_days=2),
    )
    assert_binomial(run("traced")[2], 10_000, 1 - 0.75**2)


def test_random_contacts_of_all_the_days_asked_for_are_reached():
    size, cases = 100_000, 1_000
    run = simulate(
        crowd(size, seeded_every=size // cases),
        5,
        networks={"town": at_random(0, 4)},
        tracing=tracing(4, reach={"town": 0.5}, lookback_days=3),
    )
    assert_poisson(run("traced_uninfected")[4], size * (1 - np.exp(-cases * 4 * 3 * 0.5 / size)))


@pytest.mark.parametrize(
    "network",
    [
        groups("0.2 * seeded", sessions=2),
        at_random("0.2 * seeded", {1: 0.7, 9: 0.3}, mixing={"county": 0.8}, extra={"who": "older"}),
        {
            "type": "pairs",
            "contacts": 2,
            "rounds": ["Mon", "Tue", "Wed"],
            "infection_probability": "0.5 * seeded",
        },
    ],
    ids=lambda network: network["type"],
)
def test_full_tracing_finds_everyone_whom_the_case_infected(network):
    person = np.arange(20_000)
    epidemic = model(
        crowd(20_000, group=8, seeded_every=80, county=person % 7, older=person % 3 == 0),
        4,
        disease=COURSE,
        networks={"place": network},
        # Who is present changes from day to day, and tracing must remember it.
        policies={"caution": {"networks": "place", "multiplier": "0.6 if older else 0.9"}},
        reactions={"ill": {"who": "days_since_infection == 1 and not seeded"}},
        tracing=tracing(3, reach={"place": 1}, lookback_days=4),
    )
    people = wavebreak.Simulation(epidemic).advance().people()
    infected, traced = people.infected & ~people.seeded, people.days_since_traced == 0
    assert infected.sum() > 50
    assert traced[infected].all()
    assert infected.sum() < traced.sum() < len(people) / 3


def test_those_reached_isolate_or_test_from_the_next_day():
    run = in_teams(
        tracing(1, reach={"team": 1}),
        reactions={"quarantine": {"who": "days_since_traced <= 3"}},
        rapid_tests={"positive": 0, "channels": {"traced": {"who": "days_since_traced == 1"}}},
    )
    assert run("isolated_needlessly").tolist() == [0, 0, *[4 * CASES] * 3, 0]
    assert run("rapid_tests").tolist() == [0, 0, 4 * CASES, 0, 0, 0]


def traced_from_the_infected(reach, lookback=3):
    """The seeded infect on day 0, and those whom they infected are asked on day 2."""
    epidemic = model(
        crowd(100_000, seeded_every=200),
        3,
        networks={"town": at_random(0.25, 4, meets=on(0))},
        tracing={
            "office": {
                "who": "days_since_infection == 2 and not seeded",
                "reach": {"town": reach},
                "lookback_days": lookback,
            }
        },
    )
    infectors = simulate_runs(epidemic, 1)[0].transmissions.infector.value_counts()
    people = wavebreak.Simulation(epidemic).advance().people()
    return infectors, (people.days_since_traced == 0).to_numpy()


def test_the_infector_in_a_random_network_is_reached_like_any_contact():
    offspring, traced = traced_from_the_infected(0.6)
    for count in (1, 2):
        infectors = offspring.index[offspring == count]
        assert_binomial(traced[infectors].sum(), len(infectors), 1 - 0.4**count)


def test_the_infector_is_one_of_the_cases_contacts_and_no_further_one():
    offspring, traced = traced_from_the_infected(1)
    assert traced[offspring.index].all()
    others = traced.sum() - len(offspring)
    assert 0.98 * 3 * offspring.sum() <= others <= 3 * offspring.sum()


def test_an_infector_before_the_lookback_is_not_reached():
    assert not traced_from_the_infected(1, lookback=2)[1].any()
