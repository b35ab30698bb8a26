"""Memory is counted before it is taken, and the advice on it works."""

import re

import pytest
from support import small_town

import wavebreak
from wavebreak.engine import calibration
from wavebreak.population import build
from wavebreak.population.build import prepare
from wavebreak.selection.caching import Memo
from wavebreak.study import resources

DISTRICTS = {
    "traits.district": {"shares": {f"d{number}": 1 / 250 for number in range(250)}},
    "output.by": ["district"],
}


def runs_that_fit(model):
    return resources.runs_that_fit(prepare(model._definition, None))


def refusal(model):
    with pytest.raises(wavebreak.InputError) as caught:
        runs_that_fit(model)
    return str(caught.value)


def advised(text):
    return int(re.search(r"at most ([\d,]*\d)", text)[1].replace(",", ""))


def test_outputs_count_and_fewer_runs_or_groups_fit(monkeypatch):
    monkeypatch.setattr(resources, "memory", lambda: 2e9)
    # 250 groups, 49 days, over 10 outcomes and 2,000 runs are 2 GB as bare numbers.
    model = small_town(**DISTRICTS, runs=2000)
    text = refusal(model)
    assert "output.by" in text
    assert runs_that_fit(model.change({"runs": advised(text)}))
    assert runs_that_fit(model.change({"output.by": []}))


def test_the_advised_number_of_people_fits(monkeypatch):
    monkeypatch.setattr(resources, "memory", lambda: 0.5e9)
    model = small_town(**DISTRICTS, **{"population.people": 5_000_000})
    assert runs_that_fit(model.change({"population.people": advised(refusal(model))}))


def test_workers_capped_by_memory_are_said(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "memory", lambda: 1e9)
    options = ["--people", 1000, "--set", "end=2025-01-20", "--runs", 3, "--no-report"]
    assert "of 3 workers" not in cli("run", "town", *options, "--out", tmp_path / "a").err
    result = cli("run", "town", *options, "--workers", 3, "--out", tmp_path / "b")
    assert (result.status, "Using 1 of 3 workers" in result.err) == (0, True)


def test_a_population_for_each_run_counts(monkeypatch):
    shared = small_town(runs=4, **{"population.people": 100_000_000})
    own = shared.change({"population.per_run": True})
    monkeypatch.setattr(resources, "memory", lambda: 200e9)
    assert runs_that_fit(own) < runs_that_fit(shared) == runs_that_fit(own.change({"runs": 1}))


def test_one_large_run_makes_its_own_people_once_and_has_the_same_r0(monkeypatch):
    made, make = [], build._build
    monkeypatch.setattr(build, "_build", lambda *given: made.append(1) or make(*given))
    large = {"population.people": 60_001, "population.per_run": True, "end": "2025-01-20"}
    model = small_town(**large, **{"disease.r0": 2.5})
    alone = wavebreak.run(model, runs=1, workers=1).daily("infections")
    assert len(made) == 1
    monkeypatch.setattr(calibration, "LARGEST_REBUILT", 100_000)
    for memo in ("_samples", "_exposures", "_matrices", "_solutions"):
        monkeypatch.setattr(calibration, memo, Memo())
    assert wavebreak.run(model, runs=1, workers=1).daily("infections").equals(alone)
