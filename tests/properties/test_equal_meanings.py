"""Two ways of saying one thing give the same run."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from properties import generated
from properties.generated import START, assert_same_bits, choice, examples, simulated

import wavebreak

SCHEDULES = {
    *("per_100k", "beds_per_100k", "capacity_per_100k", "supply_per_100k", "daily_share", "risk"),
    *("multiplier", "attend", "meets", "probability", "susceptibility", "infection_probability"),
}
LONG_AGO = str(START - datetime.timedelta(30))
LINKS = [
    lambda name: name,
    lambda name: f"1 * {name}",
    lambda name: f"{name} + 0",
    lambda name: f"max({name}, {name})",
    lambda name: f"{name} if month > 0 else 0",
    lambda name: {"steps": {LONG_AGO: name}},
    lambda name: {"ramp": {LONG_AGO: name}},
    lambda name: {"cases": [{"who": "month > 12", "value": 0}], "otherwise": name},
]


def schedules_in(keys, path=""):
    for key, value in keys.items():
        if key in SCHEDULES and value is not None:
            yield path + key, value
        elif isinstance(value, dict):
            yield from schedules_in(value, f"{path}{key}.")


@examples(4)
@given(generated.keys_of_models(), st.data())
def test_a_value_means_the_same_through_any_chain_of_parameters(keys, data):
    changes = {}
    for number, (key, value) in enumerate(schedules_in(keys)):
        changes[f"parameters.{(name := f'p{number}')}"] = value
        for link in data.draw(st.lists(choice(LINKS), max_size=3)):
            changes[f"parameters.{name}x"] = link(name)
            name += "x"
        changes[key] = name
    model = wavebreak.Model(keys)
    assert_same_bits(simulated(model), simulated(model.change(changes)))


MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


@st.composite
def spellings(draw):
    """Of one comparison. They lead the evaluator down different paths."""
    name = draw(choice(["income", "wealth", "age", "days_since_infection", "infectious_day"]))
    symbol, bound = draw(choice(list(MIRRORED))), draw(choice([0, 2, 30, 50.5, 70, 99]))
    return [
        f"{name} {symbol} {bound}",
        f"{bound} {MIRRORED[symbol]} {name}",
        f"{name} + 0 {symbol} {bound}",
        f"{name} + 0 * compliance {symbol} {bound}",
        f"{name} {symbol} ({bound} if town == 'north' else {bound})",
        f"not (not ({name} {symbol} {bound}))",
        f"true if {name} {symbol} {bound} else false",
    ]


JOBS = ["job == 'nurse'", "'nurse' == job", "job in ('nurse',)", "not (job not in ['nurse'])"]


@examples(8)
@given(generated.models, spellings(), spellings() | st.just(JOBS))
def test_equal_conditions_pick_the_same_people(model, first, second):
    a, b = first[0], second[0]
    pairs = [(a, one) for one in first[1:]] + [(b, one) for one in second[1:]]
    pairs += [
        (f"({a}) and ({b})", f"not (not ({a}) or not ({b}))"),
        (f"({a}) or ({b})", f"({a}) + ({b}) > 0"),
        (f"({a}) and ({b})", f"({a}) * ({b})"),
    ]
    counts = {
        f"apart{number}": f"(({one}) and not ({other})) or (({other}) and not ({one}))"
        for number, (one, other) in enumerate(pairs)
    }
    apart = simulated(model.change({"output.counts": counts}))
    assert [pair for pair, name in zip(pairs, counts, strict=True) if apart[name].any()] == []


@pytest.mark.parametrize("kind", generated.RULES)
@examples(3)
@given(generated.models, generated.dates, st.data())
def test_a_dated_scenario_equals_the_rule_with_that_start(kind, model, date, data):
    rule = data.draw(generated.RULES[kind])
    dated = model.with_scenario("s", {f"{kind}.added": rule}, start=date)
    from_start = model.change({f"{kind}.added": rule | {"start": date}})
    assert_same_bits(simulated(dated, scenario="s"), simulated(from_start))


STEPPED = {
    "vaccination.vaccines.first.daily_share": (0.0, 0.05),
    "vaccination.vaccines.second.daily_share": (0.0, 0.05),
    "pcr.share_known": (0.0, 0.5),
    "pcr.confirmation": (0.0, 1.0),
    "networks.street.infection_probability": (0.0, 0.2),
    "strains.new.immune_escape": (0.0, 0.7),
    "disease.stages.ward.beds_per_100k": (100_000, 300),
    "triggers.alarm.on": (False, True),
}


@examples(5)
@given(generated.models, generated.dates, choice(list(STEPPED)))
def test_a_dated_scenario_equals_a_step_on_that_date(model, date, key):
    before, after = STEPPED[key]
    dated = model.change({key: before}).with_scenario("s", {key: after}, start=date)
    stepped = model.change({key: {"steps": {LONG_AGO: before, date: after}}})
    assert_same_bits(simulated(dated, scenario="s"), simulated(stepped))
