"""What the findings need of a scenario's runs, and the summary cannot give."""

from collections.abc import Collection

import numpy as np

from wavebreak.engine.state import SeriesKey
from wavebreak.results.batches import in_batches
from wavebreak.results.stored import StoredResults
from wavebreak.selection.trait import Array

TOTALS = ("infections", "recorded_cases", "deaths")


class RunTotals:
    """In simulated people: each run's totals, and the daily means of what was observed."""

    def __init__(
        self, stored: StoredResults, scenario: str, observed: Collection[tuple[str, str]]
    ) -> None:
        totals: dict[str, list[Array]] = {outcome: [] for outcome in TOTALS}
        sums: dict[SeriesKey, Array] = {}
        known: dict[SeriesKey, Array] = {}
        for runs in in_batches(stored.store("daily"), stored.manifest, scenario):
            for key, values in runs.series.items():
                if key[0] in totals and key[1] == "all":
                    totals[key[0]].append(values.sum(axis=1))
                if key[:2] in observed:
                    sums[key] = sums.get(key, 0) + np.nansum(values, axis=0)
                    known[key] = known.get(key, 0) + (~np.isnan(values)).sum(axis=0)
        self.by_run = {outcome: np.concatenate(parts) for outcome, parts in totals.items() if parts}
        self.daily_means = {
            key: sums[key] / np.where(known[key] > 0, known[key], np.nan) for key in sums
        }
