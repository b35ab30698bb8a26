"""A first forecast, a weekly update and a backtest, each run once as a user would run it."""

import numpy as np
import pandas as pd
from bench import QUICK_PEOPLE, Bench
from record import Record, number

import wavebreak

# Made-up weekly cases, with the course and size of Germany's first year. Time follows from them.
CASES = {
    "2020-03-01": 2_000,
    "2020-04-01": 40_000,
    "2020-06-15": 3_000,
    "2020-10-01": 15_000,
    "2020-11-07": 130_000,
    "2020-12-20": 170_000,
    "2021-02-15": 50_000,
    "2021-04-25": 150_000,
}
FATALITY, DAYS_TO_DEATH = 0.025, 18


def _counts() -> pd.DataFrame:
    dates = pd.date_range(min(CASES), max(CASES), name="date")
    logs = pd.Series(np.log(list(CASES.values())), pd.to_datetime(list(CASES)))
    cases = np.exp(logs.reindex(dates).interpolate()) / 7
    means = pd.DataFrame({"cases": cases, "deaths": FATALITY * cases.shift(DAYS_TO_DEATH)})
    return means.fillna(0).transform(np.random.default_rng(0).poisson).reset_index()


def measure(bench: Bench, record: Record) -> None:
    model, out = bench.scratch / "model", (bench.keep or bench.scratch) / "forecast"
    wavebreak.new_model("covid-19", model, country="DE", data=_counts(), quiet=True)
    size = f"--people {QUICK_PEOPLE} --runs 4 --no-report" if bench.quick else ""
    first = "2021-03-21" if bench.quick else "2020-10-11"
    commands = {
        "A first forecast": (f"forecast {model} --as-of 2021-03-21", "weekly", 600),
        "A weekly update": (f"forecast {model} --as-of 2021-03-28", "weekly", 90),
        "A backtest": (f"backtest {model} --from {first} --to 2021-03-28", "backtest", 2700),
    }
    rows = []
    for title, (arguments, folder, seconds) in commands.items():
        sample = bench.watched_command(f"{arguments} {size}", out / folder)
        record.add(title, sample)
        record.at_most(title, sample["wall"], seconds, " s")
        memory = number(sample["peak_bytes"] / 1e9)
        rows.append({"Command": title, "Wall, s": number(sample["wall"]), "Peak, GB": memory})
    record.table("The commands", rows)
