"""The bundled models of Germany, against what was observed and published."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import REPOSITORY, SHARED, needs_published_data, totals, weekly_incidence

import wavebreak

# Workers of this size must not be taken for leaking, and started again.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:A worker was restarted")]


@pytest.fixture(scope="module")
def published():
    # The mean of ten runs is off by a further 5 to 10 per 100,000 in spring, through chance alone.
    return wavebreak.run("germany-published", runs=40)


@needs_published_data
def test_the_published_model_meets_the_recorded_cases(published):
    observed = pd.read_csv(
        SHARED / "model/tables/observed_national.csv", index_col="date", parse_dates=True
    )
    error = (weekly_incidence(published) - observed["recorded_weekly_per_100k"]).dropna()
    assert len(error) == 259
    assert np.sqrt((error**2).mean()) <= 15


def test_b117_takes_over_in_the_first_half_of_march(published):
    share = weekly_incidence(published, "share_b117").rolling(7).mean()
    assert pd.Timestamp("2021-03-01") <= (share > 0.5).idxmax() <= pd.Timestamp("2021-03-15")


def test_a_small_population_has_the_same_wave_for_each_head(published):
    small = wavebreak.run("germany-published", people=250_000, runs=10)
    large, few = (totals(one).sum() / one.manifest["people"] for one in (published, small))
    assert abs(large.mean() - few.mean()) < 3.5 * np.hypot(large.sem(), few.sem())


def test_delta_takes_over_in_the_summer_and_doses_follow_each_other():
    results = wavebreak.run("germany-delta", people=300_000, runs=1)
    by_strain = (
        results.daily("infections", by="strain")
        .query("date >= '2021-10-01'")
        .groupby("group")["value"]
        .sum()
    )
    assert by_strain["delta"] > 20 * by_strain["b117"]
    doses = results.daily("doses", by="vaccine").groupby("group")["value"].sum() / 300_000
    assert doses[["first_dose", "second_dose", "booster"]].tolist() == pytest.approx(
        [0.74, 0.69, 0.4], abs=0.04
    )


@needs_published_data
def test_the_model_with_real_counties_and_daily_series_runs(tmp_path):
    script = [sys.executable, REPOSITORY / "scripts/germany_tables", SHARED / "data"]
    subprocess.run([*script, "--daily", "--out", tmp_path], check=True)
    changes = {"end": "2020-09-28", "output.by": ["age_group", "state", "county"]}
    results = wavebreak.run(tmp_path, people=1_000_000, runs=2, set=changes)
    assert len(results.manifest["groups"]["county"]) == 412
    assert 10 < weekly_incidence(results)["2020-09-21"] < 22
