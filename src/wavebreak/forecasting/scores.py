"""How good forecasts have been."""

import numpy as np
import pandas as pd

from wavebreak.forecasting.baselines import DAMPED_TREND, NO_CHANGE, OWN
from wavebreak.forecasting.hub import LEVELS
from wavebreak.selection.trait import Array

MODELS = [OWN, NO_CHANGE, DAMPED_TREND]
FORECAST = ["reference_date", "location", "horizon", "target", "target_end_date"]
SHOWN = {"median": 0.5, "low": 0.025, "high": 0.975, "low_50": 0.25, "high_50": 0.75}
MEASURES = ["wis", "absolute_error", "coverage_50", "coverage_95"]


def weighted_interval_score(quantiles: Array, observed: Array) -> Array:
    """Twice the mean pinball loss (Bracher et al. 2021). Quantiles are [forecast, level]."""
    above = quantiles - observed[:, None]
    return 2 * (((above > 0) - LEVELS) * above).mean(axis=1)


def each_forecast(rows: pd.DataFrame, weeks: pd.DataFrame) -> pd.DataFrame:
    """A row for each model and forecast, with its scores if its week has been observed."""
    keys = ["model", *FORECAST]
    wide = rows.pivot(index=keys, columns="output_type_id", values="value")
    table = wide.index.to_frame(index=False).assign(
        **{name: wide[level].to_numpy() for name, level in SHOWN.items()}
    )
    truth = weeks.rename(columns={"date": "target_end_date"})
    place = ["target", "location", "target_end_date"]
    table = table.merge(truth[[*place, "observed"]], on=place, how="left")
    observed = table["observed"].astype(float)
    table = table.assign(
        wis=weighted_interval_score(wide.to_numpy(float), observed.fillna(0).to_numpy()),
        absolute_error=(table["median"] - observed).abs(),
        coverage_50=observed.between(table["low_50"], table["high_50"]).astype(float),
        coverage_95=observed.between(table["low"], table["high"]).astype(float),
    )
    table.loc[observed.isna(), MEASURES] = np.nan
    return table


def mean_scores(scored: pd.DataFrame, location: str) -> pd.DataFrame:
    """Over the forecasts that all models made. A target's groups count only if it has no total."""
    is_total = scored["location"] == location
    scored = scored[is_total | ~is_total.groupby(scored["target"]).transform("any")]
    scored = scored.dropna(subset="observed")
    scored = scored[scored.groupby(FORECAST)["model"].transform("size") == len(MODELS)]
    groups = scored.groupby(["model", "target", "horizon"])
    means = groups[MEASURES].mean()
    means.insert(0, "forecasts", groups.size())
    by_model = means.reset_index()
    return by_model.iloc[np.argsort(by_model["model"].map(MODELS.index), kind="stable")]
