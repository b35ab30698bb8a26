"""Stages, their timing to the day, and the limit on beds."""

import numpy as np
import pytest
from engine.harness import assert_binomial, crowd, days_with, disease, groups, on, simulate

LATENT, INFECTIOUS, TO_SYMPTOMS, SYMPTOMS, TO_ICU, IN_ICU = 2, 9, 2, 15, 3, 2
INFECTED_ON = -1
ONSET = INFECTED_ON + LATENT + TO_SYMPTOMS


def course(*after_onset):
    return disease(
        ("latent", "infectious", LATENT),
        ("infectious", "end", INFECTIOUS),
        ("presymptomatic", "ill", TO_SYMPTOMS),
        *after_onset,
        stages={"infectious": {"infectiousness": 1, "also_starts": "presymptomatic"}},
    )


def span(first, last):
    return list(range(first, last + 1))


def watched(rules, **sections):
    """One case, and a housemate for each day who can be infected on that day alone."""
    days = 25
    people = crowd(days + 1, group=days + 1, seeded_every=days + 1)
    at_home = groups("1 * seeded", meets="seeded or person == day_of_month")
    return simulate(people, days, disease=rules, networks={"home": at_home}, **sections)


def test_a_case_transmits_from_the_day_after_latency_for_exactly_the_infectious_days():
    run = watched(course(("ill", "end", SYMPTOMS)))
    first = INFECTED_ON + LATENT + 1
    assert days_with(run("infections")) == span(first, first + INFECTIOUS - 1)


def test_changes_are_recorded_on_the_evening_before_they_act():
    run = simulate(crowd(1, seeded_every=1), 25, disease=course(("ill", "end", SYMPTOMS)))
    start = INFECTED_ON + LATENT
    assert days_with(run("infectious")) == span(start, start + INFECTIOUS - 1)
    assert days_with(run("symptomatic")) == span(ONSET, ONSET + SYMPTOMS - 1)
    assert days_with(run("infected")) == span(0, ONSET + SYMPTOMS - 1)
    assert run("immune").all()


def test_withdrawal_lasts_from_the_day_after_onset_through_the_last_day_of_symptoms():
    rules = course(("ill", "end", SYMPTOMS))
    run = watched(rules, reactions={"ill": {"who": "symptomatic and seeded"}})
    assert days_with(run("infections")) == span(ONSET - TO_SYMPTOMS + 1, ONSET)
    assert days_with(run("isolated")) == span(ONSET + 1, ONSET + SYMPTOMS)


@pytest.mark.parametrize("ending", ["recovered", "dead"])
def test_intensive_care_ends_contacts_and_leaving_it_ends_infectiousness(ending):
    rules = course(("ill", "icu", TO_ICU), ("icu", ending, IN_ICU))
    counts = {"in_icu": "icu and seeded", "gone": "dead and seeded", "sick": "infected and seeded"}
    run = watched(rules, output={"counts": counts})
    enters = ONSET + TO_ICU
    assert days_with(run("infections"))[-1] == enters
    assert days_with(run("in_icu")) == span(enters, enters + IN_ICU - 1)
    assert days_with(run("sick"))[-1] == enters + IN_ICU - 1
    assert days_with(run("gone"))[:1] == ([enters + IN_ICU] if ending == "dead" else [])


def test_those_for_whom_there_is_no_bed_die_that_day_whoever_came_first():
    beds = {"icu": {"contacts": False, "beds_per_100k": 10_000}}
    run = simulate(
        crowd(10_005, seeded_every=10),
        4,
        disease=disease(("latent", "icu", 1), ("icu", "recovered", 9), stages=beds),
        events={"more": {"per_100k": 100_000, "who": f"person % 10 == 1 and {on(1)}"}},
        output={"counts": {"first_dead": "dead and seeded"}},
    )
    assert run("icu").tolist() == [1_000] * 4
    assert run("deaths").tolist() == [1, 0, 1_001, 0]
    assert_binomial(run("first_dead")[-1] - 1, 1_000, 0.5)


def test_a_stage_added_by_the_user_has_its_own_share_duration_and_infectiousness():
    pairs = 20_000
    rules = disease(
        ("infectious", "lingering", 1, 0.3),
        ("infectious", "recovered", 1, 0.7),
        ("lingering", "recovered", 2),
        stages={"lingering": {"infectiousness": 0.5}},
    )
    run = simulate(
        crowd(2 * pairs, group=2, seeded_every=2),
        4,
        disease=rules,
        networks={"home": groups(0.4, meets="day_of_month > 1")},
    )
    assert_binomial(run("infections"), pairs, [0, 0.3 * 0.2, 0.3 * 0.8 * 0.2, 0])


def test_transitions_differ_by_age():
    rows = [
        {"from": "latent", "to": to, "days": 1, "age": age, "probability": probability}
        for age, dying in {"0-59": 0.1, "60+": 0.4}.items()
        for to, probability in {"dead": dying, "recovered": 1 - dying}.items()
    ]
    run = simulate(
        crowd(20_000, seeded_every=1, age=[59, 60] * 10_000),
        disease={"stages": {"latent": {}}, "transitions": rows},
        output={"by": "age"},
    )
    assert_binomial([run("deaths", "age", age)[0] for age in ("59", "60")], 10_000, [0.1, 0.4])


def test_risk_scales_the_probability_of_a_stage_and_the_other_ways_share_the_rest():
    rules = disease(
        ("latent", "icu", 1, 0.2),
        ("latent", "ill", 1, 0.6),
        ("latent", "recovered", 1, 0.2),
        ("ill", "recovered", 5),
        ("icu", "dead", 1),
        stages={"icu": {"risk": "frailty"}},
    )
    frailty = np.array([0, 0.5, 1, 3, 10])
    run = simulate(
        crowd(50_000, seeded_every=1, frailty=np.tile(frailty, 10_000), kind=[*"abcde"] * 10_000),
        2,
        disease=rules,
        output={"by": "kind"},
    )
    severe = np.minimum(0.2 * frailty, 1)
    assert_binomial([run("deaths", "kind", kind)[1] for kind in "abcde"], 10_000, severe)
    mild = [run("infected", "kind", kind)[1] for kind in "abcde"]
    assert_binomial(mild, 10_000, 0.75 * (1 - severe))
