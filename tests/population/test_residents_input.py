"""Samples, tables of people, tables of districts, and faults in any of the input."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from wavebreak.errors import InputError
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.population.residents import (
    describe_residents,
    make_residents,
    real_people,
    simulated_people,
)


def rows(columns, *cells):
    return [dict(zip(columns.split(), row, strict=True)) for row in cells]


def ages(*cells):
    return rows("age people", *cells)


def by_area(**scales):
    return [
        {"area": area, "age": row["age"], "people": row["people"] * scale}
        for area, scale in scales.items()
        for row in AGES
    ]


def wards(*cells):
    return {"name": "ward", "table": rows("area ward people", *cells)}


def build(spec):
    return pd.DataFrame({name: trait.values() for name, trait in make_residents(spec).items()})


AGES = ages(("0-17", 200), ("18-64", 600), ("65+", 200))
TOWN = {"people": 1000, "ages": AGES, "household_sizes": {"1": 0.4, "2": 0.3, "3+": 0.3}}
TWO_AREAS = {"ages": by_area(north=3, south=1), "region": "area"}
SAMPLE = rows(
    "household weight area age job",
    ("a", 100, "north", 4, "none"),
    ("b", 300, "north", 70, "retired"),
    ("a", 100, "north", 33, "nurse"),
    ("c", 250, "south", 50, "cook"),
    ("c", 250, "south", 52, "nurse"),
)


def test_a_sample_is_drawn_in_whole_households_by_weight():
    spec = PopulationSpec(people=10_000, sample=SAMPLE, region="area")
    people = build(spec)
    assert set(people) == set(describe_residents(spec)) == {"household", "age", "job", "area"}
    assert people["area"].tolist() == ["north"] * 5000 + ["south"] * 5000
    homes = people.groupby("household")["age"].agg(tuple).value_counts().to_dict()
    assert homes == pytest.approx({(70,): 3000, (33, 4): 1000, (52, 50): 2500}, abs=2)
    assert set(people.loc[people["age"] == 33, "job"]) == {"nurse"}
    assert real_people(spec) == 1000


def test_a_household_that_must_be_cut_keeps_its_adult():
    spec = PopulationSpec(people=3, sample=rows("household age", (1, 4), (1, 33)))
    assert build(spec)["age"].tolist() == [33, 4, 33]
    assert real_people(spec) == 3


def test_a_table_is_taken_as_it_is(tmp_path):
    file = tmp_path / "people.csv"
    file.write_text("Age,household,school,county\n40,7,,01001\n9,7,Elm,01001\n71,2,,09162\n")
    spec = PopulationSpec(table={"file": file}, represents=30)
    assert build(spec).to_dict("list") == {
        "age": [40, 9, 71],
        "household": [7, 7, 2],
        "school": ["", "Elm", ""],
        "county": ["01001", "01001", "09162"],
    }
    assert describe_residents(spec)["age"].tolist() == [9, 40, 71]
    assert (simulated_people(spec), real_people(spec)) == (3, 30)
    with pytest.raises(InputError, match=r"people\.csv: The table lists 3 people, but 5"):
        simulated_people(PopulationSpec(table={"file": file}, people=5))


def test_listed_districts_share_out_their_region():
    districts = wards(("South", "03", 5), ("north", "01", 10), ("north", "02", 20))
    people = build(PopulationSpec(**TOWN | TWO_AREAS | {"people": 4000}, districts=districts))
    counts = people.groupby(["area", "ward"]).size().to_dict()
    wanted = {("north", "01"): 1000, ("north", "02"): 2000, ("south", "03"): 1000}
    assert counts == pytest.approx(wanted, abs=8)


@pytest.mark.parametrize(("people", "expected"), [(100, 2), (2500, 5), (10_000, 8)])
def test_few_people_get_fewer_districts_and_each_region_one(people, expected):
    districts = {"name": "ward", "count": 8, "least_people": 500}
    built = build(PopulationSpec(**TOWN | TWO_AREAS | {"people": people}, districts=districts))
    assert built["ward"].nunique() == expected


def test_sizes_mean_the_same_in_every_form():
    forms = [
        TOWN["household_sizes"],
        rows("size share", ("3+", 0.3), (1, 0.4), (2, 0.3)),
        rows("size households", (1, 40), (2, 30), ("3+", 30)),
    ]
    specs = [PopulationSpec(**TOWN | {"household_sizes": form}) for form in forms]
    assert all(np.array_equal(build(spec), build(specs[0])) for spec in specs[1:])
    assert all(PopulationSpec.model_validate(spec.model_dump()) == spec for spec in specs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ages": ages(("0-20", 2), ("20+", 8))}, "row 2.*'0-20' and '20\\+' overlap"),
        ({"ages": ages(("0-9", 2), ("20+", 8))}, "ages 10 to 19"),
        ({"ages": ages(("0-19", 2), ("20+", 8), ("Total", 10))}, "row 3.*total"),
        ({"ages": ages(("young", 2), ("20+", 8))}, "'young' is neither"),
        ({"ages": ages(("0-19", -2), ("20+", 8))}, "column 'people': -2"),
        ({"ages": ages(("0+", 0))}, "holds nobody"),
        ({"ages": rows("sex age people", ("f", "0+", 1), ("both", "0+", 2))}, "total"),
        ({"ages": by_area(a=1, b=2, c=4, land=7), "region": "area"}, "'land' is the total"),
        ({"region": "area"}, "area"),
        ({"household_sizes": {"1": 0.5, "2": 0.4}}, "household_sizes: .* sum to 0.9"),
        ({"household_sizes": {"1+": 0.5, "2": 0.5}}, "size 2 is given twice"),
        ({"household_sizes": {"0": 0.5, "2": 0.5}}, "between 1 and 30"),
        ({"household_sizes": {"1": 0.5, "big": 0.5}}, "'big' is not a household size"),
        ({"household_sizes": rows("size share", (1, 40), (2, 60))}, "40 is not a share"),
        ({"household_sizes": {"1": 1}}, "cannot hold"),
        ({"living_alone": rows("age share", ("18+", 0.2), ("65+", 0.4))}, "overlap"),
        (TWO_AREAS | {"districts": {"name": "ward", "count": 1}}, "too few for 2 regions"),
        (TWO_AREAS | {"districts": wards(("north", "x", 1))}, "No district of 'south'"),
        (TWO_AREAS | {"districts": wards(("nort", "x", 1))}, "Did you mean 'north'"),
        (TWO_AREAS | {"districts": wards(("north", "x", 1), ("south", "x", 1))}, "twice"),
    ],
)
def test_faulty_marginals_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        describe_residents(PopulationSpec(**TOWN | change))


def test_a_region_without_parents_is_refused():
    odd = rows("area age people", ("odd", "0-9", 500), ("odd", "10-79", 0), ("odd", "80+", 500))
    with pytest.raises(InputError, match="ages of 'odd'"):
        make_residents(PopulationSpec(**TOWN | {"ages": by_area(big=900) + odd}, region="area"))


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (rows("household weight", (1, 2), (1, 3)), "weight differs from that in row 1"),
        (rows("household weight", (1, 0)), "All weights are 0"),
        (rows("household age", (1, 30), (None, 40)), "row 2, column 'household'"),
        (rows("home age", (1, 30)), "household"),
    ],
)
def test_faulty_samples_are_refused(sample, message):
    with pytest.raises(InputError, match=message):
        describe_residents(PopulationSpec(people=10, sample=sample))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "how many people"),
        ({"people": 5, "region": "state"}, "`region` needs `ages`"),
        ({"people": 5, "household_sizes": {"1": 1}}, "`household_sizes` needs `ages`"),
        (TOWN | {"sample": SAMPLE}, "It has `ages` and `sample`"),
        ({"sample": SAMPLE}, "how many people"),
        ({"people": 5, "ages": AGES}, "needs `household_sizes`"),
        ({"table": SAMPLE, "living_alone": AGES}, "no effect"),
        ({"table": SAMPLE, "districts": {"name": "ward", "count": 2}}, "cannot divide"),
        (TOWN | {"districts": {"name": "ward"}}, "either `count` or `table`"),
        (TOWN | {"region": "age"}, "'age' is taken"),
        (TOWN | {"people": 2_000_000_001}, "less than or equal"),
    ],
)
def test_incomplete_sections_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        PopulationSpec(**keys)
