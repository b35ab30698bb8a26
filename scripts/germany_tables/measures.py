"""Attendance at work (Google's Community Mobility Reports) and vaccine doses (RKI)."""

import pandas as pd

from germany_tables.folder import DataFolder, monday_of, weekly_sums, wide

DAYS = pd.date_range("2020-08-10", "2021-12-31", name="date")
CARE_HOME_SHARE = 0.01  # The first doses went to care homes, which `germany` does not have.
SATURDAY, SUNDAY = 5, 6


def _attendance(data: DataFolder) -> pd.DataFrame:
    return 1 + wide(data.read("mobility.csv.gz"), "state", "workplaces").reindex(DAYS) / 100


def weekly_attendance(data: DataFolder) -> pd.DataFrame:
    """The mean over Monday to Friday, by state."""
    workdays = _attendance(data)[DAYS.day_of_week < SATURDAY]
    return workdays.groupby(monday_of(workdays.index)).mean().round(3).reset_index()


def daily_attendance(data: DataFolder) -> pd.DataFrame:
    """Weekends have a baseline of their own, so Saturday takes Friday's value, Sunday Monday's."""
    daily = _attendance(data)
    daily[DAYS.day_of_week == SATURDAY] = daily.shift(1)
    daily[DAYS.day_of_week == SUNDAY] = daily.shift(-1)
    return daily.round(2).reset_index().melt("date", value_name="attendance")


def _all_doses(data: DataFolder) -> pd.DataFrame:
    names = {"dose_1": "first", "dose_2": "second", "dose_3": "booster"}
    doses = data.read("vaccinations.csv").set_index("date")[list(names)].rename(columns=names)
    return doses.reindex(DAYS, fill_value=0)


def _doses(data: DataFolder) -> pd.DataFrame:
    doses = _all_doses(data)
    people = data.read("states.csv")["population"].sum()
    doses.loc[doses["first"].cumsum() <= CARE_HOME_SHARE * people, "first"] = 0
    return doses


def weekly_doses(data: DataFolder) -> pd.DataFrame:
    """The last week ends on Friday, 31 December."""
    return weekly_sums(_doses(data)).reset_index()


def weekly_first_doses(data: DataFolder) -> pd.DataFrame:
    """With those that went to care homes."""
    return weekly_sums(_all_doses(data)[["first"]]).reset_index()


def daily_doses(data: DataFolder) -> pd.DataFrame:
    return _doses(data)[["first"]].reset_index()
