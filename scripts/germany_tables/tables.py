"""Which files are written."""

import shutil
from pathlib import Path

import pandas as pd

from germany_tables import cases, deaths, measures, people
from germany_tables.folder import DataFolder
from germany_tables.national import national

DAILY_MODEL = Path(__file__).with_name("daily_model.toml")


def bundled_tables(data: DataFolder) -> dict[str, pd.DataFrame]:
    """The compact summaries that ship with the package."""
    weekly = cases.weekly_cases(data)
    return {
        "ages.csv": people.ages(data),
        "household_sizes.csv": people.household_sizes(data),
        "employment.csv": people.employment(data),
        "attendance.csv": measures.weekly_attendance(data),
        "doses.csv": measures.weekly_doses(data),
        "cases_by_state.csv": weekly["state"].reset_index(),
        "cases_by_age.csv": weekly["age"].reset_index(),
        "national.csv": national(data, weekly["state"].sum(axis=1)),
    }


def refined_tables(data: DataFolder) -> dict[str, pd.DataFrame]:
    """What `germany-refined` needs beside those."""
    return {
        "deaths_by_age.csv": deaths.deaths_by_age(data),
        "first_doses.csv": measures.weekly_first_doses(data),
    }


def daily_tables(data: DataFolder) -> dict[str, pd.DataFrame]:
    """Real counties and daily series, which the publishers' terms keep out of the package."""
    return {
        "counties.csv": people.counties(data),
        "attendance.csv": measures.daily_attendance(data),
        "doses.csv": measures.daily_doses(data),
        "cases.csv": cases.daily_cases(data),
    }


def write_tables(data: DataFolder, out: Path, *, daily: bool, refined: bool = False) -> None:
    tables = (daily_tables if daily else refined_tables if refined else bundled_tables)(data)
    out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(out / name, index=False, lineterminator="\n")
    if daily and DAILY_MODEL.exists():
        shutil.copyfile(DAILY_MODEL, out / "model.toml")
