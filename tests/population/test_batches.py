"""A run has the same people alone and in any batch, and other people than the next run."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.population.build import build_population, prepare
from wavebreak.population.layout import Groups, copies_as_rows
from wavebreak.population.side_by_side import side_by_side

PERSON = np.arange(900)
LISTED = pd.DataFrame(
    {"household": PERSON // 3, "age": PERSON * 37 % 90, "area": np.array([*"ns"])[PERSON // 3 % 2]}
)
AGES = [
    {"area": area, "age": age, "people": people * weight}
    for area, weight in (("n", 3), ("s", 2))
    for age, people in (("0-17", 200), ("18-64", 600), ("65-89", 200))
]
WARDS = {"region": "area", "districts": {"name": "ward", "count": 5}}
SIZES = {"1": 0.3, "2": 0.35, "3": 0.2, "4+": 0.15}
SOURCES = {
    "marginals": {"people": 701, "ages": AGES, "household_sizes": SIZES, **WARDS},
    "sample": {"people": 640, "sample": LISTED, **WARDS},
    "table": {"table": LISTED.assign(ward=PERSON // 200)},
}
TRAITS = {
    "band": {"bands": [0, 18, 65]},
    "luck": {"draw": "uniform"},
    "worker": {"share": "0.9 - age / 200", "who": "18 <= age <= 64"},
    "colour": {"shares": {"red": 0.2, "green": 0.3, "blue": 0.5}},
    "role": {"first": {"pupil": "member(school) and age < 18", "parent": "any(home, age < 18)"}},
    "queue": {"rank": ["age > 70", "worker"], "who": "age > 10"},
    "half": {"split": "school"},
    "side": {"split": "friends"},
    "frailty": "1 + age * luck",
    "frailty_band": {"bands": [1, 20], "of": "frailty"},
    "double_age": "2 * age",
    "shift": "(age > 40) + 2 * (luck > 0.995)",
}
BANDS = ["0-17", "18-64", "65+"]
MATRIX = [
    {"own": own, "partner": partner, "contacts": 1 + row + column}
    for row, own in enumerate(BANDS)
    for column, partner in enumerate(BANDS)
]
COUNTS = {"0": 0.2, "1": 0.3, "3": 0.5}
STAFF = {"who": "worker", "per_group": 2}
NETWORKS = {
    "home": {"column": "household"},
    "school": {"who": "age < 18", "size": 9, "within": "area", "near": "ward", "sessions": 2}
    | {"staff": STAFF},
    "club": {"column": "colour", "who": "age > 70", "near": "band", "staff": STAFF},
    "work": {"who": "worker", "contacts": COUNTS, "within": ["shift", "area"], "near": "ward"},
    "team": {"size": 7},
    "friends": {"type": "pairs", "contacts": COUNTS, "rounds": ["Sat", "Sun", "Sun"]}
    | {"near": "ward", "near_share": 0.7},
    "street": {"type": "random", "contacts": 3, "mixing": {"colour": 0.5, "ward": 0.8}},
    "shops": {"type": "random", "who": "luck > 0.3", "contacts": 4, "mixing": {"band": MATRIX}},
    "bus": {"type": "random", "who": "worker", "contacts": 1},
}


def ready(source, traits=None, networks=None):
    common = {"type": "groups", "infection_probability": 0.1}
    keys = {
        "start": "2025-01-01",
        "end": "2025-01-02",
        "population": SOURCES[source] | {"per_run": True},
        "traits": TRAITS | (traits or {}),
        "networks": {name: common | one for name, one in (NETWORKS | (networks or {})).items()},
        "disease": {
            "stages": {"ill": {"infectiousness": 1}},
            "transitions": [{"from": "ill", "to": "recovered", "days": 2, "probability": 1}],
        },
        "initial": {"share": 0.01},
    }
    return prepare(definition_of(wavebreak.Model(keys)), None)


def copy_of(population, copy):
    """Everything about one copy, with its people numbered from 0."""
    copies = population.copies

    def own(ids):
        return (ids[copies.copy_of(ids) == copy] - copy * copies.stride).tolist()

    found = {"seed": population.seeds.by_run[copy]}
    for name in population.traits:
        values = copies_as_rows(population.trait(name).values(), copies)[copy].tolist()
        found["trait", name] = [None if one != one else one for one in values]  # NaN is empty.
    for name, layers in population.networks.items():
        for number, layer in enumerate(layers):
            if isinstance(layer, Groups):
                sizes = layer.places()[1][copies.copy_of(layer.ids) == copy]
            else:
                sizes = np.diff(layer.bounds).reshape(copies.count, -1)[copy]
            found[name, number] = own(layer.members.ids()), own(layer.ids), sizes.tolist()
    return found


def assert_same_as_alone(model, runs):
    batch = build_population(model, runs)
    for copy, run in enumerate(runs):
        assert copy_of(batch, copy) == copy_of(build_population(model, [run]), 0)


@pytest.mark.parametrize("source", SOURCES)
def test_a_run_has_the_same_people_alone_and_in_any_batch(source):
    model = ready(source)

    @settings(max_examples=5, deadline=None, derandomize=True)
    @given(st.lists(st.integers(0, 99_999), min_size=2, max_size=5))
    def check(runs):
        assert_same_as_alone(model, runs)

    check()


def test_a_python_function_sees_one_run_at_a_time():
    above_mean = {"above_mean": lambda people: people["luck"] - people["luck"].mean()}
    assert_same_as_alone(ready("sample", traits=above_mean), [3, 1, 2])


def test_cells_that_one_run_may_have_are_not_refused_in_a_batch():
    twins = {"twins": {"size": 2, "within": ["luck", "age"]}}
    assert_same_as_alone(ready("sample", networks=twins), [1, 2])


def test_all_that_is_drawn_differs_between_runs():
    batch = build_population(ready("marginals"), [0, 1])
    first, second = copy_of(batch, 0), copy_of(batch, 1)
    assert [key for key in first if first[key] == second[key]] == [("trait", "area")]


def test_a_shared_population_stands_in_every_copy():
    one = build_population(ready("marginals"))
    tiled = side_by_side([one] * 3)
    assert [copy_of(tiled, copy) for copy in range(3)] == [copy_of(one, 0)] * 3
