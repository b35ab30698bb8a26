"""Initial conditions, and infections from outside the networks."""

import numpy as np
import pandas as pd
import pytest
from engine.harness import (
    assert_binomial,
    crowd,
    date,
    disease,
    groups,
    model,
    only,
    simulate,
    simulate_runs,
)

SIZE = 10_000
PEOPLE = crowd(SIZE, seeded_every=100, county=np.repeat(["north", "south"], SIZE // 2))
ONE_IN_TEN = {"table": PEOPLE, "represents": 10 * SIZE}


def by_day(cases):
    return cases.groupby("day").size().to_dict()


@pytest.mark.parametrize(
    ("initial", "infected"),
    [
        ({"share": 0.03}, 300),
        ({"simulated_people": 70}, 70),
        ({"real_people": 700}, 70),
        ({"simulated_people": 70, "under_reporting": 3}, 210),
        ({"who": "seeded"}, 100),
        ({"who": "seeded", "under_reporting": 2.5}, 250),
        ({"share": 1}, SIZE),
    ],
)
def test_a_count_or_share_is_met_exactly_and_counts_as_no_new_infection(initial, infected):
    run = simulate(PEOPLE, population=ONE_IN_TEN, initial=initial)
    assert run.cases.infectee.nunique() == run("immune")[0] == infected
    assert run("infections")[0] == 0


def test_the_first_infected_are_drawn_evenly_among_those_who_qualify():
    cases = simulate(PEOPLE, initial={"share": 0.2, "who": "county == 'north'"}).cases
    assert_binomial(np.bincount(cases.infectee // 1_000, minlength=10), 2_000, [0.2] * 5 + [0] * 5)


def test_infections_grow_over_the_burn_in_and_the_immune_share_includes_them():
    initial = {"simulated_people": 700, "burn_in_days": 3, "growth": 2, "immune": 0.25}
    run = simulate(PEOPLE, initial=initial)
    assert by_day(run.cases) == {-3: 100, -2: 200, -1: 400}
    assert run("immune")[0] == 2_500


def test_courses_run_during_the_burn_in_and_contacts_do_not():
    run = simulate(
        PEOPLE,
        initial={"simulated_people": 500, "burn_in_days": 5},
        disease=disease(("infectious", "recovered", 3)),
        networks={"county": groups(1, "county", meets=f"date < '{date(0)}'")},
    )
    assert run("immune")[0] == 500
    assert run("infectious")[0] == 200


def test_the_first_strain_takes_the_share_that_the_others_leave():
    initial = {"share": 1, "strains": {"new": 0.2}}
    cases = simulate(PEOPLE, initial=initial, strains={"old": {}, "new": {}}).cases
    assert_binomial((cases.strain == "new").sum(), SIZE, 0.2)


def recorded(north, south):
    """Daily cases that end on day 1."""
    dates = [date(day) for day in range(2 - len(north), 2)]
    rows = pd.DataFrame({"date": dates, "north": north, "south": south})
    rows = rows.melt("date", var_name="county", value_name="cases").astype({"date": str})
    return {"rows": rows.to_dict("records"), "by": "county", "kind": "new", "unit": "real_people"}


def test_recorded_cases_are_scaled_up_moved_back_and_the_earlier_ones_immune():
    initial = {
        "cases": recorded(north=[500, 250, 50, 100, 150], south=[0, 100, 0, 0, 25]),
        "share_known": 0.25,
        "lag_days": 2,
        "burn_in_days": 3,
    }
    run = simulate(PEOPLE, population=ONE_IN_TEN, initial=initial, output={"by": "county"})
    north = run.cases.infectee < SIZE // 2
    assert by_day(run.cases[north]) == {-3: 20, -2: 40, -1: 60}
    assert by_day(run.cases[~north]) == {-1: 10}
    assert [run("immune", "county", name)[0] for name in ("north", "south")] == [420, 50]


def test_the_share_known_is_that_of_the_date_and_group_of_the_record():
    known = {"steps": {date(-9): 0.5, date(1): "0.1 if county == 'north' else 0.2"}}
    cases = recorded(north=[100, 100], south=[0, 100])
    initial = {"cases": cases, "share_known": known, "lag_days": 2, "burn_in_days": 2}
    run = simulate(PEOPLE, population=ONE_IN_TEN, initial=initial)
    assert by_day(run.cases) == {-2: 20, -1: 150}


def test_a_fraction_of_a_case_is_rounded_without_bias():
    epidemic = model(PEOPLE[:100], initial={"share": 0.003}, output={"line_list": False})
    assert_binomial(sum(run("immune")[0] for run in simulate_runs(epidemic, 100)), 100, 0.3)


def test_a_seed_of_their_own_gives_all_runs_the_same_first_cases():
    def first_cases(**seed):
        runs = simulate_runs(model(PEOPLE, initial={"share": 0.01, **seed}), 2)
        return [set(run.cases.infectee) for run in runs]

    same, different = first_cases(seed=3), first_cases()
    assert same[0] == same[1] and different[0] != different[1]


def test_imports_of_less_than_one_person_a_day_still_arrive():
    run = simulate(crowd(1_000), 400, events={"imports": {"per_100k": 30}})
    assert_binomial(run("infections", "network", "imports").sum(), 400, 0.3)


def test_imports_spare_the_immune_and_lose_to_a_contact_of_the_same_day():
    run = simulate(
        crowd(100, group=2, seeded_every=4),
        networks={"home": groups(1)},
        strains={"old": {}, "new": {}},
        events={"imports": {"per_100k": 100_000, "strain": "new", **only(0)}},
    )
    assert [run("infections", "strain", name)[0] for name in ("old", "new")] == [25, 50]
    assert run.cases.infector.count() == 25
