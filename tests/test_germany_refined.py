"""`germany-refined`: that its scenarios do what they say, and that its members meet the data."""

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
