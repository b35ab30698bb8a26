"""The folder of published data, and the weeks into which its days are summed."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

NATION = "00"


@dataclass(frozen=True)
class DataFolder:
    path: Path

    def read(self, name: str) -> pd.DataFrame:
        """A German table, with `date` parsed and the state as its two-letter code in `state`."""
        table = self._csv(name).rename(columns={"week_start": "date"})
        if "date" in table:
            table["date"] = pd.to_datetime(table["date"])
        if "county_id" in table:
            table["state_id"] = table["county_id"].str[:2]
        if "state_id" in table:
            codes = self._csv("states.csv").set_index("state_id")["iso_code"].str[3:]
            table["state"] = table["state_id"].map(codes)
        return table

    def _csv(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.path / "germany" / name, dtype={"state_id": str, "county_id": str})


def mondays(first: str, last: str) -> pd.DatetimeIndex:
    return pd.date_range(first, last, freq="W-MON", name="date")


def monday_of(days: pd.Index) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(days)
    return pd.DatetimeIndex(dates - pd.to_timedelta(dates.day_of_week, unit="D"), name="date")


def wide(table: pd.DataFrame, by: str, value: str) -> pd.DataFrame:
    """Sums by date, with a column for each group."""
    return table.groupby(["date", by])[value].sum().unstack(fill_value=0)


def weekly_sums(daily: pd.DataFrame) -> pd.DataFrame:
    return daily.groupby(monday_of(daily.index)).sum()
