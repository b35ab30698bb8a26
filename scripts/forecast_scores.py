"""Scores the COVID-19 template's forecasts of the winter of 2020/21.

`python scripts/forecast_scores.py DATA OUT DE` sets Germany's scores beside those of the German and
Polish forecast hub (Bracher et al. 2022, Communications Medicine 2:136), on the forecasts that
were scored there. `BE` sets Belgium's beside the baselines. DATA is the folder of published
data. Further arguments such as forecast.pull=0.3 change the model.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import wavebreak
from wavebreak.model.loading.origin import parse_value

FIRST, LAST = "2020-10-11", "2021-03-28"
# The hub's mean weighted interval scores, 1 to 4 weeks ahead.
HUB = {
    "hub_ensemble": {"cases": [6221, 17998, 33166, 51457], "deaths": [143, 221, 333, 452]},
    "hub_baseline": {"cases": [10246, 20850, 30289, 37794], "deaths": [270, 518, 842, 1186]},
}
# The hub scored nothing around Christmas: no forecast after these Saturdays, and not these weeks.
UNSCORED_FORECASTS = pd.to_datetime(["2020-12-19", "2020-12-26", "2021-01-02"])
UNSCORED_WEEKS = pd.to_datetime(["2020-12-26", "2021-01-02", "2021-01-09"])


def table_of(country: str, data: Path, out: Path) -> Path:
    if country == "DE":
        return data / "germany" / "totals_as_announced.csv"
    files = {
        "cases": "cases.csv",
        "admissions": "hospital_by_province.csv",
        "deaths": "deaths_by_region_age.csv",
    }
    series = {
        name: pd.read_csv(data / "belgium" / file).groupby("date")[name].sum()
        for name, file in files.items()
    }
    out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(series).sort_index().to_csv(out / "belgium.csv")
    return out / "belgium.csv"


def compared(scored: pd.DataFrame, country: str) -> pd.DataFrame:
    """By target and horizon: the mean score, its ratio to each rival's, and the coverage."""
    scored = scored.dropna(subset="observed")
    if country == "DE":
        is_left_out = scored["reference_date"].isin(UNSCORED_FORECASTS)
        scored = scored[~(is_left_out | scored["target_end_date"].isin(UNSCORED_WEEKS))]
    wis = scored.pivot_table("wis", ["target", "horizon"], "model")
    for rival, cells in HUB.items() if country == "DE" else ():
        wis[rival] = [cells[target][horizon - 1] for target, horizon in wis.index]
    own = scored[scored["model"] == "wavebreak"].groupby(["target", "horizon"])
    ratios = wis.drop(columns="wavebreak").rdiv(wis["wavebreak"], axis=0).add_prefix("over_")
    coverage = own[["coverage_50", "coverage_95"]].mean()
    return pd.concat([own.size().rename("forecasts"), wis["wavebreak"], ratios, coverage], axis=1)


def main(data: Path, out: Path, country: str, changes: list[str]) -> None:
    model = out / "model"
    if not model.exists():
        wavebreak.new_model("covid-19", model, country=country, data=table_of(country, data, out))
    changed = {key: parse_value(value) for key, value in (one.split("=", 1) for one in changes)}
    results = wavebreak.backtest(
        model, out=out / "backtest", start=FIRST, end=LAST, set=changed, workers=1, report=False
    )
    table = compared(results.table("scores_by_forecast"), country)
    print(table.round(2).to_string())
    print("\nGeometric means of the ratios:")
    print(np.exp(np.log(table.filter(like="over_")).mean()).round(3).to_string())
    print("\nCoverage of all forecasts:")
    covered = table.filter(like="coverage").mul(table["forecasts"], axis=0).sum()
    print((covered / table["forecasts"].sum()).round(3).to_string())


if __name__ == "__main__":
    if len(sys.argv) < 4 or sys.argv[3] not in ("DE", "BE"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], sys.argv[4:])
