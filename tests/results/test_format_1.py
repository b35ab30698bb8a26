"""What a release stored must open in every later one. Never write these files again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import wavebreak
from wavebreak.study.fit.evaluations import Log

STORED = Path(__file__).parent / "format_1"
INFECTIONS_STORED = 39


def infections(daily):
    return daily.query("outcome == 'infections' and by == 'all'")["value"]


def test_a_checkpoint_opens_and_goes_on():
    simulation = wavebreak.Simulation.load(STORED / "checkpoint.zip")
    assert str(simulation.date) == "2025-01-11"
    assert infections(simulation.daily()).sum() == INFECTIONS_STORED
    assert len(simulation.people()) == 400
    assert infections(simulation.advance().daily()).sum() > INFECTIONS_STORED


def test_a_checkpoint_with_every_mechanism_is_whole_and_keeps_what_was_due(tmp_path):
    """The files beside it hold what release 0.1.0 itself gave for it."""
    wavebreak.Simulation.load(STORED / "every_mechanism.zip").save(tmp_path / "again.zip")
    people = pd.read_parquet(STORED / "every_mechanism_people.parquet")
    later = pd.read_parquet(STORED / "every_mechanism_three_days_on.parquet")
    totals = json.loads((STORED / "every_mechanism_totals.json").read_text())
    for path in (STORED / "every_mechanism.zip", tmp_path / "again.zip"):
        simulation = wavebreak.Simulation.load(path)
        pd.testing.assert_frame_equal(simulation.people()[people.columns], people)
        daily = simulation.daily().query("by == 'all'")
        found = daily.groupby("outcome", observed=True)["value"].sum()
        assert found[list(totals)].to_dict() == pytest.approx(totals, abs=1e-5)

        # Courses were drawn before the checkpoint, and so was the queue for doses.
        now = simulation.advance("2025-02-01").people()
        since = "days_since_infection"
        ill = people["infected"] & (now[since] >= 3) & (later[since] >= 3)  # Not infected again.
        stages = later.columns.drop(["vaccinated", since])
        assert (later[stages] != people[stages])[ill].any(axis=1).sum() > 50
        pd.testing.assert_frame_equal(now.loc[ill, stages], later.loc[ill, stages])
        new_doses = later["vaccinated"] & ~people["vaccinated"]
        assert new_doses.sum() == 7
        assert now["vaccinated"][new_doses].all()
        assert (now["vaccinated"] & ~people["vaccinated"]).sum() == 3 * 3  # 0.5% of 600 a day.
        assert simulation.advance().daily()["date"].max() == pd.Timestamp("2025-02-20")


def test_an_output_folder_opens_and_its_report_and_model_work(tmp_path):
    results = wavebreak.read_results(shutil.copytree(STORED / "study", tmp_path / "study"))
    assert infections(results.daily(scenario="vaccinate"))[:6].sum() == INFECTIONS_STORED
    effect = results.effects.query("outcome == 'infections'")["change"].item()
    sizes = [infections(results.daily(scenario=name)).sum() for name in ("vaccinate", "baseline")]
    assert effect == pytest.approx(sizes[0] / sizes[1] - 1)
    assert len(results.line_list()) > INFECTIONS_STORED
    assert results.write_report().stat().st_size > 0
    assert "vaccinate" in results.model.check()


def test_a_fitted_folder_opens_with_its_estimates_and_its_log(tmp_path):
    results = wavebreak.read_results(shutil.copytree(STORED / "fit", tmp_path / "fit"))
    estimate = results.estimates.set_index("parameter")["estimate"]["beta_elsewhere"]
    assert f"beta_elsewhere (from {estimate:g})" in results.model.check()
    assert results.daily()["run"].nunique() == 20
    assert "beta_elsewhere" in set(results.table("correlations")["parameter"])
    lines = (STORED / "fit" / "evaluations.jsonl").read_bytes()
    assert len(Log(results.folder).known) == len(lines.splitlines())
    assert (results.folder / "evaluations.jsonl").read_bytes() == lines
    assert results.write_report().stat().st_size > 0
