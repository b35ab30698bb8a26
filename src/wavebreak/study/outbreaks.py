"""How large and how long outbreaks are, run by run, and how often they die out."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.results.manifest import Manifest
from wavebreak.results.summary import covers
from wavebreak.selection.trait import Array
from wavebreak.study.scenario_runs import ScenarioRuns
from wavebreak.study.statistics import mean_interval, share_difference_interval, share_interval

CLEAR_DIP = 3.5  # In standard errors.
PERCENTILES = (5, 25, 50, 75, 95)
COLUMNS = [
    *("scenario", "measure", "at", "value", "low", "high", "undecided"),
    *("versus", "difference", "difference_low", "difference_high", "covers"),
]


def gap_between_heaps(sizes: Array) -> tuple[float, float] | None:
    """The sizes on either side of the valley, if the runs fall into two heaps.

    They do if a histogram of them has a clear dip, or if a wide gap parts the small from the
    large, which shows in a few runs already.
    """
    ordered = np.sort(sizes)
    if ordered[0] == ordered[-1]:
        return None
    small, large = _medians_of_two_parts(ordered)
    if large <= 2 * small:
        return None
    low, high = _widest_gap(ordered, small, large)
    if high >= 3 * low + 10:
        return low, high
    dip = next(filter(None, (_dip(ordered, large, bins) for bins in (2, 4, 8, 16))), None)
    return _widest_gap(ordered, *dip) if dip else None


def _medians_of_two_parts(ordered: Array) -> tuple[float, float]:
    """The runs are split where the parts' means explain most of the variance (Otsu 1979)."""
    below = np.arange(1, len(ordered))
    explained = (ordered - ordered.mean()).cumsum()[:-1] ** 2 / (below * below[::-1])
    split = 1 + int(explained.argmax())
    return float(np.median(ordered[:split])), float(np.median(ordered[split:]))


def _widest_gap(ordered: Array, start: float, end: float) -> tuple[float, float]:
    """Of those between neighbouring runs that reach into this range."""
    reaches = (ordered[1:] > start) & (ordered[:-1] < end)
    widest = int((np.diff(ordered) * reaches).argmax())
    return float(ordered[widest]), float(ordered[widest + 1])


def _dip(ordered: Array, large: float, bins: int) -> tuple[float, float] | None:
    """A bin with under half the runs of a bin on either side, by more than Poisson chance."""
    width = math.ceil((large - ordered[0]) / bins)
    counts = np.bincount((ordered - ordered[0]).round().astype(int) // width)
    lesser = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    clearness = (lesser - counts) / np.sqrt(lesser + counts) * (counts < lesser / 2)
    start = float(ordered[0] + width * clearness.argmax())
    return (start, start + width) if clearness.max() > CLEAR_DIP else None


def large_from(manifest: Manifest, scenarios: Mapping[str, ScenarioRuns]) -> float:
    """The size from which an outbreak is large, in real people. All scenarios share it.

    Unless the model names it, it lies between the heaps of the first scenario that has two. At
    R = 1, the largest outbreaks among n susceptible people have about n^(2/3) cases (Martin-Löf
    1998). That size is taken if there are no heaps, and otherwise the nearest in their valley.
    """
    if named := manifest.model.get("output", {}).get("large_outbreak"):
        return float(named)
    scale = manifest.represents / manifest.people
    critical = max(max(next(iter(scenarios.values())).susceptible, 0) ** (2 / 3), 2) * scale
    low, high = 0.0, math.inf
    for runs in scenarios.values():
        if gap := gap_between_heaps(runs.sizes / scale):
            low, high = gap[0] * scale, gap[1] * scale
            break
    size = min(max(critical, low + 1), high)
    roundest = (float(f"{size:.{digits}g}") for digits in range(1, 16))
    return float(math.ceil(next((one for one in roundest if low < one <= high), high)))


def compared_with(manifest: Manifest, scenario: str) -> str:
    """What its first experiment compares it with, or else the first scenario."""
    records = manifest.experiments.values()
    first = next(iter(manifest.scenarios))
    return next((one.versus for one in records if scenario in one.scenarios), first)


def tables(manifest: Manifest, scenarios: Mapping[str, ScenarioRuns]) -> dict[str, pd.DataFrame]:
    limit = large_from(manifest, scenarios)
    named = sorted(set(map(float, manifest.model.get("output", {}).get("outbreak_sizes", ()))))
    measures = {name: _by_run(runs, limit, named) for name, runs in scenarios.items()}
    rows, covered = [], covers("mean", manifest.own_populations)
    for name, runs in scenarios.items():
        versus = compared_with(manifest, name)
        for (measure, at), values in measures[name].items():
            row = {"scenario": name, "measure": measure, "at": at, "versus": "", "covers": covered}
            row |= _estimate(manifest, measure, values)
            row["undecided"] = _undecided(runs, measure, at)
            if versus != name:
                other = measures[versus][measure, at]
                row |= {"versus": versus, **_difference(manifest, measure, values, other)}
            rows.append(row)
        rows += [
            {"scenario": name, "versus": "", "covers": "", **row} for row in _percentiles(runs)
        ]
    each = {
        "scenario": pd.array(list(scenarios), "str").repeat(manifest.runs),
        "run": np.tile(np.arange(manifest.runs), len(scenarios)),
        "size": np.concatenate([runs.sizes for runs in scenarios.values()]),
        "days": np.concatenate([runs.days for runs in scenarios.values()]),
        "is_over": np.concatenate([runs.is_over for runs in scenarios.values()]),
    }
    return {"outbreaks": pd.DataFrame(rows, columns=COLUMNS), "outbreak_runs": pd.DataFrame(each)}


def _by_run(
    runs: ScenarioRuns, limit: float, named: list[float]
) -> dict[tuple[str, float | None], Array]:
    sizes, is_over = runs.sizes, runs.is_over
    return {
        ("died_out", limit): is_over & (sizes < limit),
        ("large", limit): sizes >= limit,
        **{("more_than", size): sizes > size for size in named},
        ("still_going", None): ~is_over,
        ("mean_size", None): sizes,
        ("mean_days", None): runs.days.astype(float),
    }


def _undecided(runs: ScenarioRuns, measure: str, at: float | None) -> float:
    """The share of the runs that are still going, and could yet raise the value."""
    is_open = ~runs.is_over
    if at is not None:
        is_open &= runs.sizes <= at if measure == "more_than" else runs.sizes < at
    return 0.0 if measure == "still_going" else float(is_open.mean())


def _event(manifest: Manifest, measure: str) -> float:
    return manifest.represents / manifest.people if measure == "mean_size" else 1.0


def _estimate(manifest: Manifest, measure: str, values: Array) -> dict[str, Any]:
    if values.dtype == bool:
        ends: Any = share_interval(values)
    else:
        ends = np.maximum(mean_interval(values, _event(manifest, measure)), 0)
    return dict(zip(("value", "low", "high"), map(float, ends), strict=True))


def _difference(manifest: Manifest, measure: str, own: Array, other: Array) -> dict[str, Any]:
    if own.dtype == bool:
        ends: Any = share_difference_interval(own, other)
    else:
        ends = mean_interval(own - other, _event(manifest, measure))
    return dict(zip(COLUMNS[8:11], map(float, ends), strict=True))


def _percentiles(runs: ScenarioRuns) -> Iterator[dict[str, Any]]:
    """Each is the value of a run, so that none lies between two heaps."""
    for measure, values in (("size_percentile", runs.sizes), ("days_percentile", runs.days)):
        levels = np.percentile(values, PERCENTILES, method="inverted_cdf")
        for at, level in zip(PERCENTILES, levels, strict=True):
            is_open = ~runs.is_over & (values <= level)
            yield {"measure": measure, "at": at, "value": level, "undecided": is_open.mean()}
