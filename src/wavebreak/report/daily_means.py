"""The mean of the runs on each day, unsmoothed, to compare with what was observed."""

from collections.abc import Collection

import numpy as np

from wavebreak.engine.state import SeriesKey
from wavebreak.results.batches import in_batches
from wavebreak.results.layout import DAILY
from wavebreak.results.stored import StoredResults
from wavebreak.selection.trait import Array


def daily_means(
    stored: StoredResults, scenario: str, observed: Collection[tuple[str, str]]
) -> dict[SeriesKey, Array]:
    """In simulated people, for these outcomes and breakdowns."""
    sums: dict[SeriesKey, Array] = {}
    known: dict[SeriesKey, Array] = {}
    for runs in in_batches(stored.store(DAILY), stored.manifest, scenario) if observed else ():
        for key, values in runs.series.items():
            if key[:2] in observed:
                sums[key] = sums.get(key, 0) + np.nansum(values, axis=0)
                known[key] = known.get(key, 0) + (~np.isnan(values)).sum(axis=0)
    return {key: sums[key] / np.where(known[key] > 0, known[key], np.nan) for key in sums}
