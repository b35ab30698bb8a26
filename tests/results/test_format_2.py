"""What release 0.2.0 stored must open in every later one. Never write these files again."""

import shutil
from pathlib import Path

import pytest
from forecast_support import quantile

import wavebreak
from wavebreak.forecasting.stored import read_forecasts, read_states
from wavebreak.results.stored import StoredResults
from wavebreak.study.ensemble.round_runs import RoundLog

STORED = Path(__file__).parent / "format_2"


@pytest.fixture
def folders(tmp_path):
    shutil.unpack_archive(STORED / "folders.zip", tmp_path)
    return tmp_path


def own_files(results):
    return StoredResults(results.folder)._files


def infections(daily):
    return daily.query("outcome == 'infections' and by == 'all'")["value"].sum()


def test_a_checkpoint_opens_and_goes_on():
    simulation = wavebreak.Simulation.load(STORED / "checkpoint.zip")
    assert (str(simulation.date), infections(simulation.daily())) == ("2025-01-25", 161)
    assert simulation.people()[["infected", "immune", "vaccinated"]].sum().tolist() == [70, 204, 26]
    assert infections(simulation.advance().daily()) > 161


def test_a_study_opens_and_its_report_and_model_work(folders):
    results = wavebreak.read_results(folders / "study")
    assert (infections(results.daily()), len(results.line_list())) == (725, 745)
    assert set(results.effects["covers"]) == {"members, one population"}
    assert results.write_report().stat().st_size > 0
    assert "vaccinate" in results.model.check()


def test_a_fit_of_members_opens_with_its_log_and_its_members_run(folders):
    results = wavebreak.read_results(folders / "members")
    members = results.table("members")["beta_elsewhere"]
    assert members.mean() == pytest.approx(0.041979, abs=1e-6)
    fit = results.manifest["fit"]
    assert len(RoundLog(own_files(results)).known) == fit["rounds"] * fit["runs"]
    again = wavebreak.run(results.folder, workers=1)
    assert again.table("inputs/members")["beta_elsewhere"].tolist() == pytest.approx(list(members))


def test_a_forecast_opens_with_its_states_and_its_record(folders):
    results = wavebreak.read_results(folders / "forecast")
    assert quantile(results.forecast, 0.5).tolist() == [27_699, 27_676]
    files = own_files(results)
    assert [run for runs, _ in read_states(files).batches for run in runs] == [0, 1]
    assert [str(date) for date in read_forecasts(files)] == ["2031-02-01"]
    assert results.write_report().stat().st_size > 0
