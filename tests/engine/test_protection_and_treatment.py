"""Vaccines that lower single risks, and doses and treatments that change a course under way."""

import numpy as np
import pandas as pd
import pytest
from engine.harness import (
    assert_binomial,
    at_random,
    crowd,
    date,
    days_with,
    disease,
    groups,
    model,
    only,
    simulate,
)

import wavebreak
from wavebreak.errors import InputError

PEOPLE = 40_000
# Those infected on day -1 are ill from the evening of day 4 to that of day 10.
STAGES = {
    "latent": {"days": 5, "next": "ill"},
    "ill": {"days": 6, "infectiousness": 1, "branches": {"hospital": 0.4}, "next": "recovered"},
    "hospital": {"days": 3, "branches": {"dead": 0.5}, "next": "recovered"},
}


def doses_for_all(day, **keys):
    return {"vaccines": {"shot": {"daily_share": 1} | only(day) | keys}}


def all_infected(days=16, treatment=None, stages=STAGES, **sections):
    rules = {"stages": stages, "treatments": {"drug": treatment} if treatment else {}}
    return simulate(crowd(PEOPLE, seeded_every=1), days, disease=rules, **sections)


@pytest.mark.parametrize(("day", "prevented"), [(-1, 0.83), (2, 0.83), (3, 0)])
def test_a_dose_within_three_days_of_exposure_ends_its_share_of_infections(day, prevented):
    effect = {"within_days": 3, "prevents": 0.83}
    run = all_infected(vaccination=doses_for_all(day, after_exposure=effect))
    assert_binomial(run("new_ill").sum(), PEOPLE, 1 - prevented)
    assert run("infected")[max(day, 0)] == run("new_ill").sum()
    assert run("infections_ended").sum() == (PEOPLE - run("new_ill").sum()) * (day >= 0)
    assert_binomial(run("deaths").sum(), run("new_ill").sum(), 0.2)
    assert run("immune")[-1] == PEOPLE
    assert run("infected")[-1] == 0


def test_an_antiviral_shortens_the_illness_and_spares_a_share_the_hospital():
    drug = {"who": "ill and days_since_infection >= 6", "shortens_days": 2}
    run = all_infected(treatment=drug | {"protection": {"hospital": 0.75}})
    assert run("treated").tolist() == [0] * 5 + [PEOPLE] + [0] * 10
    assert days_with(run("ill")) == [4, 5, 6, 7]
    assert days_with(run("new_hospital")) == [8]
    assert_binomial(run("new_hospital").sum(), PEOPLE, 0.1)
    assert_binomial(run("deaths")[11], PEOPLE, 0.05)
    assert run("new_ill").sum() == PEOPLE


def test_a_treatment_cannot_undo_a_branch_that_was_taken():
    run = all_infected(treatment={"who": "hospital", "protection": {"hospital": 1, "dead": 0.6}})
    assert run("hospital")[10] == run("hospital")[12] == run("new_hospital").sum()
    assert_binomial(run("hospital")[10], PEOPLE, 0.4)
    assert_binomial(run("deaths").sum(), PEOPLE, 0.4 * 0.5 * 0.4)


def test_a_treatment_is_repeated_after_its_gap_and_reaches_the_uninfected_too():
    drug = {"who": True, "gap_days": 4, "prevents": 0.5, "probability": 1}
    rules = {"stages": STAGES, "treatments": {"drug": drug}}
    run = simulate(crowd(PEOPLE, seeded_every=2), 6, disease=rules)
    assert run("treated").tolist() == [PEOPLE, 0, 0, 0, PEOPLE, 0]
    assert_binomial(run("infected")[[0, 3, 4]], PEOPLE // 2, [0.5, 0.5, 0.25])


def test_a_treatment_lowers_transmission_from_the_next_day():
    drug = {"who": True, "protection": {"transmission": 0.7}} | only(5)
    run = simulate(
        crowd(PEOPLE, group=2, seeded_every=2),
        7,
        disease={"stages": STAGES, "treatments": {"drug": drug}},
        networks={"home": groups(0.2)},
    )
    assert_binomial(run("infections")[5:], PEOPLE // 2, [0.2, 0.8 * 0.2 * 0.3])


def test_a_vaccine_protects_separately_against_infection_transmission_and_the_hospital():
    shares = {"infection": 0.6, "transmission": 0.3, "hospital": 0.8}
    run = simulate(
        crowd(PEOPLE, group=2),
        15,
        disease={"stages": STAGES},
        networks={"home": groups(0.5, meets=f"date == '{date(9)}'")},
        vaccination=doses_for_all(0, protection=shares, protection_after_days=3),
        events={"first": {"per_100k": 100_000, "who": "person % 2 == 0"} | only(3)},
    )
    cases = run("infections")[3]
    assert_binomial(cases, PEOPLE // 2, 0.4)
    assert_binomial(run("infections")[9], cases, 0.5 * 0.7 * 0.4)
    assert_binomial(run("new_hospital")[14], cases, 0.4 * 0.2)


def test_protection_waits_for_its_day_and_the_dose_before_holds_until_then():
    def admitted(day):
        first = {"daily_share": 1, "protection": {"hospital": 0.5}, "protection_after_days": 2}
        second = first | {"dose": 2, "protection": {"hospital": 0.9}}
        return simulate(
            crowd(PEOPLE),
            day + 12,
            disease={"stages": STAGES},
            vaccination={"vaccines": {"first": first | only(0), "second": second | only(4)}},
            events={"all": {"per_100k": 100_000} | only(day)},
        )("new_hospital").sum()

    assert_binomial([admitted(day) for day in (1, 2, 5, 6)], PEOPLE, [0.4, 0.2, 0.2, 0.04])


def test_those_spared_a_row_of_the_table_take_the_others_in_proportion_but_do_not_die_of_it():
    rows = [("ill", "icu", 1, 0.5), ("ill", "dead", 2, 0.1), ("icu", "dead", 9)]
    rows += [("ill", "recovered", 3, 0.1), ("ill", "recovered", 5, 0.3)]
    run = simulate(
        crowd(PEOPLE),
        12,
        disease=disease(*rows, expected=["deaths", "ill"]),
        vaccination=doses_for_all(0, protection={"icu": 0.8}),
        events={"all": {"per_100k": 100_000} | only(1)},
    )
    for name in ("", "expected_"):
        assert_binomial(run(name + "ill")[1:7], PEOPLE, [1, 0.9, 0.8, 0.6, 0.6, 0])
        assert_binomial(run(name + "deaths")[[3, 11]], PEOPLE, [0.1, 0.1])


def outbreak(**sections):
    ill = STAGES["ill"] | {"curve": [1, 0.5]}
    hospital = STAGES["hospital"] | {"beds_per_100k": 1000, "without_bed": "recovered"}
    drug = {"who": "ill", "probability": 0.3, "protection": {"transmission": 0.5, "dead": 0.5}}
    rules = {
        "stages": STAGES | {"ill": ill, "hospital": hospital},
        "treatments": {"drug": drug},
        "immunity_days": {"distribution": "gamma", "mean": 20, "sd": 5},
        "expected": ["deaths", "hospital"],
        "dispersion": 1,
        "r0": 4,
    }
    keys = {"disease": rules, "networks": {"all": at_random(1, 8)}} | sections
    return model(crowd(600, seeded_every=20), 45, **keys)


def test_a_checkpoint_carries_plans_treatments_immunity_and_expected_counts(tmp_path):
    wavebreak.Simulation(outbreak()).advance(date(22)).save(tmp_path / "half")
    resumed = wavebreak.Simulation.load(tmp_path / "half").advance().daily()
    pd.testing.assert_frame_equal(resumed, wavebreak.Simulation(outbreak()).advance().daily())


def test_a_treatment_that_a_scenario_brings_in_acts_on_those_infected_before():
    drug = {"who": "ill", "shortens_days": 1, "protection": {"hospital": 0.5}}
    later = {"start": date(7), "set": {"disease.treatments.drug": drug}}
    plain = model(
        crowd(3000, seeded_every=1), 16, disease={"stages": STAGES}, scenarios={"later": later}
    )
    always = plain.change({"disease.treatments.drug": drug | {"start": date(7)}})
    by_scenario = wavebreak.Simulation(plain, scenario="later").advance().daily()
    pd.testing.assert_frame_equal(by_scenario, wavebreak.Simulation(always).advance().daily())
    admitted = by_scenario.query("outcome == 'new_hospital'")["value"].to_numpy()
    assert_binomial(admitted, 3000, 0.2 * (np.arange(16) == 9))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"protection": {"hospitl": 0.5}}, "no stage or risk 'hospitl'.*hospital"),
        ({"protection": {"latent": 0.5}}, "no branch decides"),
        ({"protection": {"infection": 90}}, "between 0 and 1"),
        ({"protection": {"infection": "0.5 * (strain == 'wild_type')"}}, "cross_protection"),
        ({"after_exposure": {"within_days": 3}}, "no effect"),
        ({"after_exposure": {"protection": {"infection": 0.8}}}, "Write prevents"),
    ],
)
def test_an_effect_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        model(crowd(5), disease={"stages": STAGES}, vaccination=doses_for_all(0, **keys)).check()
