"""Doses for those who meet a condition, for groups, and after one product."""

import numpy as np
import pandas as pd
import pytest
from engine.harness import (
    assert_binomial,
    assert_mean,
    crowd,
    date,
    disease,
    groups,
    model,
    on,
    simulate,
    simulate_runs,
)

import wavebreak

SIZE = 8_000
PEOPLE = crowd(SIZE, group=5, seeded_every=100, age=np.tile([10, 40, 66, 80], SIZE // 4))
CASES, AGES = SIZE // 100, ("10", "40", "66", "80")
FROM_START = {"start": date(0)}


def ring(days=5, **vaccine):
    return model(
        PEOPLE,
        days,
        disease=disease(("infectious", "recovered", 9)),
        networks={"home": groups(0)},
        tracing={"office": {"who": f"seeded and {on(0)}", "reach": {"home": 1}}},
        vaccination={"vaccines": {"shot": {"who": "days_since_traced <= 3", **vaccine}}},
        output={"counts": {"strays": "vaccinated and days_since_traced == never"}},
    )


def campaign(days, vaccine, **vaccination):
    rules = {"vaccines": {"shot": vaccine}, **vaccination}
    return simulate(PEOPLE, days, vaccination=rules, output={"by": "age"})


def by_age(run, day=-1):
    return [run("vaccinated", "age", age)[day] for age in AGES]


def notices(epidemic):
    return " ".join(epidemic.check().split())


def test_a_ring_is_vaccinated_the_day_after_it_is_traced_and_nobody_else():
    run = simulate_runs(ring(), 1)[0]
    assert run("doses").tolist() == [0, 4 * CASES, 0, 0, 0]
    assert not run("strays").any()


def test_a_ring_in_the_queue_is_sent_to_the_key_that_can_say_it():
    with pytest.raises(wavebreak.InputError, match="give a vaccine this `who`"):
        ring().change({"vaccination.priority": ["days_since_traced <= 3"]}).check()


def test_a_limited_supply_serves_the_ring_for_as_long_as_the_condition_holds():
    run = simulate_runs(ring(daily_doses=50), 1)[0]
    assert run("doses").tolist() == [0, 50, 50, 50, 0]
    assert run("doses_unused").tolist() == [50, 0, 0, 0, 50]
    assert not run("strays").any()


def test_no_lapses_are_foreseen_in_the_period_for_a_ring():
    assert "In the period" not in notices(ring(daily_doses=50))


def test_those_who_decline_do_not_come_on_a_later_day():
    doses = simulate_runs(ring(uptake=0.6), 1)[0]("doses")
    assert_binomial(doses[1], 4 * CASES, 0.6)
    assert doses.sum() == doses[1]


def test_refusers_by_age_stay_away_from_a_campaign_without_a_limit():
    refusers = {"by": "age", "values": {"0-69": 0.5, "70+": 0.1}}
    run = campaign(1, {"who": "age >= 65", **FROM_START}, refusers=refusers)
    assert_binomial(by_age(run), SIZE // 4, [0, 0, 0.5, 0.9])


def test_a_share_by_age_is_a_share_of_each_band_and_goes_down_its_queue():
    share = {"by": "age", "values": {"18-64": 0.01, "65+": 0.1}, "otherwise": 0}
    run = campaign(7, {"daily_share": share, **FROM_START}, priority=["age >= 75"])
    assert by_age(run, 0) == [0, 20, 0, 400]
    assert by_age(run, 6) == [0, 140, 800, 2_000]


def test_one_groups_doses_lapse_and_do_not_go_to_another():
    doses = {"by": "age", "values": {"0-17": 1_500, "18+": 10}}
    run = campaign(2, {"daily_doses": doses, **FROM_START})
    assert run("doses").tolist() == [1_510, 510]
    assert run("doses_unused").tolist() == [0, 1_000]


def test_fractions_of_a_dose_add_up_in_each_group():
    doses = {"by": "age", "values": {"0-17": 0.13, "18+": 0.31}}
    rules = {"vaccines": {"shot": {"daily_doses": doses, **FROM_START}}}
    runs = simulate_runs(model(PEOPLE[:200], 10, vaccination=rules, output={"by": "age"}), 400)
    young = [by_age(run)[0] for run in runs]
    assert set(young) == {1, 2}
    assert_mean(young, 1.3)
    assert_mean([sum(by_age(run)[1:]) for run in runs], 3.1)


@pytest.mark.parametrize("unit", [{}, {"unit": "real_people"}])
def test_a_table_of_doses_by_age_counts_before_the_start_and_is_scaled_to_the_simulated(unit):
    rows = [
        {"date": date(day), "age_group": band, "doses": doses}
        for day in range(-20, 3)
        for band, doses in (("0-64", 100), ("65-74", 0), ("75+", 300))
    ]
    table = {"rows": rows, "by": "age_group", **unit}
    epidemic = model(
        PEOPLE,
        3,
        population={"table": PEOPLE, "represents": 10 * SIZE},
        traits={"age_group": {"bands": [0, 65, 75]}},
        vaccination={"vaccines": {"shot": {"daily_doses": table}}},
        output={"by": "age", "counts": {"early": "vaccinated and days_since_dose >= 20"}},
    )
    run = simulate_runs(epidemic, 1)[0]
    young, adults, old, oldest = by_age(run)
    assert (young + adults, old, oldest) == (230, 0, 690)
    assert run("early").tolist() == [40, 80, 120]
    assert "7,600 doses from" in notices(epidemic)


def test_a_second_dose_follows_only_its_own_product():
    vaccines = {
        "one_shot": {"who": "age == 10", **FROM_START},
        "two_shots": {"who": "age == 40", **FROM_START},
        "second": {"dose": 2, "follows": "two_shots", "gap_days": 2, "daily_share": 1},
    }
    counts = {"complete": "doses == 2 and age == 40"}
    run = simulate(PEOPLE, 4, vaccination={"vaccines": vaccines}, output={"counts": counts})
    assert run("doses", "vaccine", "second").tolist() == [0, 0, SIZE // 4, 0]
    assert run("complete")[-1] == SIZE // 4


def test_an_earlier_second_dose_was_preceded_by_the_product_that_it_follows():
    vaccines = {
        "other": {"daily_share": 0},
        "first": {"immune_after": {0: 1}},
        "second": {"dose": 2, "follows": "first", "gap_days": 21},
    }
    earlier = {"all": {"vaccine": "second", "share": 0.5, "days_ago": 30}}
    run = simulate(
        PEOPLE, vaccination={"vaccines": vaccines}, initial={"vaccinated_before": earlier}
    )
    assert run("immune")[0] == SIZE // 2


def test_efficacy_may_differ_by_age():
    efficacy = {"by": "age", "values": {"0-64": 0.9, "65+": 0.4}}
    run = campaign(1, {"who": True, "immune_after": {0: efficacy}, **FROM_START})
    immune = [run("immune", "age", age)[0] for age in AGES[1:]]
    assert_binomial(immune, SIZE // 4, [0.9, 0.4, 0.4])


def test_each_member_has_its_own_refusers_and_efficacy(tmp_path):
    members = pd.DataFrame({"member": [0, 1], "hesitant": [0.1, 0.7], "efficacy": [0.9, 0.3]})
    shot = {"who": True, "immune_after": {0: "efficacy"}, **FROM_START}
    epidemic = model(
        PEOPLE,
        initial={},
        parameters={"hesitant": 0.5, "efficacy": 0.5},
        members=members,
        vaccination={"refusers": "hesitant", "vaccines": {"shot": shot}},
    )
    daily = wavebreak.run(epidemic, out=tmp_path, runs=2, workers=1, report=False).daily()
    totals = daily[daily.by == "all"].set_index(["outcome", "run"]).value
    assert_binomial(totals["vaccinated"].to_numpy(), SIZE, [0.9, 0.3])
    assert_binomial(totals["immune"].to_numpy(), SIZE, [0.81, 0.09])


def test_a_vaccine_that_nobody_gets_is_said():
    assert "Nobody gets" in notices(model(PEOPLE, vaccination={"vaccines": {"shot": {}}}))


@pytest.mark.parametrize(
    ("vaccine", "message"),
    [
        ({"daily_share": 0.1, "daily_doses": 5}, "Keep one"),
        ({"daily_share": "0.1 * (days_since_traced <= 3)"}, "under 'who'"),
        ({"daily_share": "0.1 * seeded * (age > 5)"}, "age and seeded"),
        ({"daily_share": "0.1 * compliance"}, "too many values"),
        ({"daily_share": "age / 50"}, "between 0 and 1"),
        ({"daily_doses": "100 * (age >= 65)"}, "for which groups of age"),
        ({"daily_doses": {"rows": [{"date": date(0), "x": 1}], "unit": "percent"}}, "daily_share"),
        ({"dose": 2, "follows": "frist"}, "first"),
        ({"follows": "first"}, "dose = 2"),
        ({"who": True, "immune_after": {1: "age / 100", 2: 0.5}}, "sum to 1.3"),
    ],
)
def test_what_cannot_be_given_is_refused(vaccine, message):
    vaccines = {"first": {"daily_share": 0}, "shot": vaccine}
    with pytest.raises(wavebreak.InputError, match=message):
        model(PEOPLE, vaccination={"vaccines": vaccines}).check()
