"""The queue for doses, and what a dose does."""

import numpy as np
from engine.harness import (
    assert_binomial,
    crowd,
    date,
    disease,
    groups,
    model,
    on,
    only,
    simulate,
)

import wavebreak

SIZE = 20_000
PEOPLE = crowd(SIZE, age=np.tile([10, 40, 40, 70], SIZE // 4))


def from_day(day, value):
    return {"steps": {date(-9): 0, date(day): value}}


def on_day(day, value):
    return f"{value} * ({on(day)})"


def test_doses_go_down_the_priority_groups_and_never_to_refusers():
    vaccination = {
        "priority": ["age >= 60", "age >= 18"],
        "refusers": 0.15,
        "vaccines": {"shot": {"daily_share": from_day(0, 0.1)}},
    }
    run = simulate(PEOPLE, 12, vaccination=vaccination, output={"by": "age"})
    old, adults, young = (run("vaccinated", "age", age) for age in ("70", "40", "10"))
    assert_binomial([old[-1], adults[-1], young[-1]], np.array([1, 2, 1]) * SIZE // 4, 0.85)
    assert_binomial(run("doses")[:8], SIZE, 0.1)
    # Two groups can share the one place at which they meet.
    assert (old[adults > 3] == old[-1]).all() and (adults[young > 3] == adults[-1]).all()
    assert run("doses")[9:].sum() == 0


def test_within_a_priority_group_the_order_is_random():
    vaccination = {"vaccines": {"shot": {"daily_share": on_day(0, 0.3)}}}
    counts = {"first_rows": f"vaccinated and person < {SIZE // 4}"}
    run = simulate(PEOPLE, vaccination=vaccination, output={"counts": counts})
    assert_binomial(run("first_rows")[0], SIZE // 4, 0.3)


def test_protection_arrives_on_its_days_and_for_some_never():
    shot = {"daily_share": on_day(0, 1), "immune_after": {2: 0.35, 4: 0.4}}
    run = simulate(PEOPLE, 7, vaccination={"vaccines": {"shot": shot}})
    assert_binomial(run("immune"), SIZE, [0, 0, 0.35, 0.35, 0.75, 0.75, 0.75])


def test_the_protected_escape_every_contact_and_the_others_gain_nothing():
    shot = {"daily_share": on_day(0, 1), "immune_after": {1: 0.75}}
    run = simulate(
        crowd(SIZE, group=2, seeded_every=2),
        6,
        disease=disease(("infectious", "recovered", 6)),
        networks={"home": groups(0.5, meets="day_of_month > 2")},
        vaccination={"vaccines": {"shot": shot}},
    )
    assert_binomial(run("infections"), SIZE // 2, 0.25 * np.array([0, 0, 0.5, 0.25, 0.125, 0.0625]))
    assert run("infected")[4] == SIZE // 2 + run("infections")[:5].sum()


def test_two_vaccines_share_one_queue_and_keep_their_own_efficacy():
    vaccines = {
        "strong": {"daily_share": on_day(0, 0.3), "immune_after": {1: 0.9}},
        "weak": {"daily_share": on_day(0, 0.5), "immune_after": {1: 0.6}},
    }
    counts = {f"by_{name}": f"immune and vaccine == '{name}'" for name in vaccines}
    run = simulate(PEOPLE, 2, vaccination={"vaccines": vaccines}, output={"counts": counts})
    doses = np.array([run("doses", "vaccine", name)[0] for name in vaccines])
    assert_binomial(doses, SIZE, [0.3, 0.5])
    assert run("vaccinated")[0] == doses.sum()
    assert_binomial([run(name)[1] for name in counts], doses, [0.9, 0.6])


def test_a_second_dose_waits_for_the_gap_and_protects_some_whom_the_first_did_not():
    vaccines = {
        "first": {"daily_share": from_day(0, 0.25), "immune_after": {0: 0.5}},
        "second": {"daily_share": 1, "dose": 2, "gap_days": 3, "immune_after": {0: 0.6}},
    }
    run = simulate(PEOPLE, 8, vaccination={"vaccines": vaccines})
    first, second = (run("doses", "vaccine", name) for name in vaccines)
    assert second.tolist() == [0, 0, 0, *first[:5]]
    assert_binomial(run("immune")[-1], SIZE, 1 - 0.5 * 0.4)


def test_scarce_second_doses_go_to_those_who_had_the_first_longest_ago():
    vaccines = {
        "first": {"daily_share": from_day(0, 0.25)},
        "second": {"daily_share": on_day(3, 0.25), "dose": 2},
    }
    simulation = wavebreak.Simulation(model(PEOPLE, 4, vaccination={"vaccines": vaccines}))
    earliest = simulation.advance(date(0)).people().vaccinated
    assert earliest.any()
    assert (simulation.advance().people().doses == 2).tolist() == earliest.tolist()


def test_a_vaccine_can_protect_against_severe_disease_and_not_against_infection():
    course = disease(
        ("latent", "icu", 1, 0.4),
        ("latent", "recovered", 1, 0.6),
        ("icu", "dead", 1),
        stages={"icu": {"risk": "0.25 if doses >= 1 and days_since_dose >= 2 else 1"}},
    )
    run = simulate(
        PEOPLE,
        6,
        disease=course,
        vaccination={"vaccines": {"shot": {"daily_share": on_day(0, 0.5)}}},
        events={"wave": {"per_100k": 100_000, **only(2)}},
        output={"counts": {"spared": "vaccinated and not dead", "lost": "dead and doses == 0"}},
    )
    assert run("infections").sum() == SIZE
    assert_binomial([run("spared")[-1], run("lost")[-1]], SIZE // 2, [0.9, 0.4])
