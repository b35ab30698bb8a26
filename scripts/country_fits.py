"""Fit the model of `wavebreak new covid-19` to Belgium and Germany, and measure how close it is.

    python scripts/country_fits.py DATA_FOLDER --out DIR [--country BE] [--from 2020-09-01]

DATA_FOLDER holds belgium/ and germany/. The models are not edited. An error is that of the members'
mean in a week from Monday to Sunday, as a share of the observed count. `mean error` averages it
over the weeks, and `weighted error` does so in proportion to their counts.
"""

import argparse
import time
import tomllib
from pathlib import Path

import pandas as pd

import wavebreak


def belgium(folder: Path) -> pd.DataFrame:
    files = {
        "cases": "cases.csv",
        "admissions": "hospital_by_province.csv",
        "deaths": "deaths_by_region_age.csv",
    }
    columns = [
        pd.read_csv(folder / "belgium" / file, parse_dates=["date"]).groupby("date")[name].sum()
        for name, file in files.items()
    ]
    return pd.concat(columns, axis=1, sort=True)


def germany(folder: Path) -> pd.DataFrame:
    file = folder / "germany" / "totals_as_announced.csv"
    totals = pd.read_csv(file, parse_dates=["date"], index_col="date")
    return totals.diff().filter(like="_cumulative").set_axis(["cases", "deaths"], axis=1).dropna()


TABLES = {"BE": belgium, "DE": germany}


def errors(model: Path, fitted: Path, table: pd.DataFrame) -> pd.DataFrame:
    keys = tomllib.loads((model / "model.toml").read_text(encoding="utf-8"))
    results, rows = wavebreak.read_results(fitted), {}
    scale = results.manifest["represents"] / results.manifest["people"]
    for name, target in keys["targets"].items():
        simulated = results.daily(target["outcome"], by="all").groupby("date")["value"].mean()
        days = pd.DataFrame({"simulated": simulated * scale, "observed": table[name]}).dropna()
        by_week = days[pd.Timestamp(target.get("start", keys["start"])) :].resample("W")
        weeks = by_week.sum()[by_week.size() == 7]
        miss = (weeks["simulated"] - weeks["observed"]).abs()
        rows[name] = {
            "weeks": len(weeks),
            "mean error": (miss / weeks["observed"]).mean(),
            "weighted error": miss.sum() / weeks["observed"].sum(),
        }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data_folder", type=Path, help="holds belgium/ and germany/")
    parser.add_argument("--out", type=Path, required=True, help="a folder for models and fits")
    parser.add_argument("--country", choices=TABLES, action="append", help="by default both")
    parser.add_argument("--from", dest="first", help="leave out the rows before this date")
    parser.add_argument("--members", type=int, default=100)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    for code in arguments.country or TABLES:
        table = TABLES[code](arguments.data_folder)[arguments.first :]
        model, fitted = arguments.out / code, arguments.out / f"{code}-fitted"
        began = time.perf_counter(), time.process_time()
        if not model.exists():  # Otherwise a fit that was stopped goes on.
            wavebreak.new_model("covid-19", model, country=code, data=table, quiet=True)
        wavebreak.fit(model, members=arguments.members, out=fitted, workers=arguments.workers)
        wall, own = time.perf_counter() - began[0], time.process_time() - began[1]
        print(f"{code}: {wall / 60:.1f} minutes, and {own / 60:.1f} of CPU time in this process")
        print(errors(model, fitted, table).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
