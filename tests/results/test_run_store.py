"""Batches of runs, as Wavebreak and other programs read them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pytest

from wavebreak import InputError
from wavebreak.results import run_files
from wavebreak.results.store import RunStore

FORMAT_1 = Path(__file__).parent / "format_1"
DATES = pd.date_range("2025-01-06", periods=4)
SERIES = [("infections", "all", "all"), ("infections", "age", "0-17"), ("r_t", "all", "all")]


def values(runs):
    """The hundreds tell the run, the tens the series, and the ones the day."""
    return 100 * np.array(runs)[:, None, None] + 10 * np.arange(3)[:, None] + np.arange(4)


def write(store, runs, scenario="baseline"):
    store.write_batch(scenario, runs, DATES[0], SERIES, values(runs))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(run_files, "ROWS_AT_ONCE", 30)
    store = RunStore(tmp_path / "daily")
    for runs in ([0, 1, 2], [7, 3, 5], [4], [2, 6, 8]):
        write(store, runs)
    write(store, [1], "other")
    return store


def test_runs_are_found_by_number_in_any_mix_of_batches(store):
    assert len(list(store.folder.iterdir())) == 5
    for one in (store, RunStore(store.folder)):
        assert one.runs_of("baseline") == list(range(9))
        assert (one.has("other", 1), one.has("other", 0)) == (True, False)
        read = one.read("baseline", [8, 0, 5, 4, 3], DATES).series
        assert list(read) == SERIES
        assert (np.stack(list(read.values()), axis=1) == values([8, 0, 5, 4, 3])).all()
        assert one.read_file("baseline", 5, ["value"])["value"].to_pylist() == list(
            values([5]).flat
        )
        batches = list(one.batches("baseline"))
        assert [batch.runs for batch in batches] == [[0, 1, 2], [3, 5, 7], [4], [6, 8]]
        assert all((batch.values == values(batch.runs)).all() for batch in batches)
    with pytest.raises(InputError, match=r"baseline\.00009\.parquet is missing"):
        store.read("baseline", [8, 9], DATES)


def test_each_row_has_its_own_labels_and_no_run_is_there_twice(store):
    rows = pd.read_parquet(store.folder).query("scenario == 'baseline'")
    assert len(rows) == 9 * 3 * 4
    series = [
        SERIES.index(key) for key in zip(rows["outcome"], rows["by"], rows["group"], strict=True)
    ]
    days = (rows["date"] - DATES[0]).dt.days
    assert (rows["value"] == 100 * rows["run"] + 10 * np.array(series) + days).all()


def test_pandas_and_polars_get_the_columns_and_types_of_format_1(store, folder):
    old = FORMAT_1 / "study"
    for new in (store.folder, folder / "daily", folder / "line_list"):
        now, then = (
            list(pd.read_parquet(one).dtypes.astype(str).items()) for one in (new, old / new.name)
        )
        assert now == then
        assert polars.read_parquet(new).schema == polars.read_parquet(old / new.name).schema


def test_files_of_format_1_are_read_among_batches(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "study" / "daily", tmp_path / "daily")
    (folder / "vaccinate.00000.parquet").rename(folder / "con.00000.parquet")
    old = pd.read_parquet(folder / "con.00000.parquet").query(
        "outcome == 'infected' and by == 'all'"
    )
    dates, key = pd.DatetimeIndex(old["date"]), ("infected", "all", "all")
    RunStore(folder).write_batch("con", [1, 2], dates[0], [key], np.ones((2, 1, len(dates))))
    read = RunStore(folder).read("con", range(3), dates).series
    assert read[key].tolist() == [old["value"].tolist(), *[[1] * len(dates)] * 2]
    assert not read["infections", "all", "all"][1:].any()


def test_a_line_list_knows_its_runs_without_cases(tmp_path):
    store = RunStore(tmp_path / "line_list")
    cases = pd.DataFrame(
        {"run": [4, 0, 4], "infectee": [7, 8, 9], "network": pd.Categorical([*"aba"])}
    )
    store.write_line_lists("baseline", [0, 2, 4], cases)
    store.write_line_lists("baseline", [3, 4], cases[cases["run"] == 4])
    store = RunStore(store.folder)
    found = {
        run: store.read_file("baseline", run)["infectee"].to_pylist()
        for run in store.runs_of("baseline")
    }
    assert found == {0: [8], 2: [], 3: [], 4: [7, 9]}
    assert pd.read_parquet(store.folder)["network"].tolist() == [*"baa"]
