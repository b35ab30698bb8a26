import datetime

import pandas as pd
import pytest
from support import small_town, totals

import wavebreak
from wavebreak.study import worker

SCENARIOS = ["baseline", "close_schools", "test_pupils", "vaccinate"]


@pytest.fixture(scope="module")
def results():
    return wavebreak.run(small_town(), scenarios=SCENARIOS, workers=1)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_branch_is_the_same_as_that_scenario_from_the_start(results, scenario):
    alone = wavebreak.Simulation(small_town(), scenario=scenario, run=2).advance().daily()
    branched = results.daily(scenario=scenario).query("run == 2")
    assert branched["value"].to_numpy().tobytes() == alone["value"].to_numpy().tobytes()


def test_a_scenario_equals_the_baseline_until_its_first_change(results):
    infections = totals(results)
    differs = (infections["close_schools"] != infections["baseline"]).any(axis=1)
    assert differs.idxmax() == pd.Timestamp("2025-01-27")


def test_a_shared_history_and_a_repeated_scenario_are_simulated_once(monkeypatch):
    days = []
    advance = worker.advance

    def counting(model, population, state, *arguments, **options):
        before = state.day
        advance(model, population, state, *arguments, **options)
        days.append(state.day - before)

    monkeypatch.setattr(worker, "advance", counting)
    model = small_town(**{"scenarios.twin.include": "close_schools"})
    results = wavebreak.run(
        model, scenarios=["baseline", "close_schools", "twin"], runs=1, workers=1
    )
    burn_in_and_period = 5 + 49
    assert sum(days) == burn_in_and_period + 28
    assert totals(results)["twin"].equals(totals(results)["close_schools"])


def test_later_changes_follow_earlier_ones():
    reopened = {"start": "2025-01-29", "remove": "policies.closure"}
    model = small_town(**{"scenarios.close_schools.then": [reopened]})
    daily = wavebreak.run(model, scenarios="close_schools", runs=1).daily(
        "infections", by="network"
    )
    in_school = daily.query("group == 'school'").set_index("date")["value"]
    assert in_school["2025-01-27":"2025-01-28"].sum() == 0
    assert in_school["2025-01-29":"2025-01-31"].sum() > 0


def test_a_scenario_from_python_is_that_of_the_file(results):
    start = datetime.date(2025, 1, 20)
    model = small_town().with_scenario("mine", {"parameters.pupils_tested": 0.9}, start=start)
    assert totals(wavebreak.run(model, scenarios="mine"))["mine"].equals(
        totals(results)["test_pupils"]
    )


def test_paired_runs_differ_less_than_unpaired_ones():
    model = small_town(runs=12).with_scenario("more", {"parameters.beta_household": 0.092})
    sizes = totals(wavebreak.run(model, scenarios=["baseline", "more"], workers=1)).sum()
    paired = sizes["more"].to_numpy() - sizes["baseline"].to_numpy()
    unpaired = sizes["more"].to_numpy() - sizes["baseline"].to_numpy()[::-1]
    assert paired.std() < unpaired.std() / 2
