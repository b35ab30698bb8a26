"""The people and networks of the bundled Germany against the paper's description of them."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from engine.harness import assert_binomial, assert_near
from scipy.stats import binom

import wavebreak
from wavebreak.api.model import definition_of, traits_frame
from wavebreak.population.build import build_population, prepare
from wavebreak.population.derived import in_turn
from wavebreak.selection.evaluator import Evaluator

SIZE = 300_000


@pytest.fixture(scope="module")
def bound():
    return prepare(
        definition_of(wavebreak.load_model("germany").change({"population.people": SIZE})), None
    )


@pytest.fixture(scope="module")
def population(bound):
    return build_population(bound)


@pytest.fixture(scope="module")
def people(population):
    return traits_frame(population)


def memberships(layer, people):
    """Those who have company in one session or round, with their group and its size."""
    first, size = layer.places()
    return people.iloc[layer.ids].assign(group=first, size=size.astype(int))


def shares_in_table(network):
    table = pd.read_csv(files("wavebreak") / "models/germany/contacts.csv")
    return table[table.network == network].sort_values("contacts").probability.to_numpy()


def test_46_percent_work_and_18_percent_are_in_education(population, people):
    in_education = sum(len(population.members(one)) for one in ("school", "preschool", "nursery"))
    assert people.worker.mean() == pytest.approx(0.46, abs=0.01)
    assert in_education / SIZE == pytest.approx(0.18, abs=0.015)


def test_some_workers_and_nobody_else_work_at_weekends(people):
    days = people[["works_saturdays", "works_sundays"]]
    assert_binomial(days[people.worker].sum(), people.worker.sum(), [0.26, 0.13])
    assert not days[~people.worker].any(axis=None)


@pytest.mark.parametrize(
    ("network", "children", "staff", "ages", "alike"),
    [
        ("school", 23, 2, (6, 19), ["state", "age"]),
        ("preschool", 9, 2, (3, 5), ["state"]),
        ("nursery", 4, 1, (0, 2), ["state"]),
    ],
)
def test_classes_have_their_size_and_staff(
    population, people, network, children, staff, ages, alike
):
    for layer in population.layers(network):
        members = memberships(layer, people)
        adults, young = members[members.staff], members[~members.staff]
        assert young.groupby("group").size().mean() == pytest.approx(children, rel=0.02)
        assert young.groupby("group")[alike].nunique().eq(1).all(axis=None)
        assert (young.age.min(), young.age.max()) == ages
        assert members.groupby("group").staff.sum().eq(staff).all()
        assert adults.age.between(25, 68).all() and not adults.worker.any()


def test_a_class_keeps_its_pupils_and_changes_its_teachers_between_lessons(population, people):
    lessons = [memberships(layer, people).group for layer in population.layers("school")]
    same = lessons[0].sort_index() == lessons[1].sort_index()
    assert len(lessons) == 3
    assert same[people.pupil].all()
    assert same[people.staff].mean() < 0.5


def test_each_class_has_two_halves(population, people):
    members = memberships(population.layers("school")[0], people)
    pupils = members[members.pupil]
    halves = pd.crosstab(pupils.group, pupils.half)
    assert (halves[0] - halves[1]).abs().max() <= 3  # The two teachers are split with them.


@pytest.mark.parametrize(
    ("network", "alike"), [("work_daily", ["county"]), ("other_daily", ["county", "decade"])]
)
def test_daily_groups_give_people_the_contacts_of_the_table(population, people, network, alike):
    (layer,), shares = population.layers(network), shares_in_table(network)
    members, eligible = memberships(layer, people), len(layer.members)
    counts = np.bincount(members["size"] - 1, minlength=len(shares))
    counts[0] = eligible - len(members)
    # People come in whole groups, which widens the noise.
    sizes = np.arange(1, len(shares) + 1)
    noise = np.sqrt(shares * ((1 - 2 * shares) * sizes + shares * (shares @ sizes)) / eligible)
    assert_near(counts / eligible, shares, noise)
    assert members.groupby("group")[alike].nunique().eq(1).all(axis=None)


@pytest.mark.parametrize("network", ["work_weekly", "other_weekly"])
def test_weekly_pairs_give_people_the_contacts_of_the_table(population, people, network):
    rounds, shares = population.layers(network), shares_in_table(network)
    eligible = people.worker.to_numpy() if network == "work_weekly" else np.ones(SIZE, bool)
    partners = np.bincount(np.concatenate([layer.ids for layer in rounds]), minlength=SIZE)
    # Someone with k contacts in the table joins each round with probability k / rounds.
    joining = np.arange(len(shares)) / len(rounds)
    expected = binom.pmf(np.arange(len(rounds) + 1)[:, None], len(rounds), joining) @ shares
    assert not partners[~eligible].any()
    assert_binomial(np.bincount(partners[eligible]), eligible.sum(), expected)
    pairs = np.concatenate([layer.ids for layer in rounds]).reshape(-1, 2)
    county = people.county.cat.codes.to_numpy()[pairs]
    assert (pairs[:, 0] != pairs[:, 1]).all()
    # In counties of this size, the odd one out of each round weighs a few points.
    assert 0.75 < (county[:, 0] == county[:, 1]).mean() < 0.81


def test_vaccine_priority_groups_have_about_the_papers_shares_of_adults(bound, population, people):
    evaluator = Evaluator(population)
    ranks = list(in_turn(bound.spec.vaccination.priority, evaluator, evaluator.everyone))
    adult = (people.age >= 18).to_numpy()
    shares = [adult[group.ids()].sum() / adult.sum() for group in ranks[:4]]
    # The paper's census of 2010 has no nursing homes, and so fewer people aged 70 or more.
    published = np.array([[0.08, 0.1], [0.15, 0.17], [0.18, 0.19], [0.55, 0.6]])
    assert shares == pytest.approx(np.clip(shares, *published.T), abs=0.035)
