"""Records which values the runs of a command had."""

import numpy as np
import pandas as pd

from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.distributions import in_words
from wavebreak.model.loading.members import NUMBER_COLUMN, RUN_COLUMN
from wavebreak.notices import Notice
from wavebreak.results.manifest import Manifest


def member_tables(model: BoundModel, manifest: Manifest) -> dict[str, pd.DataFrame]:
    """The manifest gets the number of members, and a notice if that is not the number of runs."""
    columns = model.uncertain
    if not columns:
        return {}
    count = manifest.members = len(columns[0].values)
    manifest.members_from = "table" if columns[0].origin == "table" else "priors"
    if notice := _on_runs(manifest):
        manifest.notices.append(notice)
    runs = np.arange(manifest.runs)
    by_run: dict[str, np.ndarray] = {RUN_COLUMN: runs, NUMBER_COLUMN: runs % count}
    by_run |= {one.name: one.values[runs % count] for one in columns}
    described = [
        {
            "parameter": one.name,
            "family": one.unknown.name if one.unknown else one.name,
            "key": ", ".join(one.keys),
            "origin": one.origin,
            "prior": in_words(one.unknown.prior) if one.unknown else "",
            "source": one.unknown.prior.source if one.unknown else "",
            "mean": one.values.mean(),
            "sd": one.values.std(),
            "low": np.quantile(one.values, 0.025),
            "high": np.quantile(one.values, 0.975),
        }
        for one in columns
    ]
    return {"inputs/members": pd.DataFrame(by_run), "inputs/uncertain": pd.DataFrame(described)}


def _on_runs(manifest: Manifest) -> Notice | None:
    runs, members = manifest.runs, manifest.members
    if runs > members:
        text = (
            f"There are {runs:,} runs and {members:,} members, so the members are used again in "
            "turn, with other seeds."
        )
        if runs % members:
            return Notice(f"{text} The first {runs % members:,} count once more.", "", "runs")
        return Notice(text, "", "runs", "understood")
    if runs < members and manifest.members_from == "table":
        text = f"Only the first {runs:,} of {members:,} members are run. Give --runs {members}."
        return Notice(text, "", "runs")
    return None
