"""Two plain rules that a forecast has to beat. Both are normal in log(1 + count)."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from wavebreak.forecasting.hub import LEVELS
from wavebreak.selection.trait import Array

OWN, NO_CHANGE, DAMPED_TREND = "wavebreak", "no_change", "damped_trend"
RECENT_CHANGES = 12
DAMPING, SD_PER_WEEK = 0.7, 0.12


def baselines(weeks: pd.Series, weeks_ahead: int) -> dict[str, Array]:
    """[week ahead, level] from the weeks up to the reference date. Empty without two in a row."""
    logs = np.log1p(weeks.to_numpy(float))
    changes = np.diff(logs)
    known = np.flatnonzero(~np.isnan(changes))
    if not len(known):
        return {}
    level, growth = logs[known[-1] + 1], changes[known[-1]]
    leads = np.arange(1, weeks_ahead + 1) + len(changes) - 1 - known[-1]
    usual_change = np.mean(changes[known[-RECENT_CHANGES:]] ** 2)
    grown = growth * DAMPING * (1 - DAMPING**leads) / (1 - DAMPING)
    counting = np.exp(-level)

    def quantiles(means: Array, variances: Array) -> Array:
        spread = np.sqrt(variances + counting)[:, None] * ndtri(LEVELS)
        return np.expm1(means[:, None] + spread).clip(0)

    return {
        NO_CHANGE: quantiles(np.full(weeks_ahead, level), usual_change * leads),
        DAMPED_TREND: quantiles(level + grown, (SD_PER_WEEK * leads) ** 2),
    }
