"""`wavebreak new --data`: tables as they are published, and what follows from their first weeks."""

import datetime
import re
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import REPOSITORY, SHARED, needs_published_data

import wavebreak

DATES = pd.date_range("2021-03-01", periods=84)  # From a Monday.
CASES = np.round(700 * 1.03 ** np.arange(84) * np.tile([1.2, 1.3, 1.2, 1.1, 1, 0.7, 0.5], 12))
DAILY = pd.DataFrame({"date": DATES, "cases": CASES, "deaths": CASES // 100})
WEEKLY = DAILY.resample("W-MON", on="date", closed="left", label="left").sum().reset_index()


def text_for(folder, table, pathogen="covid-19", **read):
    wavebreak.new_model(pathogen, folder, country="BE", data=table, read=read, quiet=True)
    return Path(folder, "model.toml").read_text(encoding="utf-8")


def opening(text):
    keys = tomllib.loads(text)
    return keys["start"], keys["parameters"]["first_infections"], keys["initial"]["growth"]


def test_the_start_and_first_infections_follow_from_two_weeks(tmp_path):
    keys = tomllib.loads(text_for(tmp_path, DAILY))
    # Those reported until 14 March were infected ten days before, and 30% are reported.
    assert (keys["start"], keys["end"]) == (datetime.date(2021, 3, 5), datetime.date(2021, 5, 23))
    assert keys["parameters"]["first_infections"] == pytest.approx(CASES[:14].sum() / 0.3, rel=0.01)
    assert keys["initial"]["growth"] == 1.03
    assert list(keys["targets"]) == ["cases", "deaths"]


def test_the_model_waits_until_there_are_enough_cases(tmp_path):
    late = DAILY.assign(cases=np.where(np.arange(84) < 30, 1, CASES))
    assert opening(text_for(tmp_path, late))[0] == datetime.date(2021, 3, 31 - 9)


LAYOUTS = {
    "weekly": WEEKLY,
    "iso weeks": WEEKLY.assign(date=WEEKLY["date"].dt.strftime("%G-W%V")),
    "year and week": WEEKLY.drop(columns="date").assign(year=2021, week=range(9, 21)),
    "week ending": WEEKLY.drop(columns="date").assign(Week_Ending=DATES[6::7]),
    "other headings": DAILY.set_axis(["Date_reported", "New cases", "New deaths"], axis=1),
    "latest first": DAILY[::-1],
    "running totals": pd.DataFrame(
        {
            "date": pd.date_range("2021-02-28", periods=85),
            "total_cases": 500_000 + np.append(0, CASES.cumsum()),
        }
    ),
    "none on Saturdays": DAILY.assign(
        cases=CASES + np.roll(CASES, 1) * (DATES.day_of_week == 6)
    ).query("date.dt.day_of_week != 5"),
    "a correction": DAILY.assign(
        cases=CASES + np.isin(range(84), 3) * 2000 - np.isin(range(84), 4) * 2000
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_the_same_counts_starts_alike(tmp_path, layout):
    expected = opening(text_for(tmp_path / "daily", DAILY))
    assert opening(text_for(tmp_path / "other", LAYOUTS[layout])) == expected


@settings(max_examples=8, deadline=None, derandomize=True)
@given(days=st.integers(14, 83), factor=st.sampled_from([0, 1, 50, np.nan]), cut=st.booleans())
def test_later_rows_change_nothing_but_the_end(days, factor, cut):
    changed = DAILY[:days] if cut else DAILY.copy()
    changed.loc[days:, ["cases", "deaths"]] *= factor
    with tempfile.TemporaryDirectory() as folder:
        texts = [text_for(f"{folder}/{n}", one) for n, one in enumerate([DAILY, changed])]
    lines = [[one for one in text.splitlines() if not one.startswith("end =")] for text in texts]
    assert lines[0] == lines[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pathogen", "column", "a_day"),
    [
        ("covid-19", "cases", 3000),
        ("covid-19", "deaths", 100),
        ("influenza", "admissions", 100),
        ("measles", "cases", 2),
    ],
)
def test_the_model_begins_near_the_data(tmp_path, pathogen, column, a_day):
    table = pd.DataFrame({"date": DATES[:35], column: a_day})
    outcome = tomllib.loads(text_for(tmp_path, table, pathogen))["targets"][column]["outcome"]
    results = wavebreak.run(tmp_path, set={"fixed": "all"}, people=20_000, runs=4, workers=1)
    by_day = results.daily(outcome, by="all").groupby("date")["value"].mean()
    scale = results.manifest["represents"] / 20_000
    assert a_day / 2.5 < by_day["2021-03-14":"2021-03-21"].mean() * scale < a_day * 2.5


def new(cli, folder, content, *options):
    (folder / "table.csv").write_text(content)
    data = ["--data", folder / "table.csv"]
    return cli("new", "covid-19", folder / "model", "--country", "BE", *data, *options)


TWO_PLACES = pd.concat([DAILY.assign(place="A"), DAILY.assign(place="B")]).to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "said", "mend"),
    [
        (
            DAILY[["date", "cases"]].to_csv(index=False, header=["date", "casi"]),
            ["'cases', 'admissions', 'deaths'", "'casi'", "--read columns.cases="],
            "columns.cases=casi",
        ),
        (
            DAILY.to_csv(index=False, header=["giorno", "cases", "deaths"]),
            ["'date', 'day'", "'giorno'", "--read date="],
            "date=giorno",
        ),
        (TWO_PLACES, ["is repeated", "`where`", "--read"], "where.place=A"),
        (TWO_PLACES, ["`sum_rows = true`"], "sum_rows=true"),
        (
            DAILY.loc[DAILY.index.repeat(9), ["date"]].to_csv(index=False),
            ["count_rows"],
            "count_rows=true",
        ),
    ],
    ids=["counts", "dates", "where", "sum_rows", "line list"],
)
def test_a_refusal_names_a_mend_that_works(cli, tmp_path, content, said, mend):
    result = new(cli, tmp_path, content)
    assert result.status != 0 and not (tmp_path / "model").exists()
    assert all(one in result.err for one in ["table.csv", *said]), result.err
    assert new(cli, tmp_path, content, "--read", mend).status == 0
    assert (tmp_path / "model" / "table.csv").read_text() == content
    small = ["--set", "population.people=2000"]
    assert "Targets      cases (" in cli("check", tmp_path / "model", *small).out


@pytest.mark.parametrize(
    ("table", "is_refused", "said"),
    [
        (DAILY[:10], True, "14 days"),
        (DAILY.assign(cases=0, deaths=0), True, "above 0"),
        (DAILY.assign(cases=np.nan, deaths=np.nan), True, "empty"),
        (DAILY.assign(deaths=np.nan), False, "deaths is empty"),
        (DAILY.assign(cases=1), False, "Chance will drown"),
        (DAILY.assign(cases=CASES.cumsum()), False, "running total"),
        (WEEKLY.assign(date=DATES[6::7]), False, "a Sunday, is read as the first day"),
    ],
)
def test_doubtful_tables_are_refused_or_remarked_on(cli, tmp_path, table, is_refused, said):
    result = new(cli, tmp_path, table.to_csv(index=False))
    assert bool(result.status) == is_refused and said in result.err, result.err


@pytest.mark.parametrize("name", ["model.toml", 'Fälle "2021" {{ 1 }}\n.csv'])
def test_any_name_of_a_file_gives_a_sound_model(tmp_path, name):
    DAILY.to_csv(tmp_path / name, index=False)
    keys = tomllib.loads(text_for(tmp_path / "new", tmp_path / name))
    copy = tmp_path / "new" / keys["targets"]["cases"]["data"]["file"]
    assert copy.read_bytes() == (tmp_path / name).read_bytes()


@needs_published_data
def test_the_changes_that_the_manual_shows_for_a_region(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(SHARED / "data" / "belgium")
    Path("matrix.csv").write_text("age,0-17,18+\n0-17,4,3\n18+,0.8,5\n")
    model = wavebreak.new_model("covid-19", "mine", country="BE", data="data/cases.csv", quiet=True)
    page = (REPOSITORY / "docs" / "own-region.md").read_text()
    for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL):
        model = model.change(tomllib.loads(block))
    understood = model.change({"population.people": 5000}).check()
    for part in ("in 11 regions", "matrix.csv", "at_least_one_dose_cumulative", "spring_closure"):
        assert part in understood


@pytest.mark.slow
def test_reaction_damps_runs_and_leaves_forecasts_alone(tmp_path):
    text_for(tmp_path, DAILY)
    small = {"people": 20_000, "runs": 4, "workers": 1}
    changes = [{"parameters.reaction": one, "parameters.contact_walk": 2} for one in (0.0, 0.3)]
    free, damped = (
        wavebreak.run(tmp_path, set=one | {"fixed": "all"}, **small).daily("infections", by="all")
        for one in changes
    )
    assert damped["value"].sum() < free["value"].sum() / 2
    first, second = (
        wavebreak.forecast(tmp_path, as_of="2021-04-18", set={"parameters.reaction": one}, **small)
        for one in (0.0, 0.3)
    )
    pd.testing.assert_frame_equal(first.table("forecast"), second.table("forecast"))


@pytest.mark.parametrize("days", [21, 31])
def test_a_table_that_is_too_short_for_deaths_is_fitted_to_its_cases(tmp_path, days):
    text_for(tmp_path, DAILY[:days])
    small = {"people": 3_000, "workers": 1, "set": {"fit.rounds": 3}}
    results = wavebreak.fit(tmp_path, members=10, **small)
    assert set(results.table("fit")["target"]) == {"cases"}
    said = [one for one in results.manifest["notices"] if "left out" in one["text"]]
    assert [one["place"] for one in said] == ["targets.deaths"]
