"""Deaths by age and week of death (RKI).

The package's `__main__` states how the weeks after the workbook's end are estimated.
"""

import pandas as pd

from germany_tables.folder import DataFolder, mondays, wide
from germany_tables.national import DEATHS_OVERLAP, deaths_sheet, weekly_deaths

WEEKS = mondays("2020-08-10", "2021-05-24")
OLD = {"60-79": ["AG 60-69 Jahre", "AG 70-79 Jahre"], "80+": ["AG 80-89 Jahre", "AG 90+ Jahre"]}
WITHHELD = 2  # For "<4".


def _with_the_young(old: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    """Many of their own counts are withheld, so they are the rest."""
    return pd.concat([(totals - old.sum(axis=1)).clip(0).rename("0-59"), old], axis=1)


def known_and_estimated(data: DataFolder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The workbook's deaths, and the totals split as those that reached the RKI a week later."""
    totals = weekly_deaths(data).astype(float).loc[WEEKS]
    sheet = deaths_sheet(data, "COVID_Todesfälle_KW_AG10").loc[DEATHS_OVERLAP].fillna(WITHHELD)
    old = pd.DataFrame({band: sheet[columns].sum(axis=1) for band, columns in OLD.items()})
    later = wide(data.read("deaths_by_age_weekly.csv"), "age_group", "deaths").shift(-1).loc[WEEKS]
    guess = later[list(OLD)].mul(totals / later["all"], axis=0)
    return _with_the_young(old, totals.loc[DEATHS_OVERLAP]), _with_the_young(guess, totals)


def deaths_by_age(data: DataFolder) -> pd.DataFrame:
    known, guess = known_and_estimated(data)
    both = pd.concat([known, guess[guess.index > DEATHS_OVERLAP[-1]]])
    return both.round().astype(int).rename_axis("date").reset_index()
