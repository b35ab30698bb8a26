"""The bundled German tables are what the script computes from the publishers' data."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from germany_tables import cases, deaths
from germany_tables.folder import DataFolder
from germany_tables.tables import daily_tables, refined_tables

ROOT = Path(__file__).parents[1]
BUNDLED = ROOT / "src/wavebreak/models/germany"
REFINED = BUNDLED.with_name("germany-refined")
DATA = ROOT.parent / "shared/data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the publishers' data is not here")


@needs_data
def test_bundled_tables_are_current_and_small(tmp_path):
    script = ROOT / "scripts/germany_tables"
    subprocess.run([sys.executable, script, DATA, "--out", tmp_path], check=True)
    written = list(tmp_path.iterdir())
    assert len(written) == 8
    for file in written:
        assert file.read_text() == (BUNDLED / file.name).read_text(), file.name
    sizes = [file.stat().st_size for file in written]
    assert max(sizes) < 30_000 and sum(sizes) < 80_000


@needs_data
def test_the_refined_model_s_tables_are_current():
    for name, table in refined_tables(DataFolder(DATA)).items():
        assert table.to_csv(index=False, lineterminator="\n") == (REFINED / name).read_text(), name


def test_deaths_by_age_add_up_to_the_nation():
    national = pd.read_csv(BUNDLED / "national.csv", index_col="date")["deaths"]
    by_age = pd.read_csv(REFINED / "deaths_by_age.csv", index_col="date")
    assert (by_age.sum(axis=1) - national[by_age.index]).abs().max(skipna=False) <= 2  # Rounding.


@needs_data
def test_estimated_deaths_by_age_are_as_close_as_documented():
    known, guess = deaths.known_and_estimated(DataFolder(DATA))
    assert cases.relative_error(guess, known) == pytest.approx(0.027, abs=0.0005)


def test_cases_by_state_and_by_age_add_up_to_the_nation():
    national = pd.read_csv(BUNDLED / "national.csv", index_col="date")["cases"]
    for name in ("cases_by_state.csv", "cases_by_age.csv"):
        parts = pd.read_csv(BUNDLED / name, index_col="date")
        assert (parts.sum(axis=1) - national).abs().max(skipna=False) <= 8  # Rounding.


@needs_data
def test_estimated_cases_are_as_close_as_documented():
    series = cases.known_and_estimated(DataFolder(DATA))
    errors = {by: cases.relative_error(guess, known) for by, (known, guess) in series.items()}
    assert errors == pytest.approx({"state": 0.039, "age": 0.023}, abs=0.0005)


@needs_data
def test_daily_tables_have_real_counties_and_the_weekend_rule():
    tables = daily_tables(DataFolder(DATA))
    counties = tables["counties.csv"]
    assert len(counties) == 412
    assert counties["people"].sum() == pytest.approx(83_166_711, abs=6)
    assert set(tables["cases.csv"]["county"]) == set(counties["county"])
    attendance = tables["attendance.csv"].pivot(index="date", columns="state", values="attendance")
    assert attendance.notna().all(axis=None)
    assert attendance.loc["2021-04-03"].equals(attendance.loc["2021-04-02"])
    assert attendance.loc["2021-04-04"].equals(attendance.loc["2021-04-05"])
