"""`germany-refined`: that its scenarios do what they say, and that its members meet the data."""

from importlib.resources import files

import pandas as pd
import pytest

import wavebreak

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def spring():
    scenarios = ["baseline", "none", "tests_at_random"]
    return wavebreak.run("germany-refined", people=50_000, runs=1, scenarios=scenarios)


def since(results, outcome, date):
    days = results.daily(outcome, by="all")
    return days[days["date"] >= date].groupby("scenario", observed=True)["value"].sum()


@pytest.mark.parametrize("outcome", ["doses", "rapid_tests"])
def test_without_tests_and_vaccines_care_homes_get_none_either(spring, outcome):
    totals = since(spring, outcome, "2021-01-01")
    assert totals["none"] == 0 < totals["baseline"]


def test_tests_at_random_are_as_many_as_the_channels_use(spring):
    tests = since(spring, "rapid_tests", "2021-04-06")
    assert tests["tests_at_random"] == pytest.approx(tests["baseline"], rel=0.03)


@pytest.fixture(scope="module")
def members():
    return wavebreak.run("germany-refined", people=400_000, runs=16, seed=2)


def by_week(results, outcome, by="all"):
    """Sums of real people over the 36 whole weeks, as the mean of the runs."""
    days = results.daily(outcome, by=by)
    days = days.pivot_table(index="date", columns="group", values="value", observed=True)
    weeks = days.loc["2020-09-21":"2021-05-30"].resample("W-MON", label="left", closed="left").sum()
    return weeks * results.manifest["represents"] / results.manifest["people"]


@pytest.fixture(scope="module")
def observed():
    table = files("wavebreak") / "models/germany/national.csv"
    return pd.read_csv(table, index_col=0, parse_dates=True).loc["2020-09-21":"2021-05-24"]


# The mean of these runs has a standard error of 4% in a total, and of 10% at the peak.
@pytest.mark.parametrize(("outcome", "column"), [("recorded_cases", "cases"), ("deaths", "deaths")])
def test_the_members_give_the_observed_totals(members, observed, outcome, column):
    assert by_week(members, outcome)["all"].sum() == pytest.approx(observed[column].sum(), rel=0.2)


def test_the_members_give_the_observed_peak_in_intensive_care(members, observed):
    patients = by_week(members, "icu")["all"] / 7
    assert patients.max() == pytest.approx(observed["icu"].max(), rel=0.25)


def test_two_thirds_of_the_dead_are_80_or_over(members):
    deaths = by_week(members, "deaths", by="broad_age").sum()
    assert deaths["80+"] / deaths.sum() == pytest.approx(0.66, abs=0.06)
