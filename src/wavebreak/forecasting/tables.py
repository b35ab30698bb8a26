"""The tables of a forecast's folder."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wavebreak.forecasting import hub, scenarios
from wavebreak.forecasting.baselines import OWN, baselines
from wavebreak.forecasting.forecaster import seed_of
from wavebreak.forecasting.observed import Counts, ObservedTarget
from wavebreak.forecasting.prediction import Predicted, Prediction
from wavebreak.forecasting.scenarios import CENTRAL_95
from wavebreak.forecasting.scores import SHOWN
from wavebreak.forecasting.setting import Setting
from wavebreak.forecasting.stepping import TWINS
from wavebreak.forecasting.window import LEAD_IN_WEEKS, WEEK, by_week
from wavebreak.model.loading.members import NUMBER_COLUMN
from wavebreak.notices import Notice, say
from wavebreak.selection.trait import Array

FAR_OFF = 2.0  # The ratio between simulated and observed counts that is worth a warning.
ENOUGH_TO_TELL = 30  # In simulated people.


def _location(setting: Setting, counts: Counts, is_total: bool) -> str:
    return setting.model.spec.forecast.location if is_total else counts.groups[0]


def _rows(setting: Setting, one: Predicted, values: Array, kind: str = "quantile") -> pd.DataFrame:
    location = _location(setting, one.counts, one.is_total)
    return hub.rows_of(setting.window.reference, location, one.counts.target, values, kind)


def quantiles_with_baselines(prediction: Prediction) -> pd.DataFrame:
    setting, window, parts = prediction.setting, prediction.window, []
    for one in prediction.predicted:
        rivals = baselines(one.counts.weeks_to(window.reference), window.weeks_ahead)
        for model, values in ({OWN: hub.quantiles_of(one.values)} | rivals).items():
            parts.append(_rows(setting, one, values).assign(model=model))
    return pd.concat(parts, ignore_index=True)


def samples(prediction: Prediction, count: int) -> pd.DataFrame:
    """Sample n is one epidemic, through all weeks, targets and groups."""
    parts = [
        _rows(prediction.setting, one, one.values[:count].T, "sample")
        for one in prediction.predicted
    ]
    return pd.concat(parts, ignore_index=True)


def observed_weeks(
    setting: Setting, targets: Sequence[ObservedTarget], last: datetime.date
) -> pd.DataFrame:
    """`last` ends a week."""
    parts = []
    for target in targets:
        for counts in [target.total] * target.is_whole + target.groups:
            weeks = counts.weeks_to(last)
            place = _location(setting, counts, counts is target.total)
            labels = {"target": counts.target, "location": place, "is_flow": counts.is_flow}
            parts.append(pd.DataFrame(labels | {"date": weeks.index, "observed": weeks.to_numpy()}))
    return pd.concat(parts, ignore_index=True)


def simulated_weeks(prediction: Prediction) -> pd.DataFrame:
    """The mean of the runs as they came, with their chance and without the reporting."""
    setting, parts = prediction.setting, []
    dates = prediction.window.dates[WEEK - 1 :: WEEK]
    is_run = dates >= pd.Timestamp(setting.model.spec.start) + pd.Timedelta(days=WEEK - 1)
    for one in prediction.predicted:
        weeks = by_week(prediction.simulated(one.source)).mean(axis=0) * prediction.scale
        values = weeks / (1 if one.counts.is_flow else WEEK)
        labels = {
            "target": one.counts.target,
            "location": _location(setting, one.counts, one.is_total),
        }
        parts.append(pd.DataFrame(labels | {"date": dates, "simulated": values})[is_run])
    return pd.concat(parts, ignore_index=True)


def say_if_far_off(prediction: Prediction) -> None:
    for target, (signal, _) in prediction.fitted.items():
        source, recent = prediction.setting.source(target.total), signal.reports.weights[-4:]
        runs = prediction.simulated(source)
        simulated = (recent @ runs.mean(axis=0)).sum() * prediction.scale
        observed = signal.reports.values[-4:].sum()
        is_clear = max(simulated, observed) * len(runs) / prediction.scale > ENOUGH_TO_TELL
        if is_clear and observed and max(simulated, observed) > FAR_OFF * min(simulated, observed):
            text = (
                f"Lately the runs gave {simulated / observed:.2g} times what was observed. The "
                "forecast is scaled to the data, but the model's detection or severity is off."
            )
            say(Notice(text, "", target.total.place))


def reproduction(prediction: Prediction) -> pd.DataFrame:
    """R in each week, by the day on which the week ends."""
    values = np.quantile(np.exp(prediction.paths[:, 1:]), list(SHOWN.values()), axis=0)
    table = pd.DataFrame(dict(zip(SHOWN, values, strict=True)))
    table.insert(0, "date", prediction.window.dates[WEEK - 1 :: WEEK])
    first = max(prediction.setting.model.spec.start, table["date"][LEAD_IN_WEEKS].date())
    return table[table["date"] >= pd.Timestamp(first)]


def members(prediction: Prediction) -> pd.DataFrame:
    """Each one's parameters."""
    numbers = np.arange(prediction.setting.runs // TWINS)
    uncertain = prediction.setting.model.uncertain
    return pd.DataFrame(
        {NUMBER_COLUMN: numbers}
        | {one.name: one.values[numbers % len(one.values)] for one in uncertain}
    )


def of_scenarios(prediction: Prediction, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    setting, quantiles, effects = prediction.setting, [], []
    for number, name in enumerate(names, 1):
        random = np.random.default_rng(seed_of(setting, 2))
        changed = scenarios.in_scenario(prediction, number, random)
        for one, values in zip(prediction.predicted, changed, strict=True):
            rows = _rows(setting, one, hub.quantiles_of(values))
            quantiles.append(rows.assign(scenario=name)[["scenario", *rows]])
            labels = rows.drop_duplicates("horizon")[
                ["target", "location", "horizon", "target_end_date"]
            ]
            rows = labels.assign(**_differences(values, one.values))
            effects.append(rows.assign(scenario=name)[["scenario", *rows]])
    tables = {"forecast_scenarios": quantiles, "forecast_effects": effects}
    return {name: pd.concat(one, ignore_index=True) for name, one in tables.items() if one}


def _differences(values: Array, base: Array) -> dict[str, Array]:
    """Draw by draw, so that what the two forecasts share cancels."""
    absolute = np.quantile(values - base, CENTRAL_95, axis=0)
    relative = np.quantile((values - base) / np.maximum(base, 1), CENTRAL_95, axis=0)
    names = ("difference", "low", "high", "relative", "relative_low", "relative_high")
    lower = {"chance_lower": (values < base).mean(axis=0)}
    return dict(zip(names, [*absolute, *relative], strict=True)) | lower
