"""What can be said of each scenario on its own: its totals, and whether its beds run out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wavebreak.model.outcomes import TURNED_AWAY
from wavebreak.results.batches import in_batches
from wavebreak.results.layout import DAILY
from wavebreak.results.manifest import Manifest
from wavebreak.results.stored import StoredResults
from wavebreak.study import outbreaks
from wavebreak.study.doubt import Doubt
from wavebreak.study.doubt_sources import Sources
from wavebreak.study.effects import Row, source_rows
from wavebreak.study.gathered_notices import shortfalls_of
from wavebreak.study.scenario_runs import ScenarioRuns, totalled


def rows_by_table(
    manifest: Manifest, scenarios: Mapping[str, ScenarioRuns], sources: Sources | None
) -> dict[str, list[Row]]:
    doubt, scale = Doubt.of(manifest), manifest.represents / manifest.people
    rows: dict[str, list[Row]] = {"totals": [], "probabilities": [], "doubt_sources": []}
    for name, runs in scenarios.items():
        for outcome in totalled(manifest):
            values = runs.total(outcome) * scale
            value, low, high = np.maximum(doubt.level(values, scale), 0)
            rows["totals"].append(
                {"scenario": name, "outcome": outcome}
                | {"value": value, "low": low, "high": high, "covers": doubt.covers}
            )
            if sources:
                found = source_rows("total", name, outcome, sources.of_level(values))
                rows["doubt_sources"] += [{"experiment": "", **row} for row in found]
        if TURNED_AWAY.name in shortfalls_of(manifest):
            rows["probabilities"].append(
                {"question": "beds_run_out", "name": name} | runs.beds.chance_of_running_out()
            )
    return rows


def for_first_release(stored: StoredResults) -> dict[str, pd.DataFrame]:
    """The tables that a folder of release 0.1.0 lacks, from its runs."""
    manifest = stored.manifest
    scenarios = {
        name: ScenarioRuns(manifest, totalled(manifest), {}) for name in manifest.scenarios
    }
    for name, own in scenarios.items():
        for runs in in_batches(stored.store(DAILY), manifest, name):
            own.add(runs)
    tables = outbreaks.tables(manifest, scenarios)
    return tables | {"totals": pd.DataFrame(rows_by_table(manifest, scenarios, None)["totals"])}
