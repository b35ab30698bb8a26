"""Tables of people as offices publish them, and what is said about them."""

import re
import tomllib
import unicodedata

import pytest

from wavebreak.errors import InputError
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.notices import collected
from wavebreak.population.residents import describe_residents, make_residents, real_people
from wavebreak.population.residents.age_table import read_ages

BANDS = {"0-17": 200, "18-64": 600, "65+": 200}
SIZES = {"1": 0.3, "2": 0.34, "3": 0.2, "4": 0.16}


def rows(**scales):
    return [
        {"area": area, "age": age, "people": people * scale}
        for area, scale in scales.items()
        for age, people in BANDS.items()
    ]


def spec(ages, **keys):
    keys = {"people": 1000, "region": "area", "household_sizes": SIZES} | keys
    return PopulationSpec(ages=ages, **keys)


def warnings(population):
    with collected() as heard:
        describe_residents(population)
    return " ".join(one.text for one in heard if one.kind == "warning")


def options(mend):
    return [tomllib.loads(one) for one in re.findall(r"`(\w+ = [^`]+)`", mend)]


def test_ages_as_columns():
    wide = [{"code": 7, "area": "East", **BANDS, "Total": 1000}]
    regions, people = read_ages(spec(wide).ages, "area")
    assert regions.tolist() == ["East"]
    assert [people[0, :18].sum(), people[0, 65:].sum()] == pytest.approx([200, 200])
    assert not warnings(spec(wide))
    assert "sums to 1,100, but" in warnings(spec([wide[0] | {"not known": 100, "Total": 1100}]))


def test_ages_with_many_zeros():
    ages = [{"age": f"{age:.17f}", "people": f"{200:.17f}"} for age in range(90)]
    assert real_people(spec(ages, region=None)) == 18_000


@pytest.mark.parametrize(("lost", "ages"), [(3, "0 to 17"), (5, "65 to 100")])
def test_a_region_may_not_lack_a_band_that_others_have(lost, ages):
    table = rows(East=1, West=1)
    with pytest.raises(InputError, match=f"'West' holds the ages {ages}.*\n.*add it with 0"):
        real_people(spec(table[:lost] + table[lost + 1 :]))
    table[lost]["people"] = 0
    assert real_people(spec(table)) == 1800


@pytest.mark.parametrize("spelling", ["liège", unicodedata.normalize("NFD", "Liège")])
def test_spellings_of_a_region_are_one_region(spelling):
    table = rows(Liège=1, Namur=1)
    table[2]["area"] = spelling
    assert describe_residents(spec(table))["area"].tolist() == ["Liège", "Namur"]
    people = PopulationSpec(table=[{"area": "Liège"}, {"area": spelling}], region="area")
    assert make_residents(people)["area"].levels.tolist() == ["Liège"]


def test_both_mends_for_a_region_as_large_as_the_others_work():
    table = rows(A=3, B=1, C=1, D=1)
    with pytest.raises(InputError) as refusal:
        real_people(spec(table))
    totals = [real_people(spec({"rows": table, **mend})) for mend in options(refusal.value.mend)]
    assert totals == [3000, 6000]


def test_text_among_numbers_is_named():
    table = [{"age": age, "income": 10 * age} for age in range(20, 30)]
    table[4]["income"] = "refused"
    said = warnings(PopulationSpec(table=table))
    assert "'income'" in said
    assert "row 5 holds 'refused'" in said
    mended = PopulationSpec(table={"rows": table, **options(said)[0]})
    assert make_residents(mended)["income"].values()[0] == 200
    table[2]["age"] = "90+"
    with pytest.raises(InputError, match=r"row 3, column 'age': '90\+'") as refusal:
        describe_residents(PopulationSpec(table=table))
    for mend in options(refusal.value.mend):
        ages = make_residents(PopulationSpec(table={"rows": table, **mend}))["age"]
        assert ages.levels.dtype.kind == "i"


@pytest.mark.parametrize(
    ("population", "size"),
    [
        (
            spec(rows(A=1), districts={"name": "ward", "count": 10, "least_people": 400}),
            "2 districts are made in place of 10",
        ),
        (spec(rows(A=1e4, B=1)), "1 of 2 regions are too small"),
        (
            spec([{"age": "0-100", "people": 995}, {"age": "101+", "people": 5}], region=None),
            "5 people (0.500%) are older than 100",
        ),
        (
            spec(rows(A=1), household_sizes={"1": 0.75, "2": 0.22, "3": 0.03}),
            "Household sizes give way",
        ),
        (PopulationSpec(table=[{"sex": "f"}, {"sex": "F"}]), "'F' and 'f' (1 rows) are kept apart"),
    ],
)
def test_what_gives_way_is_said_each_time(population, size):
    assert size in warnings(population)
    assert size in warnings(population)
