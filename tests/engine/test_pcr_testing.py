"""Recorded cases: the calibrated quota, and tests limited by supply and laboratories."""

import numpy as np
from engine.harness import assert_binomial, crowd, disease, on, only, simulate

LONG_ILLNESS = disease(("ill", "recovered", 30))
HALF_ILL = disease(
    ("latent", "ill", 0, 0.5),
    ("latent", "silent", 0, 0.5),
    ("ill", "recovered", 30),
    ("silent", "recovered", 30),
)
KNOWN_ILL = {"counts": {"known_ill": "known_case and symptomatic"}}


def test_the_quota_is_a_share_of_yesterdays_infections_split_by_symptoms():
    pcr = {"share_known": 0.3, "symptomatic_share": 0.7, "delay": 2}
    run = simulate(crowd(1_000, seeded_every=1), 4, disease=HALF_ILL, pcr=pcr, output=KNOWN_ILL)
    assert run("recorded_cases").tolist() == [0, 0, 300, 0]
    assert run("known_ill")[-1] == 210


def test_tests_that_the_symptomatic_cannot_absorb_go_to_the_others():
    pcr = {"share_known": 0.9, "symptomatic_share": 1}
    run = simulate(crowd(1_000, seeded_every=1), 2, disease=HALF_ILL, pcr=pcr, output=KNOWN_ILL)
    assert run("recorded_cases")[1] == 900
    assert run("known_ill")[1] == run("symptomatic")[1]


def test_a_quota_below_one_test_a_day_is_not_rounded_away():
    events = {"trickle": {"per_100k": 100}}
    run = simulate(crowd(1_000), 402, disease=LONG_ILLNESS, events=events, pcr={"share_known": 0.4})
    assert_binomial(run("recorded_cases").sum(), 400, 0.4)


def test_results_arrive_after_the_drawn_delay():
    delay = {1: 0.33, 2: 0.5, 3: 0.1, 4: 0.07}
    pcr = {"share_known": 1, "delay": delay}
    run = simulate(crowd(20_000, seeded_every=1), 6, disease=LONG_ILLNESS, pcr=pcr)
    assert_binomial(run("recorded_cases"), 20_000, [0, *delay.values(), 0])


def confirmed(days, **pcr):
    rapid = {"positive": 1, "channels": {"daily": {}}}
    people = crowd(20_000, seeded_every=2)
    return simulate(people, days, disease=LONG_ILLNESS, rapid_tests=rapid, pcr=pcr)


def test_confirmation_records_the_infected_once_and_false_positives_never():
    recorded = confirmed(4, confirmation=0.6)("recorded_cases")
    assert_binomial(recorded, 10_000, [0, 0.6, 0.4 * 0.6, 0.4**2 * 0.6])


def test_known_cases_are_recorded_again_only_if_the_model_asks_for_it():
    assert confirmed(6, confirmation=1)("recorded_cases").sum() == 10_000
    assert confirmed(6, confirmation=1, retest_known_cases=True)("recorded_cases").sum() > 10_000


def test_reasons_to_ask_for_a_test_combine_as_independent_chances():
    demand = {"cold": {"who": True, "probability": 0.2}, "trip": {"who": True, "probability": 0.5}}
    people = crowd(20_000, seeded_every=4)
    run = simulate(people, 2, disease=LONG_ILLNESS, pcr={"demand": demand})
    assert_binomial(run("pcr_tests")[0], 20_000, 1 - 0.8 * 0.5)
    assert_binomial(run("recorded_cases")[1], 5_000, 1 - 0.8 * 0.5)


def test_scarce_tests_go_by_priority_and_unmet_demand_lapses():
    run = simulate(
        crowd(1_000, seeded_every=10),
        3,
        disease=LONG_ILLNESS,
        pcr={
            "demand": {"all": {"who": True, **only(0)}},
            "supply_per_100k": 15_000,
            "allocation": ["symptomatic", "person < 500"],
        },
        output={"counts": {"last_in_line": "days_since_negative_pcr < never and person >= 500"}},
    )
    assert run("pcr_tests").tolist() == [150, 0, 0]
    assert run("recorded_cases").tolist() == [0, 100, 0]
    assert not run("last_in_line").any()


def test_without_priorities_scarce_tests_go_at_random():
    pcr = {"demand": {"all": {"who": True}}, "supply_per_100k": 30_000}
    people = crowd(20_000).assign(seeded=lambda frame: frame.person < 5_000)
    run = simulate(people, 2, disease=LONG_ILLNESS, pcr=pcr)
    assert_binomial(run("recorded_cases")[1], 5_000, 0.3)


def laboratory(**rules):
    """250 samples on day 0, and 100 more on day 1, for a laboratory that manages 100 a day."""
    demand = {
        "early": {"who": "person < 250", **only(0)},
        "late": {"who": "person >= 900", **only(1)},
    }
    return simulate(
        crowd(1_000, seeded_every=1),
        6,
        disease=LONG_ILLNESS,
        pcr={"demand": demand, "capacity_per_100k": 10_000, **rules},
        output={"counts": {"late_known": "known_case and person >= 900"}},
    )


def test_a_full_laboratory_builds_a_backlog_and_takes_the_oldest_samples_first():
    run = laboratory()
    assert run("pcr_backlog").tolist() == [150, 150, 50, 0, 0, 0]
    assert run("recorded_cases").tolist() == [0, 100, 100, 100, 50, 0]
    assert run("late_known").tolist() == [0, 0, 0, 50, 100, 100]


def test_urgent_samples_jump_the_backlog():
    run = laboratory(processing=["person >= 900"])
    assert run("late_known").tolist() == [0, 0, 100, 100, 100, 100]


def test_the_result_is_that_of_the_day_of_sampling():
    run = simulate(
        crowd(100, seeded_every=2),
        8,
        events={"later": {"per_100k": 100_000, **only(2)}},
        disease=disease(("ill", "recovered", 2)),
        pcr={"demand": {"all": {"who": on(0)}}, "capacity_per_100k": f"100000 * ({on(3)})"},
    )
    cases = run.cases
    assert run("infections")[2] == 50
    assert run("recorded_cases").tolist() == [0, 0, 0, 0, 50, 0, 0, 0]
    assert np.array_equal(cases.detected.notna(), cases.infectee % 2 == 0)
