"""Two Python functions share results only if they compute the same."""

import dataclasses
import functools
import threading
import types

import numpy as np
import pandas as pd
import pytest
from model.village import DAYS, village

import wavebreak
from wavebreak.model.expressions.functions import UnidentifiableError, identity


def in_the_middle(value):
    return np.where(np.arange(2001) == 1000, value, 0.0)


def capturing(held):
    return lambda people: held


def from_source(source, **names):
    exec(source, names)
    return names["rule"]


def module(**members):
    made = types.ModuleType("settings")
    vars(made).update(members)
    return made


@dataclasses.dataclass
class Rule:
    level: float = dataclasses.field(repr=False)

    def __call__(self, people):
        return self.level


class Slotted:
    __slots__ = ("level",)

    def __init__(self, level):
        self.level = level


MAKERS = {
    "series": lambda v: capturing(pd.Series(in_the_middle(v), pd.date_range("2020", periods=2001))),
    "frame": lambda v: capturing(pd.DataFrame({"x": in_the_middle(v), "text": "a"})),
    "index": lambda v: capturing(pd.Series(0.0, in_the_middle(v))),
    "categories": lambda v: capturing(pd.Categorical([str(v)])),
    "objects": lambda v: capturing(in_the_middle(v).astype(object)),
    "mask": lambda v: capturing(np.ma.array([1, 2], mask=[v == 1, False])),
    "dates as keys": lambda v: capturing({pd.Timestamp("2020"): v}),
    "set": lambda v: capturing({"a", "b", v}),
    "slots": lambda v: capturing(Slotted(v)),
    "generator": lambda v: capturing(np.random.default_rng(v)),
    "ufunc": lambda v: capturing([np.exp, np.log][v - 1]),
    "method of a dict": lambda v: capturing({"a": v}.get),
    "default": lambda v: lambda people, v=v: v,
    "keyword default": lambda v: lambda people, *, v=v: v,
    "partial": lambda v: functools.partial(lambda v, people: v, v),
    "object": Rule,
    "method": lambda v: Rule(v).__call__,
    "cached": lambda v: functools.cache(capturing(v)),
    "global list": lambda v: from_source("rule = lambda people: LEVELS[0]", LEVELS=[v]),
    "nested global": lambda v: from_source("rule = lambda people: [V for _ in 'a']", V=v),
    "helper": lambda v: from_source(f"def helper(): return {v}\nrule = lambda people: helper()"),
    "recursive": lambda v: from_source(f"def rule(people): return people and rule(0) or {v}"),
    "module": lambda v: from_source("rule = lambda people: s.level", s=module(level=v)),
    "class": lambda v: from_source(
        f"class R:\n  @staticmethod\n  def f(): return {v}\n  def __call__(s, p): return s.f()\n"
        "rule = R()",
        __name__="script",
    ),
    "library": lambda v: from_source("rule = lambda people: np.exp(V) * np.pi", np=np, V=v),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_functions_are_equal_exactly_when_all_that_they_reach_is(make):
    assert identity(make(1)) == identity(make(1))
    assert identity(make(1)) != identity(make(2))


@pytest.mark.parametrize(
    "function",
    [
        capturing(threading.Lock()),
        capturing(n for n in range(3)),
        lambda people: pd.read_csv("levels.csv"),
        from_source("rule = lambda people: open('level').read()"),
        from_source("import os\nrule = lambda people: os.environ['LEVEL']"),
        from_source("from os import environ, getenv\nrule = lambda people: getenv('LEVEL')"),
    ],
)
def test_what_lies_outside_a_function_is_not_guessed(function):
    with pytest.raises(UnidentifiableError):
        identity(function)


class Opaque:
    """Keeps its level where no copy would find it."""

    def __init__(self, level):
        self.lock, self.level = threading.Lock(), level

    def __call__(self, people):
        return self.level

    def __repr__(self):
        return "a rule"


def infections(results):
    daily = results.daily("infections", by="all")
    return daily.groupby("scenario", observed=True)["value"].sum().to_dict()


@pytest.mark.parametrize("make", [MAKERS["keyword default"], Opaque])
def test_scenarios_that_differ_in_a_function_get_their_own_results(make):
    model = village()
    for name, rate in {"low": 100.0, "high": 500.0}.items():
        model = model.with_scenario(name, {"events.imports.per_100k": make(rate)})
    results = wavebreak.run(model, scenarios=["low", "high"], workers=1)
    assert infections(results) == {"low": 2 * DAYS, "high": 10 * DAYS}


@pytest.mark.parametrize("make", [Rule, Opaque])
def test_a_folder_is_not_resumed_after_a_function_has_changed(make, tmp_path):
    rule = make(100.0)
    model = village(**{"events.imports.per_100k": rule})
    wavebreak.run(model, out=tmp_path / "out", workers=1, report=False)
    rule.level = 500.0
    with pytest.raises(wavebreak.InputError, match="overwrite"):
        wavebreak.run(model, out=tmp_path / "out", workers=1, report=False)


def test_a_trait_that_cannot_be_identified_allows_dated_changes():
    model = village(**{"traits.level": Opaque(1.0)})
    model = model.with_scenario("later", {"events.imports.per_100k": 100}, start="2025-01-06")
    assert infections(wavebreak.run(model, scenarios="later", workers=1)) == {"later": 10}


def test_a_trait_that_draws_at_random_is_drawn_once_for_each_population():
    random = np.random.default_rng(1)
    model = village(traits={"luck": lambda people: random.random(len(people))})
    model = model.change({"output.counts.lucky": "luck > 0.5"})
    model = model.with_scenario("other", {"initial.share": 0.1})
    for per_run, populations in ((False, 1), (True, 3)):
        options = {"set": {"population.per_run": per_run}, "scenarios": ["baseline", "other"]}
        lucky = wavebreak.run(model, runs=3, workers=1, **options).daily("lucky")
        assert lucky["value"].nunique() == populations
        assert lucky.groupby("run")["value"].nunique().eq(1).all()
