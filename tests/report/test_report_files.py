"""`report.html`, `figures/` and the cache."""

import csv
import re
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest

import wavebreak
from wavebreak.report import cache, write
from wavebreak.results.files import read_csv


def figure_table(report, name):
    return read_csv(report.parent / "figures" / f"{name}.csv")


def test_each_chart_is_three_files_with_a_plain_name(study, report):
    figures = report.parent / "figures"
    names = figure_table(report, "index")["name"]
    assert len(names) == len(study.charts)
    expected = {f"{name}.{ending}" for name in names for ending in ("svg", "png", "csv")}
    assert {path.name for path in figures.iterdir()} == expected | {"index.csv"}
    for name in names:
        assert re.fullmatch(r"[a-z0-9_-]+", name)
        assert ElementTree.parse(figures / f"{name}.svg").getroot().tag.endswith("svg")
        assert (figures / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_no_cell_is_a_formula_to_a_spreadsheet(report, odd_names):
    for path in (report.parent / "figures").glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.reader(file):
                assert not any(cell.startswith(("=", "+", "@")) for cell in row), path
    assert set(odd_names) < set(figure_table(report, "scenarios_odd")["series"])


def test_a_charts_numbers_are_the_summarys(study, report):
    drawn = figure_table(report, "recorded_cases")
    simulated = drawn[drawn["series"].str.startswith("Simulated")]
    summary = study.summary.query(
        "scenario == 'baseline' and outcome == 'recorded_cases' and by == 'all'"
    )
    assert simulated[["value", "low", "high"]].to_numpy() == pytest.approx(
        summary[["mean", "low", "high"]].to_numpy()
    )
    observed = drawn.query("series == 'Observed'")["value"]
    assert list(observed) == pytest.approx(list(study.table("inputs/observed")["value"]))


def test_offspring_and_generation_times_agree_with_the_line_list(study, report):
    page = report.read_text(encoding="utf-8")
    last = pd.Timestamp(re.search(r"infections in 3 runs, up to (\d+ \w+ \d+)", page)[1])
    cases, first = study.line_list(scenario="baseline"), pd.Timestamp(study.manifest["start"])
    children = cases[cases["infector_date"].between(first, last)]
    expected = {
        "offspring": len(children) / cases["date"].between(first, last).sum(),
        "generation_times": (children["date"] - children["infector_date"]).dt.days.mean(),
    }
    for name, mean in expected.items():
        table = figure_table(report, name)
        assert table["value"].sum() == pytest.approx(1)
        assert table.iloc[:, 0] @ table["value"] == pytest.approx(mean, rel=0.01)


def test_drawing_again_gives_the_same_page_and_removes_only_our_stale_figures(
    report, tmp_path, monkeypatch
):
    folder = shutil.copytree(report.parent, tmp_path / "copy")
    (folder / "figures" / "mine.png").write_text("mine")
    sections_of = write.sections_of
    monkeypatch.setattr(write, "sections_of", lambda results: sections_of(results)[:2])
    assert list(folder.glob("figures/offspring.*"))
    first = wavebreak.read_results(folder).write_report().read_bytes()
    assert not list(folder.glob("figures/offspring.*"))
    assert (folder / "figures" / "mine.png").exists()
    assert (folder / "summary.csv").exists()
    assert wavebreak.read_results(folder).write_report().read_bytes() == first


def test_the_cache_is_used_mended_and_trimmed(tmp_path, monkeypatch):
    monkeypatch.setenv("WAVEBREAK_CACHE", str(tmp_path))
    assert cache.cached("key", lambda: b"first") == b"first"
    assert cache.cached("key", lambda: b"second") == b"first"
    (path,) = cache.folder().iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.cached("key", lambda: b"third") == b"third"
    monkeypatch.setattr(cache, "MOST_BYTES", 1)
    cache.trim()
    assert not path.exists()


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("WAVEBREAK_CACHE", str(tmp_path / "file"))
    assert cache.cached("key", lambda: b"content") == b"content"
    cache.trim()
