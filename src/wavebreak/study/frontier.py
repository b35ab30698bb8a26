"""Searches mixes of levers for those that nothing beats on both cost and infections."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.engine.series import BatchTable
from wavebreak.model import limits
from wavebreak.population.build import prepare
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore
from wavebreak.selection.trait import Array
from wavebreak.study import probabilities
from wavebreak.study.doubt import Doubt
from wavebreak.study.doubt_sources import Sources
from wavebreak.study.effects import cost_per_head, level_with_interval, source_rows, total
from wavebreak.study.experiments import Plan, describe
from wavebreak.study.runner import Runner
from wavebreak.study.scenarios import identity

Point = tuple[int, ...] | None  # The position of each lever, or None for the reference.
# By point: the outcome of each run, and each item's cost in each run.
Measured = dict[Point, tuple[Array, Array]]
FRESH_RUNS_FROM = limits.RUNS
PRICE_FACTORS = (0.1, 0.3, 1.0, 3.0, 10.0)


def unbeaten(costs: Array, harms: Array) -> list[int]:
    """The positions on the frontier, from the cheapest on."""
    front: list[int] = []
    for position in np.lexsort((harms, costs)).tolist():
        if not front or harms[position] < harms[front[-1]]:
            front.append(position)
    return front


def _summed(by_item: Array) -> Array:
    return np.asarray(np.atleast_2d(by_item).sum(axis=0))


class Search:
    def __init__(
        self, name: str, plan: Plan, manifest: Manifest, runner: Runner, store: RunStore
    ) -> None:
        self.name, self.plan, self.manifest, self.runner = name, plan, manifest, runner
        self.record = manifest.experiments[name]
        self.experiment = plan.definition.spec.experiments[name]
        self.shape = [len(lever.settings) for lever in self.experiment.levers.values()]
        self.store, self.doubt = store, Doubt.of(manifest)
        self.tried: Measured = {}

    def tables(self) -> dict[str, pd.DataFrame]:
        budget, runs = self.experiment.candidates, range(self.manifest.runs)
        points: list[Point] = [None, *self._first_points(budget)]
        while points:
            self.tried |= self._measure(points, runs, "searching")
            room = budget + 1 - len(self.tried)
            points = self._neighbours()[: min(room, max(budget // 6, 1))]
        cheapest = {
            (item, factor): self._cheapest_match(number, factor)
            for number, item in enumerate(self.manifest.prices)
            for factor in PRICE_FACTORS
        }
        # The best of many noisy points looks better than it is, so they are run again.
        finalists = list(dict.fromkeys([None, *self._front(), *cheapest.values()]))
        members, repeats = self.manifest.members, self.manifest.repeats
        first = FRESH_RUNS_FROM + -FRESH_RUNS_FROM % (members or 1)  # It has the first member.
        fresh = self._measure(finalists, range(first, first + len(runs)), "confirming")
        again = self.tried
        if repeats:
            again = self._measure(list(self.tried), range(members, members + repeats), "repeating")
        rows = [
            *self._rows(self.tried, again, "search"),
            *self._rows(fresh, self.tried, "confirmed"),
        ]
        by_price = [
            self._price_row(item, factor, point, fresh)
            for (item, factor), point in cheapest.items()
        ]
        found = {"frontier": rows, "frontier_prices": by_price}
        found["doubt_sources"] = [*self._sources(fresh)]
        return {name: pd.DataFrame(table) for name, table in found.items() if table}

    def _sources(self, fresh: Measured) -> Iterator[dict[str, Any]]:
        """Of each finalist's change from the reference. Its runs in the search are the repeats."""
        sources = Sources.of(self.manifest, prepare(self.plan.definition, None))
        if sources is None:
            return
        harms = {
            point: np.r_[harm, self.tried[point][0][: self.manifest.repeats]]
            for point, (harm, _) in fresh.items()
        }
        for point in filter(None, harms):
            shares = sources.of_ratio(harms[point], harms[None])
            for row in source_rows("change", self._label(point), self.record.outcome, shares):
                yield {"experiment": self.name, **row}

    def _first_points(self, budget: int) -> list[Point]:
        """All mixes if the budget allows, and otherwise half the budget, spread evenly."""
        if math.prod(self.shape) <= budget:
            return list(itertools.product(*map(range, self.shape)))
        from scipy.stats import qmc

        spread = (
            qmc.Halton(len(self.shape), scramble=False).random(max(budget // 2, 1)) * self.shape
        )
        return list(dict.fromkeys(map(tuple, spread.astype(int).tolist())))

    def _neighbours(self) -> list[Point]:
        """Untried mixes one step from the frontier, first where it is as good as the reference."""
        goal = self.tried[None][0].mean()
        front = sorted(self._front(), key=lambda point: abs(self.tried[point][0].mean() - goal))
        steps = (
            (*point[:lever], point[lever] + step, *point[lever + 1 :])
            for point in front
            if point is not None
            for lever in range(len(self.shape))
            for step in (-1, 1)
            if 0 <= point[lever] + step < self.shape[lever]
        )
        return [point for point in dict.fromkeys(steps) if point not in self.tried]

    def _front(self, measured: Measured | None = None) -> list[Point]:
        measured = measured or self.tried
        points = [point for point in measured if point is not None]
        harms = np.array([measured[point][0].mean() for point in points])
        costs = np.array([measured[point][1].sum(axis=0).mean() for point in points])
        return [points[position] for position in unbeaten(costs, harms)]

    def _weights(self, item: int, factor: float) -> Array:
        return np.where(np.arange(len(self.manifest.prices)) == item, factor, 1.0)

    def _cheapest_match(self, item: int, factor: float) -> Point:
        """The cheapest mix that does no worse than the reference, with one price changed."""
        matching = [
            point
            for point, one in self.tried.items()
            if one[0].mean() <= self.tried[None][0].mean()
        ]
        return min(
            matching, key=lambda point: (self._weights(item, factor) @ self.tried[point][1]).mean()
        )

    def _setting(self, point: tuple[int, ...]) -> dict[str, Any]:
        return {
            name: lever.settings[at]
            for (name, lever), at in zip(self.experiment.levers.items(), point, strict=True)
        }

    def _label(self, point: Point) -> str:
        return self.record.versus if point is None else describe(self._setting(point))

    def _measure(self, points: list[Point], runs: Iterable[int], step: str) -> Measured:
        timelines = [
            self.plan.declared(self.record.versus)
            if point is None
            else self.plan.with_levers(self.name, self._setting(point))
            for point in points
        ]
        keys = [identity(versions) for versions in timelines]
        wanted = {
            run: {
                key: one
                for key, one in zip(keys, timelines, strict=True)
                if not self.store.has(key, run)
            }
            for run in runs
        }
        self.runner.run(wanted, self._keep_totals, f"{self.name}: {step}")
        measured = {}
        for point, key in zip(points, keys, strict=True):
            stored = self.store.read(key, wanted, self.manifest.dates)
            harm = total(self.manifest, stored, (self.record.outcome, "all", "all"), self.record)
            measured[point] = (
                harm,
                np.array(list(cost_per_head(self.manifest, stored, self.record).values())),
            )
        return measured

    def _keep_totals(self, key: str, table: BatchTable) -> None:
        rows = [row for row, series in enumerate(table.series) if series[1] == "all"]
        totals = [table.series[row] for row in rows]
        self.store.write_batch(key, table.runs, table.start, totals, table.values[:, rows])

    def _rows(self, measured: Measured, again: Measured, stage: str) -> list[dict[str, Any]]:
        """`again` has other runs of the same members."""
        doubt, front, count = self.doubt, self._front(measured), self.manifest.repeats
        # [run, point]
        harms, costs = (
            np.column_stack(
                [
                    np.r_[_summed(measured[point][part]), _summed(again[point][part])[:count]]
                    for point in measured
                ]
            )
            for part in (0, 1)
        )
        rows = [
            {
                **{"experiment": self.name, "mix": self._label(point), "stage": stage},
                **{"is_reference": point is None, "on_frontier": point in front},
                **level_with_interval(doubt, "value", harm, 1e5 / self.manifest.people),
                **level_with_interval(doubt, "cost", cost),
                "covers": doubt.covers,
            }
            for point, harm, cost in zip(measured, harms.T, costs.T, strict=True)
        ]
        if doubt.members:
            for row, holds, wins in zip(
                rows, *probabilities.of_mixes(doubt, harms, costs), strict=True
            ):
                row |= {"holds": holds, "cheapest": wins}
        return rows

    def _price_row(self, item: str, factor: float, point: Point, fresh: Measured) -> dict[str, Any]:
        weights = self._weights(list(self.manifest.prices).index(item), factor)
        return {
            **{
                "experiment": self.name,
                "item": item,
                "price": factor * self.manifest.prices[item],
                "price_factor": factor,
            },
            **{
                "mix": self._label(point),
                "cost": (weights @ fresh[point][1]).mean(),
                "versus_cost": (weights @ fresh[None][1]).mean(),
            },
            **{"value": fresh[point][0].mean(), "versus_value": fresh[None][0].mean()},
        }
