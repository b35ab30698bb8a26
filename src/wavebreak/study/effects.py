"""What the experiments found: effects, Shapley values, sweeps and costs."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.engine.state import Series
from wavebreak.results.manifest import ExperimentRecord, Manifest
from wavebreak.results.store import Runs
from wavebreak.results.summary import weekly
from wavebreak.selection.trait import Array
from wavebreak.study.statistics import mean_interval, ratio_interval, shapley_values

MAIN_OUTCOMES = ("infections", "recorded_cases", "deaths", "r_t")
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

Row = dict[str, Any]


def is_compared(key: Series, manifest: Manifest) -> bool:
    return key[1] == "all" or (key[0] in MAIN_OUTCOMES and key[1] in manifest.groups)


def daily(runs: Runs, key: Series, record: ExperimentRecord) -> Array:
    """The days of the experiment's window. An outcome that a scenario lacks is zero."""
    values = runs.series.get(key, runs.series["infections", "all", "all"] * 0)
    return values[:, runs.dates.slice_indexer(pd.Timestamp(record.start), pd.Timestamp(record.end))]


def total(manifest: Manifest, runs: Runs, key: Series, record: ExperimentRecord) -> Array:
    """For each run: a count's sum per 100,000, or a ratio's geometric mean."""
    values = daily(runs, key, record)
    if manifest.outcomes[key[0]] != "ratio":
        return values.sum(axis=1) * 1e5 / max(manifest.people_in(*key[1:]), 1)
    with warnings.catch_warnings(action="ignore"):  # Days without a value, or with none infected.
        return np.exp(np.nanmean(np.log(np.where(values > 0, values, np.nan)), axis=1))


def cost_per_head(manifest: Manifest, runs: Runs, record: ExperimentRecord) -> dict[str, Array]:
    return {
        item: price * daily(runs, (item, "all", "all"), record).sum(axis=1) / manifest.people
        for item, price in manifest.prices.items()
    }


def level_with_interval(name: str, values: Array) -> Row:
    """For what cannot be negative."""
    return with_interval(name, np.maximum(mean_interval(values), 0))


def with_interval(name: str, interval: Any) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(float, interval), strict=True))


def tables(manifest: Manifest, runs: Mapping[str, Runs]) -> dict[str, pd.DataFrame]:
    def gathered(make: Any, *types: str) -> pd.DataFrame:
        records = [(name, one) for name, one in manifest.experiments.items() if one.type in types]
        return pd.DataFrame(
            [
                {"experiment": name, **row}
                for name, one in records
                for row in make(manifest, runs, one)
            ]
        )

    effects = gathered(_effects, "comparison", "shapley", "sweep")
    overall = effects[effects["by"] == "all"] if len(effects) else effects
    found = {
        "effects_by_group": effects,
        "shapley_daily": gathered(_shapley_daily, "shapley"),
        "sweep": gathered(_sweep, "sweep"),
    }
    if manifest.prices:
        found["costs"] = gathered(_costs, "comparison", "shapley", "sweep")
        found["cost_effectiveness"] = gathered(
            _cost_effectiveness, "comparison", "shapley", "sweep"
        )
    return {name: table for name, table in found.items() if len(table)} | {
        "effects": overall.reindex(columns=EFFECT_COLUMNS),
        "shapley": gathered(_shapley, "shapley").reindex(columns=SHAPLEY_COLUMNS),
    }


def _compared(record: ExperimentRecord) -> list[str]:
    return [name for name in dict.fromkeys(record.scenarios) if name != record.versus]


def _effects(
    manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord
) -> Iterator[Row]:
    outcomes = (*MAIN_OUTCOMES, record.outcome, *manifest.prices)
    keys = [key for key in runs[record.versus].series if key[0] in outcomes]
    keys.sort(key=lambda key: outcomes.index(key[0]))
    for scenario in _compared(record):
        for key in keys:
            own, other = (
                total(manifest, runs[name], key, record) for name in (scenario, record.versus)
            )
            yield {
                **{
                    "scenario": scenario,
                    "versus": record.versus,
                    "outcome": key[0],
                    "by": key[1],
                    "group": key[2],
                },
                **{"start": pd.Timestamp(record.start), "end": pd.Timestamp(record.end)},
                **dict(
                    zip(
                        ("change", "low", "high"),
                        np.maximum(ratio_interval(own - other, other), -1),
                        strict=True,
                    )
                ),
                **{"value": own.mean(), "versus_value": other.mean()},
                **with_interval("difference", mean_interval(own - other)),
            }


def _contributions(manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord) -> Array:
    """What each factor averts, per 100,000, by run and day."""
    key = (record.outcome, "all", "all")
    # The scenarios are listed by the factors that are off, so backwards by those that are on.
    outcome = np.array([daily(runs[name], key, record) for name in reversed(record.scenarios)])
    return shapley_values(outcome[0] - outcome) * 1e5 / manifest.people


def _shapley(
    manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord
) -> Iterator[Row]:
    averted = _contributions(manifest, runs, record).sum(axis=2)
    for factor, own in zip(record.factors, averted, strict=True):
        share, low, high = ratio_interval(own, averted.sum(axis=0))
        yield {"factor": factor, "share": share, "low": low, "high": high}


def _shapley_daily(
    manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord
) -> Iterator[Row]:
    for factor, own in zip(record.factors, _contributions(manifest, runs, record), strict=True):
        rates = mean_interval(weekly(own) if manifest.outcomes[record.outcome] == "flow" else own)
        sums = mean_interval(own.cumsum(axis=1))
        for day, date in enumerate(pd.date_range(record.start, record.end)):
            yield {
                **{"factor": factor, "date": date},
                **with_interval("averted", (rates[0][day], rates[1][day], rates[2][day])),
                **with_interval("cumulative", (sums[0][day], sums[1][day], sums[2][day])),
            }


def _sweep(manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord) -> Iterator[Row]:
    for scenario, setting in zip(record.scenarios, record.settings, strict=True):
        levers: Row = {}
        for number, (lever, value) in enumerate(setting.items(), start=1):
            levers |= {f"lever_{number}": lever, f"setting_{number}": value}
        outcome = total(manifest, runs[scenario], (record.outcome, "all", "all"), record)
        yield {
            "scenario": scenario,
            **levers,
            "outcome": record.outcome,
            **level_with_interval("value", outcome),
        }


def _costs(manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord) -> Iterator[Row]:
    for scenario in (record.versus, *_compared(record)):
        for item, cost in cost_per_head(manifest, runs[scenario], record).items():
            amount = (
                daily(runs[scenario], (item, "all", "all"), record).sum(axis=1).mean()
                / manifest.people
            )
            yield {
                "scenario": scenario,
                "item": item,
                "amount": amount,
                "price": manifest.prices[item],
                "cost": cost.mean(),
            }


def _cost_effectiveness(
    manifest: Manifest, runs: Mapping[str, Runs], record: ExperimentRecord
) -> Iterator[Row]:
    key = (record.outcome, "all", "all")
    for scenario in _compared(record):
        pair = (runs[scenario], runs[record.versus])
        own_cost, other_cost = (
            np.sum(list(cost_per_head(manifest, one, record).values()), axis=0) for one in pair
        )
        own, other = (total(manifest, one, key, record) for one in pair)
        averted = mean_interval(other - own)
        each = ratio_interval((own_cost - other_cost) * 1e5, other - own)
        yield {
            **{"scenario": scenario, "versus": record.versus, "outcome": record.outcome},
            **with_interval("extra_cost", mean_interval(own_cost - other_cost)),
            **with_interval("averted", averted),
            # A ratio has no bounds if its denominator may be zero.
            **with_interval(
                "cost_per_averted",
                (each[0], np.nan, np.nan) if averted[1] <= 0 <= averted[2] else each,
            ),
        }
