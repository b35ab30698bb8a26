"""What the experiments found: effects, Shapley values, sweeps and costs."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.results.manifest import ExperimentRecord, Manifest
from wavebreak.results.store import Runs, RunStore
from wavebreak.results.summary import per_100k
from wavebreak.selection.trait import Array
from wavebreak.study import probabilities
from wavebreak.study.doubt import Doubt
from wavebreak.study.doubt_sources import Sources
from wavebreak.study.paired_runs import PairedRuns, daily

EFFECT_COLUMNS = [
    *("experiment", "scenario", "versus", "outcome", "start", "end"),
    *("change", "low", "high", "covers"),
]
SHAPLEY_COLUMNS = ["experiment", "factor", "share", "low", "high", "covers"]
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


def level_with_interval(doubt: Doubt, name: str, values: Array, event: float = 0.0) -> Row:
    """For what cannot be negative."""
    return with_interval(name, np.maximum(doubt.level(values, event), 0))


def with_interval(name: str, interval: Any) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(float, interval), strict=True))


def rows_by_table(
    manifest: Manifest, store: RunStore, repeats: RunStore, sources: Sources | None
) -> dict[str, list[Row]]:
    priced = COMPARING if manifest.prices else ()
    makers: dict[str, tuple[Callable[[PairedRuns], Iterator[Row]], tuple[str, ...]]] = {
        "effects_by_group": (_effects, COMPARING),
        "shapley": (_shapley, ("shapley",)),
        "shapley_daily": (_shapley_daily, ("shapley",)),
        "sweep": (_sweep, ("sweep",)),
        "costs": (_costs, priced),
        "cost_effectiveness": (_cost_effectiveness, priced),
    }
    if sources:
        makers["probabilities"] = (_probabilities, COMPARING)
        makers["doubt_sources"] = (functools.partial(_sources, sources), COMPARING)
    rows: dict[str, list[Row]] = {table: [] for table in makers}
    for name, record in manifest.experiments.items():
        if record.type in COMPARING:
            runs = PairedRuns(manifest, record, store, repeats)
            for table, (make, types) in makers.items():
                if record.type in types:
                    rows[table] += [{"experiment": name, **row} for row in make(runs)]
    rows["effects"] = [row for row in rows["effects_by_group"] if row["by"] == "all"]
    return rows


def _effects(runs: PairedRuns) -> Iterator[Row]:
    record, doubt = runs.record, runs.doubt
    for scenario in runs.compared:
        for key in runs.keys:
            pair = runs.pair(scenario, key)
            change, low, high = doubt.change(pair.own, pair.other, pair.event)
            row = {
                **{"scenario": scenario, "versus": record.versus},
                **{"outcome": key[0], "by": key[1], "group": key[2]},
                **{"start": pd.Timestamp(record.start), "end": pd.Timestamp(record.end)},
                **{"change": change, "low": low, "high": high},
                **{"value": doubt.mean(pair.own), "versus_value": doubt.mean(pair.other)},
                **with_interval("difference", doubt.level(pair.own - pair.other, pair.event)),
                **{"runs": np.isfinite(pair.own[: doubt.runs]).sum(), "covers": doubt.covers},
            }
            if doubt.members:
                _, low, high = doubt.change(pair.own, pair.other, pair.event, coverage=0.5)
                row |= {"low_50": low, "high_50": high}
            yield row


def _events_by_factor(runs: PairedRuns) -> Array:
    """What one event is per 100,000, unless switching the factor off never changes the model."""
    models = [runs.manifest.scenarios[name] for name in runs.record.scenarios]
    matters = [
        any(model != models[off ^ 1 << bit] for off, model in enumerate(models))
        for bit in range(len(runs.record.factors))
    ]
    return np.array(matters) * 1e5 / runs.manifest.people


def _shapley(runs: PairedRuns) -> Iterator[Row]:
    averted, events, doubt = runs.averted.by_run, _events_by_factor(runs), runs.doubt
    if np.count_nonzero(events) == 1:  # It has the whole effect, however small that is.
        events *= 0
    for factor, own, event in zip(runs.record.factors, averted.T, events, strict=True):
        share, low, high = doubt.ratio(own, averted.sum(axis=1), event)
        yield {"factor": factor, "share": share, "low": low, "high": high, "covers": doubt.covers}


def _shapley_daily(runs: PairedRuns) -> Iterator[Row]:
    record, values = runs.record, runs.averted.by_day(_events_by_factor(runs))
    for number, factor in enumerate(record.factors):
        for day, date in enumerate(pd.date_range(record.start, record.end)):
            yield {
                **{"factor": factor, "date": date},
                **with_interval("averted", values[:, 0, number, day]),
                **with_interval("cumulative", values[:, 1, number, day]),
                "covers": runs.doubt.covers,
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
            **level_with_interval(runs.doubt, "value", outcome, 1e5 / runs.manifest.people),
            "covers": runs.doubt.covers,
        }


def _costs(runs: PairedRuns) -> Iterator[Row]:
    for scenario in (runs.record.versus, *runs.compared):
        for item, price in runs.manifest.prices.items():
            amounts = runs.total(scenario, item).own / 1e5
            yield {
                **{"scenario": scenario, "item": item},
                **{"amount": runs.doubt.mean(amounts), "price": price},
                **level_with_interval(runs.doubt, "cost", price * amounts),
                "covers": runs.doubt.covers,
            }


def _extra_cost(runs: PairedRuns, scenario: str) -> tuple[Array, float]:
    """Per 100,000 in each run, and what the dearest event that is left to chance adds to it."""
    extra, event = np.zeros(runs.manifest.runs + runs.manifest.repeats), 0.0
    for item, price in runs.manifest.prices.items():
        pair = runs.total(scenario, item)
        extra += price * (pair.own - pair.other)
        if np.ptp(pair.own) or np.ptp(pair.other):
            event = max(event, abs(price) * pair.event)
    return extra, event


def _cost_effectiveness(runs: PairedRuns) -> Iterator[Row]:
    record, doubt = runs.record, runs.doubt
    for scenario in runs.compared:
        extra, dearest = _extra_cost(runs, scenario)
        pair = runs.total(scenario, record.outcome)
        averted = doubt.level(pair.other - pair.own, pair.event)
        each, *_ = doubt.ratio(extra, pair.other - pair.own)
        # An unseen event may add to the cost, or take from what is averted.
        event = max(dearest, abs(each) * pair.event) / max(abs(each), 1)
        _, low, high = doubt.ratio(extra, pair.other - pair.own, event)
        if averted[1] <= 0 <= averted[2]:  # A ratio has no bounds if its denominator may be zero.
            low = high = math.nan
        yield {
            **{"scenario": scenario, "versus": record.versus, "outcome": record.outcome},
            **with_interval("extra_cost", doubt.level(extra / 1e5, dearest / 1e5)),
            **with_interval("averted", averted),
            **with_interval("cost_per_averted", (each, low, high)),
            "covers": doubt.covers,
        }


def _probabilities(runs: PairedRuns) -> Iterator[Row]:
    record = runs.record
    totals = {one: runs.total(one, record.outcome).own for one in (record.versus, *runs.compared)}
    rows = [*probabilities.of_scenarios(runs.doubt, totals)]
    if record.type == "shapley":
        averted = dict(zip(record.factors, runs.averted.by_run.T, strict=True))
        rows += probabilities.of_factors(runs.doubt, averted)
    for row in rows:
        yield {**row, "outcome": record.outcome, "covers": runs.doubt.covers}


def source_rows(result: str, name: str, outcome: str, shares: Mapping[str, float]) -> list[Row]:
    labels = {"result": result, "name": name, "outcome": outcome}
    return [{**labels, "parameter": parameter, "share": one} for parameter, one in shares.items()]


def _sources(sources: Sources, runs: PairedRuns) -> Iterator[Row]:
    record = runs.record
    for name in runs.compared:
        pair = runs.total(name, record.outcome)
        yield from source_rows(
            "change", name, record.outcome, sources.of_ratio(pair.own, pair.other)
        )
        if runs.manifest.prices:
            extra, _ = _extra_cost(runs, name)
            yield from source_rows("extra_cost", name, "", sources.of_level(extra))
    for number, factor in enumerate(record.factors):
        averted = runs.averted.by_run
        shares = sources.of_ratio(averted[:, number], averted.sum(axis=1))
        yield from source_rows("share", factor, record.outcome, shares)
