"""Run n has the same bits alone, in any batch, with any members, and wherever it is simulated."""

import tempfile

import pandas as pd
import pytest
from engine.harness import simulate_runs
from hypothesis import given
from hypothesis import strategies as st
from properties import generated
from properties.generated import assert_same_bits, choice, examples, simulated

import wavebreak
from wavebreak.study import batching

RUNS = 5
# Each has a value at which its mechanism is off, so that runs of one batch take different paths.
IN_ONE_BATCH = {
    "networks.street.infection_probability": [0.0, 0.1, 0.4],
    "networks.home.infection_probability": [0.0, 0.3, 1.0],
    "strains.new.immune_escape": [0.0, 0.5, 1.0],
    "strains.new.transmissibility": [0.0, 1.0, 2.0],
    "initial.share": [0.0, 0.01, 0.15],
    "initial.strains.new": [0.0, 0.3, 1.0],
    "pcr.share_known": [0.0, 0.4, 1.0],
    "pcr.confirmation": [0.0, 0.5, 1.0],
    "parameters.daily_doses": [0.0, 0.013, 0.2],
    "parameters.contacts": [0.0, 0.5, 1.0],
    "parameters.share": [0.0, 0.3, 1.0],
    "parameters.threshold": [0.0, 35.0, 100.0],
    "parameters.per_100k": [0.0, 450.0, 9_000.0],
}
IN_OWN_MODELS = {"vaccination.refusers": [0.0, 0.5], "triggers.alarm.off_days": [1, 3]}
READING_PARAMETERS = {
    "parameters": {key.split(".")[1]: 0.1 for key in IN_ONE_BATCH if "parameters" in key},
    "vaccination.vaccines.first.daily_share": "daily_doses",
    "policies.varying": {"networks": ["street", "club"], "multiplier": "contacts"},
    "reactions.varying": {"who": "age > threshold and symptomatic", "share": "share"},
    "rapid_tests.channels.varying": {"who": "income < threshold", "share": "share"},
    "tracing.varying": {"who": "symptomatic", "reach": {"street": "share"}},
    "events.varying": {"per_100k": "per_100k", "strain": "new"},
    "disease.stages.ward.beds_per_100k": "per_100k",
    "initial.infected_before.winter": {"share": "share / 2", "days_ago": [4, 9]},
}


def members(options):
    columns = {key: st.lists(choice(one), min_size=3, max_size=3) for key, one in options.items()}
    return st.fixed_dictionaries(columns).map(pd.DataFrame)


def of_run(results, run, scenario="baseline"):
    daily = results.daily(scenario=scenario).astype({"outcome": str, "by": str, "group": str})
    return daily[daily["run"] == run].set_index(["outcome", "by", "group", "date"])["value"]


def in_batches(model, most=RUNS, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "MOST_RUNS", most)
        return wavebreak.run(model, **{"runs": RUNS, "workers": 1} | options)


@pytest.mark.parametrize("per_run", [False, True], ids=["shared people", "own people"])
@examples(3)
@given(generated.with_a_scenario(), choice([2, RUNS]))
def test_a_run_has_the_same_bits_alone_and_in_any_batch(per_run, model, most):
    model = model.change({"population.per_run": per_run})
    results = in_batches(model, most, scenarios=["baseline", "s"])
    for run, scenario in ((0, "s"), (3, "baseline"), (4, "s")):
        alone = simulated(model, run=run, scenario=scenario)
        assert_same_bits(of_run(results, run, scenario), alone)


def written_in(model, table, run):
    return model.change(table.to_dict("records")[run % len(table)])


@pytest.mark.slow
@examples(5)
@given(generated.models, members(IN_ONE_BATCH))
def test_a_member_equals_the_model_with_its_values_written_in(model, table):
    model = model.change(READING_PARAMETERS)
    results = in_batches(model.change({"members": table}))
    assert len(list((results.folder / "daily").iterdir())) == 1, "all ran in one batch"
    for run in (0, 2, 4):
        assert_same_bits(of_run(results, run), simulated(written_in(model, table, run), run=run))
    assert_same_bits(of_run(results, 1), simulated(model.change({"members": table}), run=1))


@pytest.mark.slow
@examples(2)
@given(generated.models, members(IN_OWN_MODELS | {"initial.share": [0.05, 0.15]}))
def test_members_may_differ_in_what_shapes_the_model(model, table):
    results = in_batches(model.change({"members": table}), runs=4)
    for run in (1, 3):
        assert_same_bits(of_run(results, run), simulated(written_in(model, table, run), run=run))


@examples(3)
@given(generated.models, members(IN_ONE_BATCH), st.none() | generated.dates)
def test_a_scenario_overrides_the_members(model, table, date):
    change = {"networks.street.infection_probability": 0.25, "parameters.contacts": 0.7}
    model = model.change(READING_PARAMETERS).with_scenario("s", change, start=date)
    results = in_batches(model.change({"members": table}), scenarios=["baseline", "s"])
    alone = simulated(written_in(model, table, 4), run=4, scenario="s")
    assert_same_bits(of_run(results, 4, "s"), alone)


@examples(2)
@given(generated.models, members(IN_ONE_BATCH))
def test_runs_that_are_added_later_have_the_same_bits(model, table):
    model = model.change(READING_PARAMETERS | {"members": table})
    with tempfile.TemporaryDirectory() as folder:
        in_batches(model, runs=2, out=folder, report=False)
        added, whole = in_batches(model, out=folder, report=False), in_batches(model)
        for run in range(RUNS):
            assert_same_bits(of_run(added, run), of_run(whole, run))


@examples(2)
@given(generated.models, members(IN_ONE_BATCH))
def test_a_batch_has_the_same_bits_without_caches(model, table):
    model = model.change(READING_PARAMETERS | {"members": table})
    with_caches = in_batches(model).daily()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WAVEBREAK_NO_CACHES", "1")
        pd.testing.assert_frame_equal(in_batches(model).daily(), with_caches, check_exact=True)


@pytest.mark.slow
@examples(2)
@given(generated.models)
def test_a_batch_has_the_same_bits_on_threads(model):
    for one, other in zip(*(simulate_runs(model, 3, threads) for threads in (1, 3)), strict=True):
        pd.testing.assert_frame_equal(one.table.frame(), other.table.frame(), check_exact=True)


@pytest.mark.slow
@examples(1)
@given(generated.with_a_scenario(), members(IN_ONE_BATCH))
def test_runs_have_the_same_bits_on_workers(model, table):
    model = model.change(READING_PARAMETERS | {"members": table})
    here, there = (in_batches(model, scenarios=["baseline", "s"], workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(there.daily(), here.daily(), check_exact=True)
