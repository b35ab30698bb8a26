"""The tables of a forecast or a backtest, in the pieces that findings and charts ask for."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.forecasting.baselines import DAMPED_TREND, NO_CHANGE, OWN
from wavebreak.report.results_view import ResultsView

MODEL_TITLES = {OWN: "This model", NO_CHANGE: "No change", DAMPED_TREND: "Damped trend"}


@dataclass(frozen=True)
class Record:
    """How good a target's forecasts have been, over all horizons."""

    dates: int
    forecasts: int
    against: dict[str, float]  # By baseline: the geometric mean of the ratios of mean scores.
    coverage_50: float
    coverage_95: float


class ForecastView:
    def __init__(self, view: ResultsView) -> None:
        about = view.manifest.forecast
        self.view, self.location = view, about["location"]
        self.is_backtest = view.manifest.command == "backtest"
        self.as_of = datetime.date.fromisoformat(about["as_of"])
        self.first_as_of = datetime.date.fromisoformat(about.get("first_as_of", about["as_of"]))
        self.reference = pd.Timestamp(about["reference_date"])
        self.made = view.rows("scores_by_forecast", model=OWN)
        self.latest = self.made[self.made["reference_date"] == self.reference]
        listed = view.manifest.model["targets"]
        self.targets = [name for name in listed if name in set(self.latest["target"])]
        self.scenarios = list(view.manifest.scenarios)[1:]

    def total(self, rows: pd.DataFrame, target: str) -> pd.DataFrame:
        return rows[(rows["target"] == target) & (rows["location"] == self.location)]

    def groups(self, rows: pd.DataFrame, target: str) -> pd.DataFrame:
        return rows[(rows["target"] == target) & (rows["location"] != self.location)]

    def unit(self, target: str) -> str:
        is_flow = self.view.rows("observed", target=target)["is_flow"].iloc[0] in (True, "True")
        return "People a week" if is_flow else "People, mean of the week"

    def record(self, target: str) -> Record | None:
        if (rows := self.view.rows("scores", target=target)).empty:
            return None
        wis = rows.pivot(index="horizon", columns="model", values="wis") + 1e-9
        own = rows[rows["model"] == OWN]
        scored = self.made[self.made["target"] == target].dropna(subset="observed")
        return Record(
            scored["reference_date"].nunique(),
            int(own["forecasts"].sum()),
            {one: np.exp(np.log(wis[OWN] / wis[one]).mean()) for one in (NO_CHANGE, DAMPED_TREND)},
            *(float(np.average(own[f"coverage_{n}"], weights=own["forecasts"])) for n in (50, 95)),
        )
