"""The examples of 1978 and 1861, and a duration that is found again by a fit."""

import runpy

import numpy as np
import pandas as pd
import pytest
from engine.harness import START, crowd, disease, model
from support import REPOSITORY, SHARED, needs_published_data, totals

import wavebreak

EXAMPLES = REPOSITORY / "examples"
QUIETLY = {"workers": 1, "report": False, "progress": False}


def test_the_days_in_a_table_of_transitions_can_be_fitted():
    """All are infected on day −1, so 3.4 days of illness leave 40% ill on the evening of day 2."""
    ill = pd.DataFrame({"date": pd.date_range(START, periods=5), "ill": [2000, 2000, 800, 0, 0]})
    epidemic = model(
        crowd(2000, seeded_every=1),
        5,
        disease=disease(("ill", "recovered", 2)),
        targets={"ill": {"outcome": "ill", "data": {"rows": ill, "unit": "real_people"}}},
        fit={"parameters": {"days": {"key": "disease.transitions.0.days", "bounds": [1, 6]}}},
        output={"line_list": False},
    )
    assert wavebreak.fit(epidemic, **QUIETLY).estimates.estimate[0] == pytest.approx(3.4, abs=0.03)


@pytest.mark.slow
def test_the_boarding_school_is_fitted_to_within_twenty_boys():
    fitted = wavebreak.fit(EXAMPLES / "boarding-school", **QUIETLY)
    observed = pd.read_csv(
        EXAMPLES / "boarding-school" / "in_bed.csv", index_col=0, parse_dates=[0]
    )
    error = totals(fitted, "in_bed").mean(axis=1).loc[observed.index] - observed["in_bed"]
    assert np.sqrt((error**2).mean()) < 20
    # The 512 who fell ill, whom the fit does not see, spent 1,559 days in bed.
    days = fitted.estimates.set_index("parameter").estimate["days_in_bed"]
    assert days == pytest.approx(1559 / 512, rel=0.1)


def test_places_are_told_by_what_infector_and_infected_share():
    places = runpy.run_path(str(EXAMPLES / "hagelloch" / "shares.py"))["places"]
    children = pd.DataFrame({"family_ID": [1, 1, 2, 3, 4], "class": [1, 1, 1, 0, 0]})
    found = places(children, pd.Series([0, 0, 0, 3]), pd.Series([1, 2, 3, 4]))
    assert found.tolist() == ["home", "class", "elsewhere", "elsewhere"]


@pytest.mark.slow
@needs_published_data
def test_hagelloch_gives_the_shares_that_the_manual_reports():
    compare = runpy.run_path(str(EXAMPLES / "hagelloch" / "shares.py"))["compare"]
    _, shares = compare(SHARED / "data" / "outbreaks", runs=100)
    assert (shares["likely infectors"] * 184).round().tolist() == [77, 68, 39]
    # The dates of onset leave the fit much room, so another release may move these.
    assert np.allclose(shares["simulated"], [0.24, 0.23, 0.53], atol=0.1)
