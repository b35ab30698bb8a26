"""How a run is carried out, and the order of its tables, do not change it."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from properties import generated
from properties.generated import assert_same_bits, examples, outcomes, simulated, with_a_scenario

import wavebreak

RUNS = 60
STANDARD_ERRORS = 5
TOTALS = ["infections", "deaths", "recorded_cases", "rapid_tests", "doses", "counted"]


@examples(4)
@given(with_a_scenario())
def test_a_run_without_caches_has_the_same_bits(model):
    wavebreak.Simulation(model, run=1).advance()
    with_caches = simulated(model, scenario="s")
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        patch.setenv("WAVEBREAK_NO_CACHES", "1")
        # A copy in new files is known to no cache of models or tables.
        copy = wavebreak.load_model(model.save(folder))
        assert_same_bits(with_caches, simulated(copy, scenario="s"))


@examples(4)
@given(with_a_scenario(), st.lists(generated.dates, min_size=1, max_size=2).map(sorted))
def test_a_run_that_is_saved_and_resumed_has_the_same_bits(model, stops):
    simulation = wavebreak.Simulation(model, scenario="s")
    with tempfile.TemporaryDirectory() as folder:
        for number, date in enumerate(stops):
            simulation.advance(until=date).people()
            simulation.save(path := Path(folder, f"{number}.zip"))
            simulation = wavebreak.Simulation.load(path)
    assert_same_bits(outcomes(simulation.advance()), simulated(model, scenario="s"))


@examples(3)
@given(with_a_scenario())
def test_a_branch_of_a_shared_history_has_the_bits_of_a_run_of_its_own(model):
    results = wavebreak.run(model, scenarios=["baseline", "s"], runs=1, workers=1)
    branch = results.daily(scenario="s").astype({"outcome": str, "by": str, "group": str})
    alone = simulated(model, scenario="s")
    assert_same_bits(branch.set_index(alone.index.names)["value"], alone)


def totals_of_runs(keys, order):
    """Groups and queues are drawn with the population, so each run has its own."""
    tables = {
        "population.table": order(keys["population"]["table"]).reset_index(drop=True),
        "disease.transitions": order(keys["disease"]["transitions"]).reset_index(drop=True),
    }
    model = wavebreak.Model(keys).change(tables | {"population.per_run": True})
    daily = (
        wavebreak.run(model, runs=RUNS, workers=1).daily().astype({"outcome": str, "group": str})
    )
    counted = daily[daily["outcome"].isin(TOTALS)]
    return counted.pivot_table("value", "run", ["outcome", "group"], aggfunc="sum")


@examples(3)
@given(generated.keys_of_models())
def test_the_order_of_rows_changes_no_distribution(keys):
    ours, theirs = (
        totals_of_runs(keys, order) for order in (lambda rows: rows, lambda rows: rows[::-1])
    )
    error = ((ours.var() + theirs.var()) / RUNS) ** 0.5
    apart = (ours.mean() - theirs.mean()).abs() > STANDARD_ERRORS * error + 1e-9
    assert list(apart.index[apart]) == []
