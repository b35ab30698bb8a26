"""The limits that docs/limits.md gives: each is allowed, and one more is refused."""

import datetime
import tracemalloc

import pytest
from model.village import PEOPLE, picked, village

import wavebreak
from wavebreak import InputError
from wavebreak.model.loading.export import export
from wavebreak.model.loading.origin import parse_toml
from wavebreak.study.scenarios import Version, named_timeline, share_histories

FIRST = datetime.date(2025, 1, 1)


def named(count, value):
    return {f"n{number}": value for number in range(count)}


def network(**keys):
    return {"networks.one": {"infection_probability": 0, **keys}}


def chain(numbers, link="p{}"):
    return {"parameters": {f"p{n}": link.format(n - 1) if n else 1 for n in numbers}}


def included(count):
    return {f"s{n}": {"include": f"s{n + 1}"} for n in range(count)} | {f"s{count}": {}}


DECLARED = {
    20_000: lambda n: {"end": FIRST + datetime.timedelta(n - 1)},
    3_650: lambda n: {"initial.burn_in_days": n},
    100_000: lambda n: {"runs": n},
    64: lambda n: {"disease.stages": named(n - 1, {})},
    255: lambda n: {"strains": named(n, {})},
    254: lambda n: {"vaccination.vaccines": named(n, {"daily_share": 0})},
    32: lambda n: {"parameters.p": {"cases": [{"who": True, "value": 1}] * n}},
    10_000: lambda n: network(type="random", contacts=n),
    8: lambda n: {"experiments.e": {"type": "shapley", "factors": named(n, "s")}},
    4_096: lambda n: {"experiments.e": {"type": "comparison", "scenarios": list(named(n, 0))}},
    1_000: lambda n: {"fit.parameters": {k: {"key": k, "bounds": [0, 1]} for k in named(n, 0)}},
}
BOUND = {
    4_000: lambda n: {"parameters.p": "1".ljust(n)},
    40: lambda n: {"parameters.p": "-" * n + "1"},
    200: lambda n: chain(range(n), "p{} + 1"),
    16: lambda n: {"scenarios": included(n)},
}


@pytest.mark.parametrize("limit", DECLARED)
def test_a_size_is_refused_when_the_model_is_read(limit):
    village(**DECLARED[limit](limit))
    with pytest.raises(InputError):
        village(**DECLARED[limit](limit + 1))


@pytest.mark.parametrize("limit", BOUND)
def test_a_size_is_refused_when_the_model_is_checked(limit):
    village(**BOUND[limit](limit)).check()
    with pytest.raises(InputError, match=f"{limit:,}"):
        village(**BOUND[limit](limit + 1)).check()


def test_the_deepest_expression_runs():
    assert picked(village(**chain(range(198), "p{} + 1")), "age + p197 >= 238") == PEOPLE / 2


def test_a_long_chain_works_in_the_order_that_is_advised():
    with pytest.raises(InputError, match="before those that read it"):
        village(**chain(reversed(range(60)))).check()
    assert picked(village(**chain(range(60))), "p59") == PEOPLE


@pytest.mark.parametrize("line", ["a{} = 1", "[a{}]", "b = {{ a{} = 1 }}"])
@pytest.mark.parametrize("part", [".a", ' . "a"'])
def test_a_long_dotted_key_is_refused_before_it_takes_memory(tmp_path, line, part):
    (tmp_path / "model.toml").write_text(line.format(part * 3000))
    wavebreak.load_model("town")
    tracemalloc.start()
    with pytest.raises(InputError, match="32 deep"):
        wavebreak.load_model(tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_dots_in_texts_and_comments_are_no_keys():
    dots = "a." * 50
    values = [f'"\\"{dots}"', f"'{dots}'", f'"""\n"\n{dots}""""', f"'''\n{dots}'''"]
    text = "".join(f"{key} = {one} # {dots}\n" for key, one in zip("abcd", values, strict=True))
    assert list(parse_toml(text)) == ["a", "b", "c", "d"]


def test_a_long_dotted_key_in_a_change_is_refused():
    with pytest.raises(InputError, match="32 deep"):
        village(**{"a." * 3000: 1})


def test_a_table_that_is_too_large_is_not_copied(tmp_path, monkeypatch):
    monkeypatch.setattr("wavebreak.tables.limits.FILE_BYTES", 100)
    (tmp_path / "big.csv").write_text("x" * 101)
    model = village().with_scenario("unused", {"parameters.p": {"file": tmp_path / "big.csv"}})
    with pytest.raises(InputError, match=r"big\.csv"):
        export(model._definition)


def test_a_scenario_does_not_carry_all_the_others():
    model = village(scenarios=named(50, {"set": {"events.imports.per_100k": 1}}))
    assert not named_timeline(model._definition, "n7")[0].model.spec.scenarios


def test_thousands_of_dated_changes_and_forks_make_a_tree():
    bound = named_timeline(village(end="2035-01-01")._definition, "baseline")[0].model
    days = [FIRST + datetime.timedelta(n) for n in range(1200)]
    first = Version(None, bound, "first")
    (only,) = share_histories({"s": (first, *(Version(day, bound, str(day)) for day in days))})
    assert (len(only.legs), only.days, only.scenarios) == (1201, 3654, ["s"])
    (stretch,) = share_histories({str(day): (first, Version(day, bound, "on")) for day in days})
    forks = 0
    while stretch.branches:
        forks, stretch = forks + 1, stretch.branches[-1]
    assert forks == 1199
