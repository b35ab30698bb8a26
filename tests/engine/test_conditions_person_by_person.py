"""The engine's sets of people against Python's own evaluation of a condition for each person."""

import collections
import functools
import math
import re

import numpy as np
from engine.harness import at_random, crowd, date, disease, groups, model, simulate_runs
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import wavebreak

SIZE, DAYS = 203, 8
COMPARISONS = st.sampled_from(["<", "<=", "==", "!=", ">=", ">"])


def written(template, *parts):
    return st.tuples(*parts).map(lambda chosen: template.format(*chosen))


NUMBERS = st.recursive(
    st.sampled_from(["age", "score", "compliance", "doses", "day_of_month", "person"])
    | st.sampled_from(["0", "1", "0.5", "3", "40", "64"]),
    lambda inner: (
        written("({} {} {})", inner, st.sampled_from("+-*"), inner)
        | written("{}({}, {})", st.sampled_from(["min", "max"]), inner, inner)
        | written("({} % 3)", inner)
        | written("abs({} / 4)", inner)
        | written("({} if {} else {})", inner, st.sampled_from(["infected", "weekend"]), inner)
    ),
    max_leaves=3,
)
CLOCKS = st.sampled_from(
    ["infectious_day"]
    + [f"days_since_{event}" for event in ("infection", "rapid_test", "positive_pcr", "dose")]
)
FACTS = st.one_of(
    st.sampled_from(["seeded", "infected", "latent", "immune", "known_case", "weekend", "true"]),
    st.sampled_from(["town == 'b'", "town != 'a'", "town in ('a', 'c')", "weekday == 'Tue'"]),
    written("({} {} {})", NUMBERS, COMPARISONS, NUMBERS),
    written("({} {} {})", CLOCKS, COMPARISONS, CLOCKS | NUMBERS | st.just("never")),
    written("({} <= {} < {})", NUMBERS, NUMBERS | CLOCKS, NUMBERS),
)
CONDITIONS = st.recursive(
    FACTS,
    lambda inner: (
        written("({} {} {})", inner, st.sampled_from(["and", "or"]), inner)
        | written("(not {})", inner)
        | written("({} if {} else {})", inner, inner, inner)
        | written("{}(home, {})", st.sampled_from(["any", "any_other"]), inner)
    ),
    max_leaves=4,
)


@functools.cache
def epidemic():
    rng = np.random.default_rng(0)
    people = crowd(SIZE, seeded_every=11, age=rng.integers(0, 90, SIZE)).assign(
        home=rng.integers(0, 90, SIZE),
        score=rng.integers(-8, 8, SIZE) / 4,
        town=rng.choice([*"abc"], SIZE),
    )
    return model(
        people,
        DAYS,
        disease=disease(("latent", "infectious", 2), ("infectious", "recovered", 2)),
        networks={"home": groups(0.3), "street": at_random(0.3, 3)},
        rapid_tests={"positive": 0.5, "channels": {"whim": {"probability": 0.2}}},
        pcr={"share_known": 0.6},
        vaccination={"vaccines": {"shot": {"daily_share": 0.05, "immune_after": {1: 0.5}}}},
    )


@functools.cache
def evenings():
    """For each day, a dictionary for each person of all that a condition can read."""
    simulation = wavebreak.Simulation(epidemic())
    return [
        simulation.advance(date(day))
        .people()
        .assign(day_of_month=day + 1, weekend=day % 7 >= 5, weekday=f"{date(day):%a}")
        .to_dict("records")
        for day in range(DAYS)
    ]


def naive_count(condition, people):
    """The condition is Python, once the second argument of `any` is put off until it is needed."""
    code = condition.replace("any(home, ", "among(me, True, lambda me: ")
    code = code.replace("any_other(home, ", "among(me, False, lambda me: ")
    for name in people[0]:
        code = re.sub(rf"\b{name}\b", f"me[{name!r}]", code)
    homes = collections.defaultdict(list)
    for person in people:
        homes[person["home"]].append(person)

    def among(me, with_me, holds):
        return any(holds(other) for other in homes[me["home"]] if with_me or other is not me)

    holds = eval(f"lambda me: {code}", {"among": among, "true": True, "never": math.inf})
    return sum(bool(holds(person)) for person in people)


# Shrinking takes minutes, and a failure names its one condition anyway.
@settings(max_examples=30, derandomize=True, deadline=None, phases=[Phase.generate], database=None)
@given(st.lists(CONDITIONS, min_size=6, max_size=6))
def test_a_condition_picks_those_for_whom_python_finds_it_true(conditions):
    # Within another condition, the engine asks only those who are still in question.
    conditions = [*conditions, *(f"person % 13 == 0 and {one}" for one in conditions)]
    counts = {f"count_{number}": one for number, one in enumerate(conditions)}
    run = simulate_runs(epidemic().change({"output.counts": counts}), 1)[0]
    for name, condition in counts.items():
        assert run(name).tolist() == [naive_count(condition, one) for one in evenings()], condition
