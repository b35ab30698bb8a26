"""Forecasts as the tables that forecast hubs take."""

import datetime

import numpy as np
import pandas as pd

from wavebreak.forecasting.window import WEEK
from wavebreak.model.sections.forecasting import Hub
from wavebreak.selection.trait import Array

LEVELS = np.r_[0.01, 0.025, np.arange(5, 100, 5) / 100, 0.975, 0.99]


def quantiles_of(draws: Array) -> Array:
    """[week ahead, level] from [draw, week ahead]. They are whole numbers if the draws are."""
    return np.quantile(draws, LEVELS, axis=0, method="inverted_cdf").T


def rows_of(
    reference: datetime.date, location: str, target: str, values: Array, kind: str = "quantile"
) -> pd.DataFrame:
    """From [week ahead, level or sample]."""
    weeks, each = values.shape
    horizons = np.arange(1, weeks + 1).repeat(each)
    return pd.DataFrame(
        {
            "reference_date": pd.Timestamp(reference),
            "location": location,
            "horizon": horizons,
            "target": target,
            "target_end_date": pd.Timestamp(reference) + pd.to_timedelta(horizons * WEEK, "D"),
            "output_type": kind,
            "output_type_id": np.tile(LEVELS if kind == "quantile" else np.arange(each) + 1, weeks),
            "value": values.ravel().astype(float),
        }
    )


def as_the_hub_asks(rows: pd.DataFrame, hub: Hub) -> pd.DataFrame:
    shift = 1 - hub.first_horizon
    horizons = rows["horizon"] - shift
    targets = [
        hub.targets.get(name, name).replace("{horizon}", str(horizon))
        for name, horizon in zip(rows["target"], horizons, strict=True)
    ]
    rows = rows.assign(
        reference_date=rows["reference_date"] + pd.Timedelta(days=shift * WEEK),
        horizon=horizons,
        target=targets,
        location=[hub.locations.get(one, one) for one in rows["location"]],
    )
    left_out = [name for name, heading in hub.columns.items() if not heading]
    return rows.drop(columns=left_out).rename(columns=dict(hub.columns))
