"""Fractions of a person, missing values, the dead and reinfections."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    assert_mean,
    crowd,
    date,
    days_with,
    disease,
    groups,
    model,
    only,
    simulate,
    simulate_runs,
)

EVERYONE = {"per_100k": 100_000}
HALF_DIE = disease(("ill", "dead", 1, 0.5), ("ill", "recovered", 1, 0.5))


@pytest.mark.parametrize("symptomatic_share", [1, 0.5])
def test_a_quota_of_less_than_one_test_a_day_keeps_its_mean(symptomatic_share):
    epidemic = model(
        crowd(200),
        60,
        disease=disease(
            ("latent", "ill", 1, 0.5),
            ("latent", "mild", 1, 0.5),
            ("ill", "recovered", 30),
            ("mild", "recovered", 30),
        ),
        events={"one_a_day": {"per_100k": 500}},
        pcr={"share_known": 0.3, "symptomatic_share": symptomatic_share, "delay": 0},
    )
    recorded = sum(run("recorded_cases")[1:].sum() for run in simulate_runs(epidemic, 40))
    assert_binomial(recorded, 59 * 40, 0.3)


def test_a_fraction_of_a_bed_is_one_in_that_share_of_runs_for_the_whole_stay():
    ward = disease(("icu", "recovered", 8), stages={"icu": {"beds_per_100k": 700}})
    runs = simulate_runs(model(crowd(100, seeded_every=100), 10, disease=ward), 200)
    stays = [run("icu").sum() for run in runs]
    assert set(stays) == {0, 7}
    assert_binomial(stays.count(7), 200, 0.7)


def test_every_stage_is_an_outcome_also_without_beds():
    course = disease(("latent", "ill", 2), ("ill", "recovered", 3))
    run = simulate(crowd(100, seeded_every=10), 5, disease=course)
    assert (run("latent").tolist(), run("ill").tolist()) == ([10, 0, 0, 0, 0], [0, 10, 10, 10, 0])


def test_the_dead_get_no_dose_and_are_missed_nowhere():
    run = simulate(
        crowd(1_000, group=5, seeded_every=2),
        4,
        disease=HALF_DIE,
        networks={"home": groups(0)},
        vaccination={"vaccines": {"shot": {"daily_share": 0.5, "start": date(2)}}},
        output={"counts": {"missed": "expected(home) and not attending(home)"}},
    )
    living = 1_000 - run("deaths").sum()
    assert living < 800
    assert run("doses").tolist() == [0, 0, 500, living - 500]
    assert not run("missed")[1:].any()


@pytest.mark.parametrize(
    ("keep", "days", "lapsed"), [(False, [5, 6], 300), (True, range(5, 10), 0)]
)
def test_second_doses_that_come_early_lapse_or_are_kept(keep, days, lapsed):
    vaccines = {
        "first": {"daily_share": 0.1, "start": date(0), "end": date(4)},
        "second": {"daily_share": "0.1 if date <= '2021-03-07' else 0", "start": date(2)}
        | {"dose": 2, "gap_days": 5, "keep_unused": keep},
    }
    run = simulate(crowd(1_000), 12, vaccination={"vaccines": vaccines})
    assert days_with(run("doses", "vaccine", "second")) == list(days)
    assert run("doses", "vaccine", "second").sum() == 500 - lapsed
    assert run("doses_unused").sum() == lapsed


def test_a_risk_reads_the_infection_before_the_new_one():
    course = disease(
        ("ill", "icu", 1, 0.1),
        ("ill", "recovered", 1, 0.9),
        ("icu", "dead", 1),
        stages={"icu": {"risk": "0 if days_since_infection < 1000 else 1"}},
        immunity_days=3,
    )
    events = {"first": EVERYONE | only(0), "second": EVERYONE | only(6)}
    run = simulate(crowd(3_000), 10, disease=course, events=events)
    assert_binomial(run("deaths")[2], 3_000, 0.1)
    assert run("infections")[6] == 3_000 - run("deaths").sum()


@pytest.mark.parametrize("risk", [1, 0.999, "1 if person >= 0 else 2"])
def test_a_risk_of_exactly_one_keeps_its_probability_beside_another_risk(risk):
    course = disease(
        ("latent", "ward", 1, 0.2),
        ("latent", "icu", 1, 0.4),
        ("latent", "recovered", 1, 0.4),
        ("ward", "recovered", 3),
        ("icu", "recovered", 3),
        stages={"ward": {"risk": risk}, "icu": {"risk": 0.25}},
    )
    counts = {"in_ward": "ward", "in_icu": "icu"}
    run = simulate(crowd(4_000, seeded_every=1), disease=course, output={"counts": counts})
    assert_binomial([run(name)[0] for name in counts], 4_000, [0.2, 0.1])


def test_a_result_that_arrives_after_a_reinfection_belongs_to_the_first_infection():
    run = simulate(
        crowd(100),
        9,
        disease=disease(("ill", "recovered", 3), immunity_days=3),
        events={"first": EVERYONE | only(0), "second": EVERYONE | only(6)},
        pcr={"delay": 6, "demand": {"all": {"who": "true", "probability": 1, **only(1)}}},
    )
    assert (run("recorded_cases")[7], run("infected")[7]) == (100, 100)
    assert not run("known_infected").any()
    assert run.cases.groupby("day").detected_day.count().to_dict() == {0: 100, 6: 0}


@pytest.mark.parametrize(
    ("condition", "count"),
    [
        *(("bmi >= 30", 100), ("bmi + 0 >= 30", 100), ("bmi > 1000", 0), ("bmi < 30", 100)),
        *(("30 <= bmi", 100), ("weight == '30+'", 100), ("weight == '0-29'", 100)),
    ],
)
def test_a_missing_number_passes_no_threshold_and_is_in_no_band(condition, count):
    run = simulate(
        crowd(400, bmi=np.tile([22, 35, np.nan, np.nan], 100)),
        traits={"weight": {"of": "bmi", "bands": [0, 30]}},
        output={"counts": {"picked": condition}},
    )
    assert run("picked")[0] == count


def test_a_trigger_may_be_a_function():
    def from_thursday(people):
        return people.date.weekday() >= 3

    run = simulate(crowd(10), 8, triggers={"alarm": {"on": from_thursday, "on_days": 2}})
    assert days_with(run("alarm")) == [4, 5, 6]


def test_a_trigger_with_a_function_switches_each_region_alone():
    run = simulate(
        crowd(30, region=np.repeat(["east", "west", "west"], 10)),
        triggers={"alarm": {"on": lambda people: people["region"] == "west", "by": "region"}},
    )
    assert run("alarm")[0] == 20


def test_a_fraction_of_a_first_infection_keeps_its_mean():
    runs = simulate_runs(model(crowd(100), initial={"share": 0.013, "burn_in_days": 3}), 100)
    assert {len(run.cases) for run in runs} == {1, 2}
    assert_mean([len(run.cases) for run in runs], 1.3)


def test_two_events_on_one_day_infect_different_people():
    events = {name: {"per_100k": 40_000, **only(0)} for name in ("party", "wedding", "travel")}
    run = simulate(crowd(1_000), 2, disease=HALF_DIE, events=events)
    assert run("infections", "network", "wedding")[0] == 400
    assert (run("infections")[0], run("imports_dropped")[0]) == (1_000, 200)
