"""The probability of infection in fixed groups, and what policies and reactions make of it."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    at_random,
    crowd,
    date,
    disease,
    groups,
    only,
    simulate,
)

PAIRS = 30_000
COUPLES = crowd(2 * PAIRS, group=2, seeded_every=2)


def infections(probability=0.8, **sections):
    return simulate(COUPLES, networks={"home": groups(probability)}, **sections)("infections")[0]


def test_strain_stage_and_susceptibility_multiply_the_probability():
    rules = disease(
        ("infectious", "recovered", 1),
        stages={"infectious": {"infectiousness": 1.5}},
        susceptibility="0.2 if seeded else 0.7",
    )
    found = infections(0.5, disease=rules, strains={"mild": {"transmissibility": 0.6}})
    assert_binomial(found, PAIRS, 0.5 * 1.5 * 0.7 * 0.6)


def test_each_infectious_member_is_a_trial_of_its_own_whatever_the_size_of_the_group():
    people = crowd(50_000, group=50, seeded_every=10)
    run = simulate(people, networks={"home": groups(0.1)})
    assert_binomial(run("infections")[0], 45_000, 1 - 0.9**5)


def test_two_shared_networks_give_two_trials_and_the_first_success_counts():
    run = simulate(COUPLES, networks={"home": groups(0.3), "work": groups(0.5)})
    found = [run("infections", "network", name)[0] for name in ("home", "work")]
    assert_binomial(found, PAIRS, [0.3, 0.7 * 0.5])


def test_groups_come_before_random_networks_however_they_are_listed():
    networks = {"town": at_random(1, 5), "home": groups(1)}
    run = simulate(COUPLES[:200], networks=networks)
    assert run("infections", "network", "home")[0] == run("infections")[0] == 100


@pytest.mark.parametrize(("one", "other"), [(1, 2), ("chess", "choir")])
def test_an_empty_cell_of_a_group_column_is_no_group(one, other):
    people = crowd(6, seeded_every=3, society=[one, one, None, None, None, other])
    counts = {"members": "member(club)"}
    run = simulate(people, networks={"club": groups(1, "society")}, output={"counts": counts})
    assert run("members")[0] == 3
    assert run.transmissions.infectee.tolist() == [1]


def test_each_session_has_its_own_trial_and_its_own_hygiene_draw():
    run = simulate(
        COUPLES,
        networks={"school": groups(0.5, sessions=3)},
        policies={"hygiene": {"networks": "school", "multiplier": 0.6}},
    )
    assert_binomial(run("infections")[0], PAIRS, 1 - (1 - 0.5 * 0.6**2) ** 3)


@pytest.mark.parametrize(
    ("policy", "left"),
    [
        ({"multiplier": 0.66}, 0.66**2),
        ({"multiplier": "0.5 if seeded else 0.9"}, 0.5 * 0.9),
        ({"multiplier": 0.66, "who": "not seeded"}, 0.66),
        ({"attend": "compliance > 1 - 0.7"}, 0.7**2),
        ({"closed": True}, 0),
        ({"closed": True, "start": date(1)}, 1),
    ],
)
def test_a_policy_needs_both_partners_to_be_present(policy, left):
    found = infections(policies={"rule": {"networks": "home", **policy}})
    assert_binomial(found, PAIRS, 0.8 * left)


def test_two_multipliers_are_drawn_independently():
    policies = {name: {"networks": "home", "multiplier": 0.8} for name in ("masks", "air")}
    assert_binomial(infections(policies=policies), PAIRS, 0.8 * 0.8**4)


def test_a_multiplier_is_drawn_anew_each_day_and_a_closure_includes_both_its_dates():
    run = simulate(
        COUPLES,
        3,
        networks={"home": groups(1)},
        disease=disease(("infectious", "recovered", 3)),
        policies={
            "hygiene": {"networks": "home", "multiplier": 0.5},
            "closure": {"networks": "home", "closed": True, **only(1)},
        },
    )
    assert_binomial(run("infections"), PAIRS, [0.25, 0, 0.75 * 0.25])


def test_reactions_do_not_multiply_and_may_differ_by_network():
    reactions = {
        "symptoms": {"who": "seeded", "share": 0.85, "share_in": {"home": 0.3}},
        "result": {"who": "seeded", "share": 0.95, "share_in": {"home": 0.5}},
    }
    run = simulate(COUPLES, networks={"work": groups(1), "home": groups(1)}, reactions=reactions)
    assert_binomial(run("infections", "network", "work")[0], PAIRS, 0.05)
    assert_binomial(run("infections")[0], PAIRS, 0.5)
    assert_binomial(run("isolated")[0], PAIRS, 0.95)


@pytest.mark.parametrize("day_of_year", [1, 91, 182, 300])
def test_the_season_follows_a_cosine_from_new_year(day_of_year):
    day = date(day_of_year - 60)
    run = simulate(COUPLES, start=day, end=day, networks={"home": groups(1, seasonality=0.42)})
    season = 1 - 0.21 * (1 - np.cos(np.pi * day_of_year / 182.5))
    assert abs(run("infections")[0] / PAIRS - season) < 0.013  # 4.5 standard errors at the most.


def test_the_season_can_peak_on_another_day():
    rules = disease(("infectious", "recovered", 1), peak_day=60)
    run = simulate(COUPLES, networks={"home": groups(1, seasonality=0.9)}, disease=rules)
    assert run("infections")[0] == PAIRS


def test_pairs_meet_on_the_weekday_of_their_round():
    weekly = {"type": "pairs", "contacts": 1, "rounds": ["Tue", "Fri"]}
    run = simulate(
        crowd(1_000, seeded_every=10),
        7,
        disease=disease(("infectious", "recovered", 7)),
        networks={"friends": weekly | {"infection_probability": 1}},
    )
    assert np.flatnonzero(run("infections")).tolist() == [1, 4]
