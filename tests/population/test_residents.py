"""Households synthesised from marginals fit them, and look like real ones."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wavebreak.model.sections.population import PopulationSpec
from wavebreak.population.residents import describe_residents, make_residents, real_people

ROOT = Path(__file__).parents[2]
GERMANY = ROOT / "src/wavebreak/models/germany"
DATA = ROOT.parent / "shared/data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the publishers' data is not here")
SIZES = {"1": 0.35, "2": 0.33, "3": 0.14, "4+": 0.18}
AGES = {"0-17": 200, "18-39": 280, "40-64": 330, "65+": 190}


def german_spec(people, **keys):
    return PopulationSpec(
        people=people,
        ages={"file": GERMANY / "ages.csv"},
        region="state",
        household_sizes={"file": GERMANY / "household_sizes.csv"},
        districts={"name": "county", "count": 412},
        **keys,
    )


def town_spec(ages=AGES, sizes=SIZES, people=50_000, **keys):
    rows = [{"age": age, "people": count} for age, count in ages.items()]
    return PopulationSpec(people=people, ages=rows, household_sizes=sizes, **keys)


def build(spec):
    traits = make_residents(spec)
    frame = pd.DataFrame({name: trait.codes for name, trait in traits.items()}).astype(int)
    frame["size"] = np.bincount(frame["household"])[frame["household"]]
    return frame


def shares(rows, columns, weights=1):
    cells = pd.DataFrame({"row": rows, "column": columns, "weight": weights})
    counts = cells.groupby(["row", "column"])["weight"].sum().unstack(fill_value=0)
    return counts.div(counts.sum(axis=1), axis=0).to_numpy()


def rosters(people, size):
    return people.loc[people["size"] == size, "age"].to_numpy().reshape(-1, size)


def assert_fits(people, region, official, size_shares):
    """`official` has a region, the first age of a band and its people in each row."""
    codes = pd.factorize(official[region])[0]
    drawn = shares(people[region], (people["age"] // 10).clip(upper=9))
    wanted = shares(codes, (official["age"] // 10).clip(upper=9), official["people"])
    assert abs(drawn - wanted).max() < 0.005
    homes = people.drop_duplicates("household")
    assert abs(shares(homes[region], homes["size"].clip(upper=6)) - size_shares).max() < 0.005
    by_region = np.bincount(codes, official["people"]) / official["people"].sum()
    assert abs(np.bincount(people[region]) - by_region * len(people)).max() < 1


@pytest.fixture(scope="module")
def germans():
    return build(german_spec(1_000_000))


def test_every_german_state_has_its_ages_and_household_sizes(germans):
    official = pd.read_csv(GERMANY / "ages.csv")
    official["age"] = official["age"].str.extract(r"(\d+)").astype(int)
    sizes = pd.read_csv(GERMANY / "household_sizes.csv")["share"].to_numpy()
    assert_fits(germans, "state", official, sizes)
    assert real_people(german_spec(100)) == official["people"].sum()


@needs_data
def test_every_belgian_province_has_its_ages_and_household_sizes():
    official = pd.read_csv(DATA / "belgium/population_by_province_age.csv")
    official = official.melt(["province", "age"], var_name="sex", value_name="people")
    sizes = {"file": DATA / "belgium/household_sizes.csv"}
    columns = {"size": "household_size", "households": "pct_of_households"}
    spec = PopulationSpec(
        people=500_000,
        ages=official,
        region="province",
        household_sizes={**sizes, "columns": columns},
    )
    wanted = pd.read_csv(sizes["file"])["pct_of_households"].to_numpy() / 100
    assert_fits(build(spec), "province", official, wanted)


@pytest.mark.parametrize(
    ("ages", "sizes"),
    [
        (
            {"0-17": 50, "18-39": 32, "40-64": 15, "65+": 3},
            {"1": 0.1, "2-3": 0.25, "4-5": 0.3, "6+": 0.35},
        ),
        ({"18-25": 1}, {"1": 0.2, "4": 0.8}),
        ({"30": 1}, {"3": 1}),
        ({"20-64": 3, "65+": 1}, {"1": 1}),
    ],
    ids=["young country", "students", "one age", "all alone"],
)
def test_populations_unlike_europe_fit_too(ages, sizes):
    people = build(town_spec(ages, sizes))
    homes = people.drop_duplicates("household")
    for values, wanted in ((people["age"], ages), (homes["size"], sizes)):
        starts = [int(band.rstrip("+").split("-")[0]) for band in wanted]
        drawn = np.histogram(values, [*starts, 999])[0] / len(values)
        assert drawn == pytest.approx(np.divide([*wanted.values()], sum(wanted.values())), abs=0.01)


def test_children_live_with_an_adult_of_a_parents_age(germans):
    children = germans[germans["age"] < 18].reset_index()
    pairs = children.merge(germans[["household", "age"]], on="household", suffixes=("", "_other"))
    has_parent = (pairs["age_other"] - pairs["age"]).between(18, 45).groupby(pairs["index"]).any()
    assert has_parent.all()


def test_the_old_often_live_alone(germans):
    alone = (germans["size"] == 1).groupby(germans["age"] // 10).mean()
    assert alone[4] < 0.2 and 0.45 < alone[8] < 0.6


def test_living_alone_sets_the_age_pattern():
    table = [{"age": "18-64", "share": 0.05}, {"age": "65+", "share": 0.6}]
    people = build(town_spec(living_alone=table)).query("age >= 18")
    alone = (people["size"] == 1).groupby(people["age"] >= 65).mean()
    odds = alone / (1 - alone)
    assert odds[True] / odds[False] == pytest.approx((0.6 / 0.4) / (0.05 / 0.95), rel=0.02)


@needs_data
@pytest.mark.parametrize("size", [2, 3, 4])
def test_households_resemble_polymods_german_rosters(germans, size):
    survey = pd.read_csv(DATA / "polymod/households.csv").query("country == 'DE'")
    ages = survey[survey["hh_size"] == size].filter(like="hh_age")
    real = -np.sort(-ages[ages.count(axis=1) == size].to_numpy(), axis=1)[:, :size]

    def summary(homes):
        children = np.bincount((homes < 18).sum(axis=1), minlength=size + 1) / len(homes)
        gaps = homes[:, 0] - homes[:, 1]
        return children, (gaps[gaps <= 15] <= 5).mean()

    (children, close), (real_children, real_close) = summary(rosters(germans, size)), summary(real)
    # The survey's standard error is 0.03, and it oversampled children.
    assert children == pytest.approx(real_children, abs=0.06)
    assert close == pytest.approx(real_close, abs=0.06)


def test_single_parents_are_as_common_as_in_the_census(germans):
    homes = [rosters(germans, size) for size in range(2, 6)]
    single_parents = sum((ages[:, 0] - ages[:, 1] >= 18).sum() for ages in homes)
    assert single_parents / germans["household"].nunique() == pytest.approx(0.078, abs=0.01)


def test_counties_are_alike_and_lie_in_their_states(germans):
    levels = describe_residents(german_spec(100))
    stems = np.array([label.split("-")[0] for label in levels["county"]])
    assert len(stems) == 412 and "BY-7" in levels["county"]
    assert (stems[germans["county"]] == levels["state"][germans["state"]]).all()
    counties = germans.groupby("county")["age"].agg(["size", "mean"])
    assert counties["size"].between(2100, 2800).all() and counties["mean"].between(38, 51).all()


def test_the_seed_decides():
    first, again, other = (build(town_spec(people=500, seed=seed)) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_memory_stays_small():
    people = 4_000_000
    tracemalloc.start()
    make_residents(town_spec(people=people, districts={"name": "ward", "count": 300}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / people < 20


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    people=st.integers(1, 3000),
    regions=st.lists(st.integers(1, 5000), min_size=1, max_size=3),
    extra_districts=st.integers(0, 40),
    sizes=st.sampled_from([SIZES, {"2": 0.6, "4": 0.4}]),
    seed=st.integers(0, 2**40),
)
def test_any_population_is_exact_and_ordered(people, regions, extra_districts, sizes, seed):
    rows = [
        {"area": f"R{number}", "age": age, "people": count * scale}
        for number, scale in enumerate(regions)
        for age, count in AGES.items()
    ]
    districts = {"name": "ward", "count": len(regions) + extra_districts}
    spec = PopulationSpec(
        people=people,
        seed=seed,
        ages=rows,
        region="area",
        household_sizes=sizes,
        districts=districts,
    )
    traits, levels = make_residents(spec), describe_residents(spec)
    assert list(traits) == list(levels) == ["household", "age", "area", "ward"]
    assert all(np.array_equal(trait.levels, levels[name]) for name, trait in traits.items())
    assert all(len(trait.codes) == people for trait in traits.values())
    assert len(levels["ward"]) == districts["count"]
    assert (traits["household"].codes.dtype, traits["age"].codes.dtype) == (np.uint32, np.uint8)
    home, area, ward = (
        np.diff(traits[name].codes.astype(int), prepend=-1)
        for name in ("household", "area", "ward")
    )
    assert set(home) <= {0, 1} and area.min() >= 0 and ward.min() >= 0
    assert not ward[home == 0].any() and not area[ward == 0].any()
    assert traits["age"].codes[home == 1].min() >= 18
