"""Who takes a rapid test, what it shows, and what follows from it."""

import numpy as np
import pytest
from engine.harness import assert_binomial, crowd, disease, groups, on, only, simulate

SIZE = 20_000
COURSE = disease(("latent", "infectious", 2), ("infectious", "recovered", 3))
BY_STAGE = {
    "cases": [
        {"who": "latent", "value": 0.35},
        {"who": "infectious and infectious_day == 0", "value": 0.88},
        {"who": "infectious", "value": 0.95},
        {"who": "infectious_day <= 10", "value": 0.5},
    ],
    "otherwise": 0.006,
}
BY_DAY = {"by": "days_since_infection", "values": {"1": 0.1, "2-4": 0.9, "5": 0.4}, "otherwise": 0}


def screening(positive=1, **channels):
    return {"positive": positive, "channels": channels}


@pytest.mark.parametrize(
    ("sensitivity", "expected"),
    [
        (BY_STAGE, [0.35] * 2 + [0.88] + [0.95] * 2 + [0.5] * 8 + [0.006] * 2),
        (BY_DAY, [0.1] + [0.9] * 3 + [0.4] + [0] * 10),
    ],
    ids=["by stage", "by day"],
)
def test_sensitivity_follows_the_infection(sensitivity, expected):
    rules = screening(sensitivity, daily={})
    run = simulate(crowd(SIZE, seeded_every=1), 15, disease=COURSE, rapid_tests=rules)
    assert_binomial(run("true_positives") + run("false_positives"), SIZE, expected)


def test_results_are_sorted_into_true_and_false():
    rules = screening("0.8 if infected else 0.05", daily={})
    run = simulate(crowd(SIZE, seeded_every=2), rapid_tests=rules)
    names = ("true_positives", "false_negatives", "false_positives", "true_negatives")
    assert_binomial([run(name)[0] for name in names], SIZE // 2, [0.8, 0.2, 0.05, 0.95])


def test_the_same_people_take_part_each_time_the_gap_has_passed():
    run = simulate(crowd(SIZE), 7, rapid_tests=screening(0, work={"share": 0.4, "gap": 3}))
    takers = run("rapid_tests")[0]
    assert_binomial(takers, SIZE, 0.4)
    assert run("rapid_tests").tolist() == [takers, 0, 0, takers, 0, 0, takers]
    assert run("ever_rapid_tested")[-1] == takers


def test_a_probability_of_testing_is_drawn_anew_each_day():
    run = simulate(crowd(SIZE), 3, rapid_tests=screening(0, whim={"probability": 0.3}))
    assert_binomial(run("ever_rapid_tested"), SIZE, 1 - 0.7 ** np.arange(1, 4))


def test_a_test_counts_for_the_first_channel_and_starts_the_gap_of_all():
    rules = screening(0, first={"who": "person < 30", **only(0)}, second={"gap": 2})
    run = simulate(crowd(100), 3, rapid_tests=rules)
    assert run("rapid_tests", "channel", "first").tolist() == [30, 0, 0]
    assert run("rapid_tests", "channel", "second").tolist() == [70, 0, 100]


def test_those_whom_the_hygiene_draw_removes_are_neither_tested_nor_infected():
    run = simulate(
        crowd(SIZE, group=2, seeded_every=2),
        networks={"home": groups(1)},
        policies={"hygiene": {"networks": "home", "multiplier": 0.6}},
        rapid_tests=screening(0, pupils={"who": "present(home)"}),
        output={"counts": {"untested": "days_since_infection == 0 and days_since_rapid_test > 0"}},
    )
    assert_binomial(run("rapid_tests")[0], SIZE, 0.6)
    assert run("infections")[0] > 0
    assert run("untested")[0] == 0


def test_a_positive_result_removes_contacts_that_day_and_for_five_more():
    run = simulate(
        crowd(200, group=2, seeded_every=2),
        8,
        disease=disease(("infectious", "recovered", 8)),
        networks={"home": groups(1)},
        rapid_tests=screening("1 * infected", once=only(0)),
        reactions={"positive": {"who": "days_since_positive_rapid_test <= 5"}},
    )
    assert run("isolated").tolist() == [100] * 6 + [0] * 2
    assert run("infections").tolist() == [0] * 6 + [100, 0]


def test_tests_at_random_keep_their_number_and_lose_their_aim():
    rules = screening("1 * infected", aimed={"who": "infected"}) | {"at_random_among": True}
    run = simulate(crowd(SIZE, seeded_every=4), rapid_tests=rules)
    assert_binomial(run("rapid_tests")[0], SIZE, 0.25)
    assert_binomial(run("true_positives")[0], SIZE // 4, 0.25)


def test_the_same_number_of_tests_at_random_follows_the_channel_s_gap():
    rules = screening(0, turns={"who": "seeded", "gap": 3}) | {"at_random_among": True}
    people = crowd(SIZE, seeded_every=4)
    same = simulate(people, days=6, rapid_tests=rules | {"same_number": True})("rapid_tests")
    assert same[[1, 2, 4, 5]].tolist() == [0] * 4
    assert_binomial(same[3], SIZE, 0.25)
    # Without it, the three quarters of the seeded who drew no test are due again.
    assert simulate(people, days=2, rapid_tests=rules)("rapid_tests")[1] > SIZE / 6


def test_a_household_alert_reaches_the_others_on_the_next_day():
    rules = screening(
        f"1 * (seeded and {on(0)})",
        first={"who": "seeded", **only(0)},
        alert={"who": "any_other(home, days_since_positive_rapid_test == 1)"},
    )
    people = crowd(120, group=4, seeded_every=12)
    run = simulate(people, 3, networks={"home": groups(0)}, rapid_tests=rules)
    assert run("rapid_tests", "channel", "alert").tolist() == [0, 30, 0]
