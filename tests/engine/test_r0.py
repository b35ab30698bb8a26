"""The R0 that is asked for is the one that first cases have, and the figures that go with it."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest
from engine.harness import (
    assert_binomial,
    assert_mean,
    at_random,
    crowd,
    date,
    groups,
    model,
    simulate_runs,
)
from scipy import stats

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.engine.disease_figures import disease_figures
from wavebreak.errors import InputError
from wavebreak.population.build import build_population, prepare
from wavebreak.report.results_view import ResultsView
from wavebreak.report.sections import disease as disease_section
from wavebreak.results.stored import StoredResults

# Those whom the first cases infect recover that evening, so all infections are theirs.
ONE_GENERATION = {"stop": {"who": "days_since_infection == 0", "prevents": 1}}
FOUR_DAYS = {
    "latent": {"days": 2, "next": "ill"},
    "ill": {"days": 4, "infectiousness": 1, "next": "recovered"},
}


def first_cases(people, networks, count=200, days=6, stages=FOUR_DAYS, scenarios=None, **disease):
    return model(
        people,
        days,
        disease={"stages": stages, "treatments": ONE_GENERATION} | disease,
        networks=networks,
        initial={"simulated_people": count},
        output={"line_list": False},
        scenarios=scenarios or {},
    )


def infected_by_each(cases, runs, count=200):
    return np.array([run("infections").sum() / count for run in simulate_runs(cases, runs)])


def figures(of):
    bound = prepare(definition_of(of), None)
    table = disease_figures(bound, build_population(bound))
    return table.set_index(["figure", "age"])["value"]


@pytest.mark.parametrize("keys", [{}, {"dispersion": 0.4}])
def test_r0_holds_in_groups_where_contacts_are_used_up_and_met_twice(keys):
    people = crowd(60_000, group=3, room=np.arange(60_000) // 6)
    networks = {"home": groups(3), "room": groups(1, "room")}
    found = infected_by_each(first_cases(people, networks, 50, r0=3, **keys), 60, 50)
    assert found.mean() == pytest.approx(3, abs=0.01 * 3 + 4 * stats.sem(found))


def test_a_typical_case_has_more_contacts_than_the_average_person():
    # In proportion to their contacts, cases have (1 + 81) / (1 + 9) = 8.2 of them, and not 5.
    people = crowd(40_000, own=np.tile([1, 9], 20_000))
    plain = first_cases(people, {"all": at_random(0.05, "own")})
    assert figures(plain)["r0", "all"] == pytest.approx(8.2 * 4 * 0.05, rel=0.01)
    scaled = plain.change({"disease.r0": 2, "initial.simulated_people": 50})
    assert_mean(infected_by_each(scaled, 80, 50), 2)
    anyone = scaled.change({"initial": {"who": "person < 50"}}, remove=["initial"])
    assert_mean(infected_by_each(anyone, 80, 50), 2 * 5 / 8.2)


def test_r0_is_the_leading_eigenvalue_where_susceptibility_and_infectiousness_differ():
    stages = FOUR_DAYS | {"ill": FOUR_DAYS["ill"] | {"infectiousness": "1 if child else 0.2"}}
    plain = first_cases(
        crowd(30_000, child=np.arange(30_000) % 3 == 0),
        {"all": at_random(0.05, 10, mixing={"child": 1.0})},
        stages=stages,
        susceptibility="0.5 if child else 1",
    )
    # Children and adults do not mix, and have an R0 of 1 and of 0.4.
    assert figures(plain)["r0", "all"] == pytest.approx(1, rel=0.01)


def test_the_generation_time_and_the_household_attack_rate_are_those_of_daily_chances():
    found = figures(first_cases(crowd(400, group=4), {"household": groups(0.3)}))
    on_day = 0.3 * 0.7 ** np.arange(4)
    assert found["household_attack_rate", "all"] == pytest.approx(on_day.sum())
    assert found["r0", "all"] == pytest.approx(3 * on_day.sum())
    assert found["generation_time", "all"] == pytest.approx(np.average([3, 4, 5, 6], None, on_day))


def test_groups_that_meet_on_weekdays_count_for_five_days_in_seven():
    week = {"ill": {"days": 7, "infectiousness": 1, "next": "recovered"}}
    cases = first_cases(
        crowd(400, group=2), {"work": groups(0.1, meets="not weekend")}, stages=week
    )
    assert figures(cases)["r0", "all"] == pytest.approx(1 - 0.9**5)


def test_check_and_the_report_give_the_figures_and_the_chances_by_age(tmp_path):
    admitted = {"hospital": {"by": "age", "values": {"0-59": 0.02, "60+": 0.2}}}
    stages = FOUR_DAYS | {
        "ill": FOUR_DAYS["ill"] | {"branches": admitted},
        "hospital": {"days": 5, "branches": {"dead": 0.25}, "next": "recovered"},
    }
    people = crowd(400, group=4, age=np.tile([35, 35, 35, 75], 100))
    cases = first_cases(people, {"household": groups(1)}, 2, stages=stages, r0=1.5)
    said = cases.check()
    assert "R0: 1.5\n" in said
    assert "Household attack rate: 50%" in said
    assert "Chance of 'hospital': 6.5% (by age, 30-39: 2%, 70-79: 20%)" in said
    assert "(by age, 30-39: 0.5%, 70-79: 5%)" in said
    wavebreak.run(cases, runs=1, workers=1, out=tmp_path, report=False)
    view = ResultsView(StoredResults(tmp_path))
    spread, course = disease_section.tables(view)
    assert [row[1] for row in spread.rows] == ["1.5", "4.29 days", "50%"]
    assert course.rows[1:] == [["30–39", "2%", "0.5%"], ["70–79", "20%", "5%"]]


def test_scenarios_keep_the_factor_unless_they_describe_another_disease():
    shorter = {"disease.stages.ill.days": 2}
    scenarios = {
        "fewer_contacts": {"set": {"networks.all.contacts": 5}},
        "other_disease": {"set": shorter},
        "other_r0": {"set": {"disease.r0": 1}, "start": date(4)},
    }
    cases = first_cases(crowd(40_000), {"all": at_random(1, 10)}, 50, scenarios=scenarios, r0=2)
    for name, r in {"fewer_contacts": 1, "other_disease": 2, "other_r0": 1.5}.items():
        daily = wavebreak.run(cases, scenarios=name, runs=30, workers=1).daily(
            "infections", by="all"
        )
        assert_binomial(daily["value"].sum(), 30 * 50 * 40, r / 40)


def test_an_r0_that_the_contacts_cannot_give_is_refused_with_one_that_they_can():
    homes = first_cases(crowd(400, group=4), {"home": groups(1)}, 2, r0=3.5)
    with pytest.raises(InputError, match=r"(?s)disease\.r0.*infects 3 at most") as refusal:
        homes.check()
    highest = float(re.search(r"r0 = ([\d.]+) or less", str(refusal.value))[1])
    assert f"R0: {highest}" in homes.change({"disease.r0": highest}).check()
    with pytest.raises(InputError, match="Give people contacts"):
        homes.change(remove=["networks.home"]).check()


@pytest.mark.parametrize(
    "changes",
    [
        {"disease.r0": {"steps": {date(-9): 2, date(4): 3.5}}},
        {"scenarios.worse": {"start": date(4), "set": {"disease.r0": 3.5}}},
        {"members": pd.DataFrame({"disease.r0": [2, 3.5, 1]})},
    ],
)
def test_check_finds_an_r0_that_is_too_high_later_or_for_one_member(changes):
    homes = first_cases(crowd(400, group=4), {"home": groups(1)}, 2, r0=2)
    with pytest.raises(InputError, match=r"an R0 of 3\.5 is more"):
        homes.change(changes).check()


def test_a_network_that_r0_leaves_out_is_named():
    networks = {"home": groups(1), "fair": at_random(1, 5, meets=f"date > '{date(70)}'")}
    said = first_cases(crowd(400, group=4), networks, 2, 80, r0=2).check()
    assert "networks.fair: Nobody meets here in the first weeks" in said


def without_measures(name, start, days, count):
    sections = ["policies", "reactions", "initial", "scenarios", "experiments", "targets", "fit"]
    plain = wavebreak.load_model(name).change(
        remove=[*sections, "vaccination", "rapid_tests", "pcr", "prices"]
    )
    seasons = {f"networks.{one}.seasonality": 0 for one in definition_of(plain).spec.networks}
    return plain.change(
        seasons
        | {"start": start, "end": start + datetime.timedelta(days), "population.people": 200_000}
        | {"initial.simulated_people": count, "disease.treatments": ONE_GENERATION}
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "monday", "days"),
    [("town", datetime.date(2025, 1, 6), 9), ("germany", datetime.date(2020, 9, 14), 17)],
)
def test_first_cases_in_the_bundled_models_have_the_r0_that_is_asked_for(name, monday, days):
    week = (without_measures(name, monday + datetime.timedelta(day), days, 200) for day in range(7))
    cases = (one.change({"disease.r0": 2.5, "seed": seed}) for seed, one in enumerate(week))
    found = [infected_by_each(one, 15) for one in cases]
    assert np.mean(found) == pytest.approx(2.5, rel=0.03)
