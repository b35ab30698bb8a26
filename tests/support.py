"""What tests of whole commands have in common."""

import hashlib
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import wavebreak

REPOSITORY = Path(__file__).parents[1]
SHARED = REPOSITORY.parent / "shared"
needs_published_data = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the published data is not beside the repository"
)

SMALL = {"population.people": 3000, "end": "2025-02-23", "runs": 3}
SMALL_OPTIONS = ["--people", "3000", "--set", "end=2025-02-23", "--no-report"]
COMMAND = [sys.executable, "-m", "wavebreak"]


def small_town(**changes):
    return wavebreak.load_model("town").change(SMALL | changes)


def stored_runs(folder):
    """A checksum of each run's rows, by scenario and run, in whichever file they stand."""
    found = {}
    for path in Path(folder, "daily").glob("*.parquet"):
        for key, rows in pd.read_parquet(path).groupby(["scenario", "run"], observed=True):
            assert key not in found, f"{key} is stored twice"
            found[key] = hashlib.sha256(
                pd.util.hash_pandas_object(rows, index=False).values
            ).digest()
    return found


def totals(results, outcome="infections"):
    """A row for each date, and a column for each scenario and run."""
    daily = results.daily(outcome, by="all").astype({"scenario": str})
    return daily.pivot(index="date", columns=["scenario", "run"], values="value")


def weekly_incidence(results, outcome="recorded_cases"):
    summary = results.summary.query("outcome == @outcome and by == 'all'")
    return pd.Series(summary["mean"].to_numpy(), summary["date"])


def start(*arguments, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition, process, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process.poll() is None, process.stderr and process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)
