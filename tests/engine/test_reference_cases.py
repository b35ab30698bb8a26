"""The engine against stored runs of sid 0.0.10, the software behind the paper."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from engine.harness import Run, disagreements, simulate_runs

import wavebreak

HERE = Path(__file__).resolve()
FOLDERS = [parent / "shared" / "reference-cases" for parent in HERE.parents]
AGE_GROUPS = ("0-19", "20-39", "40-64", "65-100")
RUNS = 60


def measures(daily: pd.DataFrame) -> dict[str, float]:
    blocks = daily["new"].to_numpy().reshape(6, 10).sum(axis=1)
    names = ["new", "infectious_end_of_day", *(f"new_age_{group}" for group in AGE_GROUPS)]
    return dict(daily[names].sum()) | {f"days from {10 * n}": one for n, one in enumerate(blocks)}


def like_the_reference(run: Run) -> pd.DataFrame:
    by_age = {f"new_age_{group}": run("infections", "age_group", group) for group in AGE_GROUPS}
    totals = {"new": run("infections"), "infectious_end_of_day": run("infectious")}
    return pd.DataFrame(totals | by_age)


@pytest.mark.parametrize("case", ["households", "random"])
def test_totals_blocks_and_age_groups_agree_with_the_reference(case, tmp_path):
    folder = next((one / case for one in FOLDERS if (one / case).is_dir()), None)
    if folder is None:
        pytest.skip("the folder shared/reference-cases is not beside the repository")
    shutil.copy(folder / "population.csv", tmp_path)
    shutil.copy(HERE.with_name("reference_cases") / f"{case}.toml", tmp_path / "model.toml")
    runs = simulate_runs(wavebreak.load_model(tmp_path), RUNS)
    ours = pd.DataFrame(measures(like_the_reference(run)) for run in runs)
    stored = pd.read_csv(folder / "runs.csv").groupby("seed")
    theirs = pd.DataFrame(measures(daily) for _, daily in stored)
    apart = disagreements(ours, theirs, share=0.02, errors=4)
    assert apart.empty, apart.to_string()
