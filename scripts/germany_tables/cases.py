"""Recorded cases by reference date: the onset of symptoms if known, or else the report (RKI).

The package's `__main__` states how the weeks after the register's end are estimated.
"""

import numpy as np
import pandas as pd

from germany_tables.folder import DataFolder, mondays, weekly_sums, wide

WEEKS = mondays("2020-02-24", "2021-05-31")
OVERLAP = mondays("2020-08-10", "2021-01-18")  # The register's later weeks are incomplete.
AGE_GROUPS = ["0-4", "5-14", "15-34", "35-59", "60-79", "80+"]


def _register(data: DataFolder) -> pd.DataFrame:
    cases = data.read("cases_by_county_age_reference_date.csv.gz")
    return cases[cases["age_group"] != "unknown"]


def daily_cases(data: DataFolder) -> pd.DataFrame:
    """By county and age group, as far as the register is complete. Absent rows mean zero."""
    cases = _register(data).rename(columns={"county_id": "county"})
    complete = cases["date"] < OVERLAP[-1] + pd.Timedelta(weeks=1)
    return cases.loc[complete & (cases["cases"] > 0), ["date", "county", "age_group", "cases"]]


def _estimate_by_state(data: DataFolder, known: pd.DataFrame) -> pd.DataFrame:
    """A blend of the cases by onset and by report, in the proportion that fits the overlap."""
    onset = weekly_sums(
        wide(data.read("cases_by_state_age_onset.csv.gz"), "state", "expected_cases")
    )
    report = weekly_sums(wide(data.read("cases_by_state.csv"), "state", "cases"))
    ahead = (onset - report).loc[OVERLAP].to_numpy()
    wanted = (known - report).loc[OVERLAP].to_numpy()
    weight = (ahead * wanted).sum() / (ahead**2).sum()
    return (report + weight * (onset - report)).loc[WEEKS]


def _estimate_by_age(data: DataFolder, known: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    """The totals, split as the reports of a few days later are; the lead fits the overlap."""
    report = wide(data.read("cases_by_age.csv"), "age_group", "cases")[AGE_GROUPS]

    def split(lead: int) -> pd.DataFrame:
        later = weekly_sums(report.shift(-lead)).loc[WEEKS]
        return later.div(later.sum(axis=1), axis=0).mul(totals, axis=0)

    return min(map(split, range(5)), key=lambda guess: relative_error(guess, known))


def relative_error(estimate: pd.DataFrame, known: pd.DataFrame) -> float:
    """The root mean square error on the overlap, as a share of the mean count."""
    errors = (estimate - known).loc[OVERLAP].to_numpy()
    return float(np.sqrt((errors**2).mean()) / known.loc[OVERLAP].to_numpy().mean())


def known_and_estimated(data: DataFolder) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """By state and by age: the register's weekly cases, and the estimate for all weeks."""
    register = _register(data)
    states = weekly_sums(wide(register, "state", "cases"))
    ages = weekly_sums(wide(register, "age_group", "cases"))[AGE_GROUPS]
    by_state = _estimate_by_state(data, states)
    by_age = _estimate_by_age(data, ages, by_state.sum(axis=1))
    return {"state": (states, by_state), "age": (ages, by_age)}


def weekly_cases(data: DataFolder) -> dict[str, pd.DataFrame]:
    """By state and by age: the register while it is complete, then the estimate."""
    last = OVERLAP[-1]
    return {
        by: pd.concat([known.loc[WEEKS[0] : last], guess[guess.index > last]]).round().astype(int)
        for by, (known, guess) in known_and_estimated(data).items()
    }
