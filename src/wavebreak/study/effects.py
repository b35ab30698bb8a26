"""What the experiments found: effects, Shapley values, sweeps and costs."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.results.manifest import ExperimentRecord, Manifest
from wavebreak.results.store import Runs, RunStore
from wavebreak.results.summary import per_100k
from wavebreak.selection.trait import Array
from wavebreak.study.paired_runs import PairedRuns, daily
from wavebreak.study.statistics import change_interval, interval_of, mean_interval, ratio_interval

EFFECT_COLUMNS = [
    "experiment",
    "scenario",
    "versus",
    "outcome",
    "start",
    "end",
    "change",
    "low",
    "high",
]
SHAPLEY_COLUMNS = ["experiment", "factor", "share", "low", "high"]
COMPARING = ("comparison", "shapley", "sweep")

Row = dict[str, Any]


def total(manifest: Manifest, runs: Runs, key: SeriesKey, record: ExperimentRecord) -> Array:
    """For each run, a count's sum over the window, per 100,000."""
    return daily(runs, key, record).sum(axis=1) * per_100k(manifest, "", key)


def cost_per_head(manifest: Manifest, runs: Runs, record: ExperimentRecord) -> dict[str, Array]:
    return {
        item: price * daily(runs, (item, "all", "all"), record).sum(axis=1) / manifest.people
        for item, price in manifest.prices.items()
    }


def level_with_interval(name: str, values: Array, event: float = 0.0) -> Row:
    """For what cannot be negative."""
    return with_interval(name, np.maximum(mean_interval(values, event), 0))


def with_interval(name: str, interval: Any) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(float, interval), strict=True))


def tables(manifest: Manifest, store: RunStore) -> dict[str, pd.DataFrame]:
    priced = COMPARING if manifest.prices else ()
    makers: dict[str, tuple[Callable[[PairedRuns], Iterator[Row]], tuple[str, ...]]] = {
        "effects_by_group": (_effects, COMPARING),
        "shapley": (_shapley, ("shapley",)),
        "shapley_daily": (_shapley_daily, ("shapley",)),
        "sweep": (_sweep, ("sweep",)),
        "costs": (_costs, priced),
        "cost_effectiveness": (_cost_effectiveness, priced),
    }
    rows: dict[str, list[Row]] = {table: [] for table in makers}
    for name, record in manifest.experiments.items():
        if record.type in COMPARING:
            runs = PairedRuns(manifest, record, store)
            for table, (make, types) in makers.items():
                if record.type in types:
                    rows[table] += [{"experiment": name, **row} for row in make(runs)]
    overall = [row for row in rows["effects_by_group"] if row["by"] == "all"]
    return {table: pd.DataFrame(found) for table, found in rows.items() if found} | {
        "effects": pd.DataFrame(overall).reindex(columns=EFFECT_COLUMNS),
        "shapley": pd.DataFrame(rows["shapley"]).reindex(columns=SHAPLEY_COLUMNS),
    }


def _effects(runs: PairedRuns) -> Iterator[Row]:
    record = runs.record
    for scenario in runs.compared:
        for key in runs.keys:
            pair = runs.pair(scenario, key)
            own, other = (pair.own, pair.other) if len(pair.own) else np.full((2, 1), math.nan)
            change, low, high = change_interval(own, other, pair.event)
            yield {
                **{"scenario": scenario, "versus": record.versus},
                **{"outcome": key[0], "by": key[1], "group": key[2]},
                **{"start": pd.Timestamp(record.start), "end": pd.Timestamp(record.end)},
                **{"change": change, "low": low, "high": high},
                **{"value": own.mean(), "versus_value": other.mean()},
                **with_interval("difference", mean_interval(own - other, pair.event)),
                "runs": len(pair.own),
            }


def _events_by_factor(runs: PairedRuns) -> Array:
    """What one event is per 100,000, unless switching the factor off never changes the model."""
    models = [runs.manifest.scenarios[name] for name in runs.record.scenarios]
    matters = [
        any(model != models[off ^ 1 << bit] for off, model in enumerate(models))
        for bit in range(len(runs.record.factors))
    ]
    return np.array(matters) * 1e5 / runs.manifest.people


def _shapley(runs: PairedRuns) -> Iterator[Row]:
    averted, events = np.concatenate(runs.averted.by_run), _events_by_factor(runs)
    if np.count_nonzero(events) == 1:  # It has the whole effect, however small that is.
        events *= 0
    for factor, own, event in zip(runs.record.factors, averted.T, events, strict=True):
        share, low, high = ratio_interval(own, averted.sum(axis=1), event)
        yield {"factor": factor, "share": share, "low": low, "high": high}


def _shapley_daily(runs: PairedRuns) -> Iterator[Row]:
    record, events = runs.record, _events_by_factor(runs)[:, None]
    rates, sums = (
        np.array(interval_of(spread, events))
        for spread in (runs.averted.rate, runs.averted.cumulative)
    )
    for number, factor in enumerate(record.factors):
        for day, date in enumerate(pd.date_range(record.start, record.end)):
            yield {
                **{"factor": factor, "date": date},
                **with_interval("averted", rates[:, number, day]),
                **with_interval("cumulative", sums[:, number, day]),
            }


def _sweep(runs: PairedRuns) -> Iterator[Row]:
    record = runs.record
    for scenario, setting in zip(record.scenarios, record.settings, strict=True):
        levers: Row = {}
        for number, (lever, value) in enumerate(setting.items(), start=1):
            levers |= {f"lever_{number}": lever, f"setting_{number}": value}
        outcome = runs.total(scenario, record.outcome).own
        yield {
            "scenario": scenario,
            **levers,
            "outcome": record.outcome,
            **level_with_interval("value", outcome, 1e5 / runs.manifest.people),
        }


def _costs(runs: PairedRuns) -> Iterator[Row]:
    for scenario in (runs.record.versus, *runs.compared):
        for item, price in runs.manifest.prices.items():
            amount = runs.total(scenario, item).own.mean() / 1e5
            yield {
                **{"scenario": scenario, "item": item},
                **{"amount": amount, "price": price, "cost": price * amount},
            }


def _extra_cost(runs: PairedRuns, scenario: str) -> tuple[Array, float]:
    """Per 100,000 in each run, and what the dearest event that is left to chance adds to it."""
    extra, event = np.zeros(runs.manifest.runs), 0.0
    for item, price in runs.manifest.prices.items():
        pair = runs.total(scenario, item)
        extra += price * (pair.own - pair.other)
        if np.ptp(pair.own) or np.ptp(pair.other):
            event = max(event, abs(price) * pair.event)
    return extra, event


def _cost_effectiveness(runs: PairedRuns) -> Iterator[Row]:
    record = runs.record
    for scenario in runs.compared:
        extra, dearest = _extra_cost(runs, scenario)
        pair = runs.total(scenario, record.outcome)
        averted = mean_interval(pair.other - pair.own, pair.event)
        each, *_ = ratio_interval(extra, pair.other - pair.own)
        # An unseen event may add to the cost, or take from what is averted.
        event = max(dearest, abs(each) * pair.event) / max(abs(each), 1)
        _, low, high = ratio_interval(extra, pair.other - pair.own, event)
        if averted[1] <= 0 <= averted[2]:  # A ratio has no bounds if its denominator may be zero.
            low = high = math.nan
        yield {
            **{"scenario": scenario, "versus": record.versus, "outcome": record.outcome},
            **with_interval("extra_cost", mean_interval(extra / 1e5, dearest / 1e5)),
            **with_interval("averted", averted),
            **with_interval("cost_per_averted", (each, low, high)),
        }
