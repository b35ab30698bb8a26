"""Means and bands over runs, in the units in which they are read."""

import warnings

import numpy as np
import pandas as pd

from wavebreak.engine.series import trailing_sum
from wavebreak.engine.state import Series
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import LABELS, Runs
from wavebreak.selection.trait import Array

UNITS = {"flow": "per_100k_per_week", "stock": "per_100k", "ratio": "ratio"}
BAND = (0.025, 0.975)
WEEK = 7


def weekly(values: Array) -> Array:
    """Seven times the trailing mean, along the last axis."""
    days = np.minimum(np.arange(1, values.shape[-1] + 1), WEEK)
    return trailing_sum(values.T, WEEK).T * (WEEK / days)


def in_units(manifest: Manifest, key: Series, values: Array) -> Array:
    kind = manifest.outcomes[key[0]]
    if kind == "ratio":
        return values
    return (weekly(values) if kind == "flow" else values) * (
        1e5 / max(manifest.people_in(*key[1:]), 1)
    )


def summarise(manifest: Manifest, scenario: str, runs: Runs, *, by_group: bool) -> pd.DataFrame:
    keys = [key for key in runs.series if by_group or key[1] == "all"]
    values = np.stack([in_units(manifest, key, runs.series[key]) for key in keys], axis=1)
    with warnings.catch_warnings(action="ignore"):  # A ratio may have no value in any run.
        mean = np.nanmean(values, axis=0)
    ordered, known = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    low, high = (_quantile(ordered, known, level) for level in BAND)
    days = len(runs.dates)
    labels = dict(zip(LABELS, zip(*keys, strict=True), strict=True))
    labels["unit"] = tuple(UNITS[manifest.outcomes[key[0]]] for key in keys)
    return pd.DataFrame(
        {
            "scenario": scenario,
            "date": np.tile(runs.dates, len(keys)),
            **{name: pd.array(texts, "str").repeat(days) for name, texts in labels.items()},
            **{
                name: one.ravel().round(4)
                for name, one in (("mean", mean), ("low", low), ("high", high))
            },
        }
    )


def _quantile(ordered: Array, known: Array, level: float) -> Array:
    """NumPy's own takes seconds where values are missing."""
    place = np.maximum(known - 1, 0) * level
    below, above = (
        np.take_along_axis(ordered, cut(place).astype(int)[None], 0)[0]
        for cut in (np.floor, np.ceil)
    )
    return below + (above - below) * (place % 1)
