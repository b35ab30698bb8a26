"""Care homes and boarding schools: who lives, works and visits there."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from engine.harness import assert_binomial, assert_poisson, simulate_runs
from population.test_batches import assert_same_as_alone
from support import REPOSITORY

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.population.build import build_population, prepare

BY_AGE = {"0-10": 130, "11-17": 80, "18-64": 590, "65-79": 140, "80-99": 60}
AGES = [
    {"area": area, "age": age, "people": people * thousands}
    for area, thousands in (("north", 600), ("south", 400))
    for age, people in BY_AGE.items()
]
HOUSEHOLDS = {"1": 0.35, "2": 0.33, "3": 0.15, "4": 0.17}
CARE = {
    "residents": {"65-79": 0.05, "80+": 0.3},
    "sizes": {"10-29": 0.5, "70-89": 0.5},
    "staff": {"who": "worker", "per_resident": 0.8},
    "visitors": {"who": "age >= 30", "per_resident": 1.5},
}
BOARDING = {"residents": {"11-17": 0.1}, "sizes": 200, "staff": {"per_resident": 0.2}}
COLUMNS = {"household": "household", "care": "care", "visit": "care_visit"}


def county(people=100_000, **changes):
    keys = {
        "start": "2025-01-06",
        "end": "2025-01-12",
        "population": {
            "people": people,
            "ages": AGES,
            "region": "area",
            "districts": {"name": "ward", "count": 5},
            "household_sizes": HOUSEHOLDS,
            "institutions": {"care": CARE, "boarding": BOARDING},
        },
        "traits": {"worker": {"share": 0.7, "who": "18 <= age <= 64"}},
        "networks": {
            name: {"type": "groups", "column": column, "infection_probability": 1}
            for name, column in COLUMNS.items()
        },
        "disease": {
            "stages": {"ill": {"infectiousness": 1}},
            "transitions": [{"from": "ill", "to": "recovered", "days": 1, "probability": 1}],
        },
        "initial": {"who": "care_resident and compliance < 0.02"},
    }
    return wavebreak.Model(keys).change(changes)


def ready(model):
    return prepare(definition_of(model), None)


def people_of(model):
    population = build_population(ready(model))
    return pd.DataFrame({name: population.trait(name).values() for name in population.traits})


@pytest.fixture(scope="module")
def people():
    return people_of(county())


def test_residents_have_the_shares_asked_for_and_all_ages_stay_as_given(people):
    band = pd.cut(people.age, [-1, 10, 17, 64, 79, 99], labels=list(BY_AGE))
    by_band = people.groupby(band, observed=False)
    assert np.allclose(by_band.size(), np.array(list(BY_AGE.values())) * 100, rtol=0.015)
    assert np.allclose(by_band.care_resident.sum(), [0, 0, 0, 700, 1800], rtol=0.01)
    assert np.allclose(by_band.boarding_resident.sum(), [0, 800, 0, 0, 0], rtol=0.01)


def test_residents_leave_the_households_which_keep_their_sizes(people):
    size = people.groupby("household").age.transform("size")
    inside = people.care_resident | people.boarding_resident
    assert (size[inside] == 1).all()
    sizes = people[~inside].groupby("household").size().value_counts(normalize=True).sort_index()
    assert np.allclose(sizes, list(HOUSEHOLDS.values()), atol=0.004)


def test_homes_have_their_sizes_and_lie_in_one_region(people):
    homes = people[people.care_resident].groupby("care")
    assert (homes.area.nunique() == 1).all()
    assert (homes.ward.nunique() > 1).sum() <= 3  # One at each border within a region.
    sizes = homes.size()
    assert sizes.mean() == pytest.approx(49.5, rel=0.03)
    assert not sizes.between(42, 52).any()
    assert_binomial((sizes < 45).sum(), len(sizes), 0.5)
    schools = people[people.boarding_resident].groupby("boarding").size()
    assert np.allclose(schools, [240, 240, 160, 160], atol=2)  # The regions have 480 and 320.


def test_staff_come_from_the_workforce_of_their_home_s_district(people):
    staff, residents = people[people.care_staff], people[people.care_resident]
    assert staff.worker.all() and not (staff.boarding_staff | staff.care_resident).any()
    homes = residents.groupby("care")
    assert (abs(staff.groupby("care").size() - 0.8 * homes.size()) < 1).all()
    assert (staff.ward == staff.care.map(homes.ward.agg(lambda one: one.iloc[len(one) // 2]))).all()
    assert people.care.notna().equals(people.care_staff | people.care_resident)


def test_staff_whom_a_district_lacks_come_from_its_region():
    few = {"population.institutions.care.staff.who": "worker and ward in ('north-1', 'south-2')"}
    people = people_of(county(**few))
    assert people.care_staff.sum() == pytest.approx(2000, rel=0.01)
    assert (people.groupby("care").area.nunique() == 1).all()


def test_each_visitor_comes_from_outside_to_one_resident(people):
    visitors = people[people.care_visitor]
    assert (visitors.age >= 30).all() and visitors.care.isna().all()
    visits = people.groupby("care_visit")
    assert (visits.care_resident.sum() == 1).all() and (visits.ward.nunique() == 1).all()
    assert set(visits.care_visitor.sum()) == {1, 2}
    assert_binomial(len(visitors) - len(visits), len(visits), 0.5)
    assert not people.boarding_visitor.any()


@pytest.mark.parametrize(
    "given",
    [
        {"residents": [{"age": "65-79", "people": 14_000}, {"age": "80+", "people": 36_000}]},
        {"residents": [{"age": "65-79", "share": 0.1}, {"age": "80+", "share": 0.6}]},
        {"total": 50_000},
    ],
)
def test_residents_can_be_counted_in_real_people(given):
    people = people_of(county(20_000, **{"population.institutions.care": given}))
    residents = people.age[people.care_resident]
    assert np.allclose([(residents < 80).sum(), (residents >= 80).sum()], [280, 720], atol=8)


def test_an_infection_reaches_the_home_and_the_visitors_and_no_household():
    model = county(20_000, end="2025-01-06", **{"output.line_list": True})
    people, cases = people_of(model), simulate_runs(model, 1)[0].cases
    first = people.loc[cases.infectee[cases.infector.isna()]]
    reached = people.care.isin(first.care) | people.care_visit.isin(first.care_visit)
    assert len(first) > 3 and set(cases.infectee) == set(people.index[reached])


def test_a_run_has_the_same_homes_alone_and_in_a_batch():
    assert_same_as_alone(ready(county(5_001)), [3, 0, 7])
    assert_same_as_alone(ready(county(20, **{"population.institutions.care.sizes": 2})), [1, 2, 5])


def test_homes_that_are_too_small_are_said():
    assert not [one for one in ready(county()).notices if "Homes have 50" in one.text]
    said = [one.text for one in ready(county(1_000)).notices if one.kind == "warning"]
    assert any("Homes have 4 residents on average, where 200" in text for text in said)


def test_the_manual_s_homes_work_on_top_of_germany():
    page = (REPOSITORY / "docs" / "population.md").read_text()
    keys = tomllib.loads(page.split("## Institutions")[1].split("```toml")[1].split("```")[0])
    short = {"start": "2021-01-04", "end": "2021-01-05", "initial.burn_in_days": 3}
    model = wavebreak.Model(keys).change(short | {"population.people": 40_000})
    people = people_of(model)
    scale = 40_000 / 83e6
    assert people.care_home_resident.sum() == pytest.approx(818_000 * scale, abs=12)
    assert_poisson(people.care_home_staff.sum(), 765_000 * scale)
    assert not (people.care_home.notna() & (people.worker | people.staff)).any()
    assert simulate_runs(model, 1)[0]("infections").sum() > 0


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("care.residents", {"old": 0.1}, "'old' is no band of ages"),
        ("care.residents", {"65-80": 0.1, "80+": 0.2}, "overlaps another band"),
        ("care.residents", {"80+": 0}, "Nobody of these ages"),
        ("care.residents", {"0+": 0.95}, "105% of those aged 11"),
        ("care.residents", {"18+": 1}, "No adults are left"),
        ("care.residents", [{"age": "80+", "people": 1e6}], "of 60,000 people of this age"),
        ("care.total", 100_000, "120% of those aged 80"),
        ("care.sizes", {"100+": 1}, "band with both ends"),
        ("care.sizes", {"10": 0.5}, "sum to 0.5"),
        ("care.staff.who", "age == 30 and worker", r"care.staff.*are needed, but \d+ qualify"),
        ("care.staff.who", "not boarding_staff", "depend on each other.*care.staff.who"),
        ("care.staff.who", "infected", "fixed|change"),
        ("ward", BOARDING, "'ward' is taken"),
        ("worker", BOARDING, "a trait of the institution"),
        ("dead", BOARDING, "built-in name"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(key, value, message):
    with pytest.raises(wavebreak.InputError, match=f"(?s){message}"):
        people_of(county(5_000, **{f"population.institutions.{key}": value}))
