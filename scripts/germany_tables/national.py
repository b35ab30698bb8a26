"""Weekly national series to compare the model with. Sources: RKI, DIVI and the COSMO survey."""

import pandas as pd
from scipy.optimize import nnls

from germany_tables.cases import WEEKS
from germany_tables.folder import NATION, DataFolder, monday_of, mondays, weekly_sums

DEATHS_WORKBOOK = "as-published/rki_COVID-19_Todesfaelle_2021-04-30.xlsx"
DEATHS_OVERLAP = mondays("2020-08-10", "2021-03-15")  # Later deaths were still being reported.
WEEKS_TO_DEATH = range(5)
WEEKLY_OR_MORE = [
    "share_more_than_5_tests_per_week",
    "share_5_tests_per_week",
    "share_2-4_tests_per_week",
    "share_weekly",
]


def deaths_sheet(data: DataFolder, name: str) -> pd.DataFrame:
    """By week of death. Counts that are withheld as "<4" are missing."""
    sheet = pd.read_excel(data.path / DEATHS_WORKBOOK, name, engine="calamine")
    weeks = sheet["Sterbejahr"].astype(str) + "-" + sheet["Sterbewoche"].astype(str) + "-1"
    counts = sheet.apply(pd.to_numeric, errors="coerce")
    return counts.set_axis(pd.to_datetime(weeks, format="%G-%V-%u")).reindex(WEEKS)


def known_and_estimated_deaths(data: DataFolder) -> tuple[pd.Series, pd.Series]:
    """Deaths by week of death, and their estimate from the report dates of fatal cases."""
    known = deaths_sheet(data, "COVID_Todesfälle")["Anzahl verstorbene COVID-19 Fälle"]
    by_report = weekly_sums(data.read("cases_by_state.csv").set_index("date")[["deaths"]])
    earlier = pd.concat([by_report.shift(lag) for lag in WEEKS_TO_DEATH], axis=1).loc[WEEKS]
    delays, _ = nnls(earlier.loc[DEATHS_OVERLAP].to_numpy(), known.loc[DEATHS_OVERLAP].to_numpy())
    return known, pd.Series(earlier.to_numpy() @ delays, WEEKS)


def weekly_deaths(data: DataFolder) -> pd.Series:
    known, estimated = known_and_estimated_deaths(data)
    return known.where(DEATHS_OVERLAP[-1] >= WEEKS, estimated).round().astype("Int64")


def _weekly_mean(daily: pd.Series) -> pd.Series:
    return daily.groupby(monday_of(daily.index)).mean()


def national(data: DataFolder, cases: pd.Series) -> pd.DataFrame:
    def by_date(name: str) -> pd.DataFrame:
        return data.read(name).set_index("date")

    icu = by_date("icu.csv").loc[lambda table: table["state_id"] == NATION, "covid_patients"]
    icu = icu[icu.index >= "2020-04-20"]  # The first full week in which all units had to report.
    b117 = (by_date("variants_weekly_authors.csv")["pct_b117"] / 100).reindex(WEEKS)
    ever = by_date("cosmo_ever_rapid_test.csv")["share_ever_had_a_rapid_test"]
    weekly = by_date("cosmo_rapid_test_frequency.csv")[WEEKLY_OR_MORE].sum(axis=1)
    columns = {
        "cases": cases,
        "deaths": weekly_deaths(data),
        "icu": _weekly_mean(icu).round().astype("Int64"),
        "r": _weekly_mean(by_date("nowcast_r.csv")["r_7day"]).round(2),
        "b117_share": b117.mask(WEEKS.year == 2020, 0).round(3),
        "ever_rapid_tested": _weekly_mean(ever).round(3),
        "tested_weekly": _weekly_mean(weekly).round(3),
    }
    return pd.DataFrame(columns).reindex(WEEKS).reset_index()
