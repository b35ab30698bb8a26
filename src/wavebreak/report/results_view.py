"""The stored results, cut into the pieces that findings and charts ask for."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.model.sections.experiments import BASELINE
from wavebreak.report import palette
from wavebreak.report.comparisons import Comparison, compare
from wavebreak.report.labels import Labels
from wavebreak.report.run_totals import RunTotals
from wavebreak.results.files import safe_name
from wavebreak.results.manifest import ExperimentRecord
from wavebreak.results.stored import StoredResults
from wavebreak.results.summary import summary_of

MOST_CURVES = 9
EXPERIMENT = "experiment-"


class ResultsView:
    def __init__(self, stored: StoredResults) -> None:
        self.stored, self.manifest = stored, stored.manifest
        self.label = Labels(self.manifest)
        self.main = next(iter(self.manifest.scenarios))
        self.scenario_titles = self.label.distinct(self.manifest.scenarios)
        self.has_intervals = self.manifest.runs > 1
        self._summary = functools.cache(self._read_summary)
        self.totals = functools.cache(self._read_totals)

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        frame = self.stored.table(table)
        if frame.empty:
            return frame
        matches = [(frame[column] == value).to_numpy() for column, value in wanted.items()]
        return frame[np.logical_and.reduce(matches)] if matches else frame

    def _read_summary(self, scenario: str) -> tuple[dict[Any, Any], dict[str, Any]]:
        """The rows of each series, and the columns as arrays, which are much quicker to cut."""
        summary = summary_of(self.stored, scenario, by_group=scenario == self.main)
        columns: dict[str, Any] = {
            name: summary[name].to_numpy(float) for name in ("mean", "low", "high")
        }
        columns |= {"date": summary["date"].to_numpy(), "group": summary["group"].array}
        return summary.groupby(["outcome", "by"]).indices, columns

    def _cut(self, column: str, outcome: str, by: str, scenario: str) -> Any:
        rows, columns = self._summary(scenario)
        return columns[column][rows.get((outcome, by), slice(0))]

    def _read_totals(self, scenario: str) -> RunTotals:
        return RunTotals(self.stored, scenario, self.targets if scenario == self.main else ())

    def simulated(self, outcome: str, by: str = "all", scenario: str | None = None) -> pd.DataFrame:
        """Date, group, value, low and high, in the unit that is shown."""
        key = (outcome, by, self.main if scenario is None else scenario)
        factor = self.label.unit(outcome).factor
        band = factor if self.has_intervals else np.nan
        return pd.DataFrame(
            {
                **{name: self._cut(name, *key) for name in ("date", "group")},
                "value": self._cut("mean", *key) * factor,
                **{name: self._cut(name, *key) * band for name in ("low", "high")},
            },
            copy=False,
        )

    @functools.cached_property
    def targets(self) -> dict[Any, pd.DataFrame]:
        """What was observed, by outcome and breakdown."""
        rows = self.stored.table("inputs/observed")
        return dict(list(rows.groupby(["outcome", "by"], sort=False))) if len(rows) else {}

    def observed(self, outcome: str, by: str = "all") -> pd.DataFrame:
        rows = self.targets[outcome, by]
        return rows[["date", "group"]].assign(value=rows["value"] * self.label.unit(outcome).factor)

    @functools.cached_property
    def capacities(self) -> dict[Any, pd.DataFrame]:
        rows = self.rows("inputs/schedules", kind="capacity")
        return dict(list(rows.groupby("name", sort=False))) if len(rows) else {}

    def happens(self, outcome: str, by: str = "all") -> bool:
        return bool((self._cut("mean", outcome, by, self.main) > 0).any())

    @functools.cached_property
    def loose_scenarios(self) -> list[str]:
        """Those that no experiment accounts for, after the main one."""
        records = self.manifest.experiments.values()
        used = {self.main, *(name for one in records for name in (one.versus, *one.scenarios))}
        return [self.main, *(name for name in self.manifest.scenarios if name not in used)]

    @functools.cached_property
    def colours(self) -> dict[str, str]:
        charts = [curves_of(record) for record in self.manifest.experiments.values()]
        charts.append(self.loose_scenarios[:MOST_CURVES])
        return palette.for_scenarios(list(self.manifest.scenarios), charts)

    @functools.cached_property
    def comparisons(self) -> list[Comparison]:
        """Each target beside the main scenario."""
        return compare(self.stored, self.main, self.totals(self.main).daily_means)

    @property
    def chance(self) -> str:
        """What the intervals are for."""
        shared = "" if self.manifest.own_populations else ", in one population that all runs share"
        return f"the simulation's own chance{shared}"

    def group_sizes(self, by: str) -> dict[str, int]:
        """In the main scenario."""
        return self.manifest.scenario_groups.get(self.main, self.manifest.groups).get(by, {})

    def legend(self, scenarios: Sequence[str]) -> dict[str, str]:
        return {self.scenario_titles[name]: self.colours[name] for name in scenarios}

    def factor_colours(self, record: ExperimentRecord) -> dict[str, str]:
        """A factor has the colour of the scenario that lacks it."""
        return {
            factor: self.colours[record.scenarios[1 << bit]]
            for bit, factor in enumerate(record.factors)
        }

    @property
    def main_note(self) -> str:
        is_one_of_many = len(self.manifest.scenarios) > 1 or self.main != BASELINE
        return f"The charts show {self.quoted(self.main)}." if is_one_of_many else ""

    def quoted(self, scenario: str) -> str:
        title = self.scenario_titles[scenario]
        return "the baseline" if title == "Baseline" else f"“{title}”"


def section_key(experiment: str) -> str:
    return EXPERIMENT + safe_name(experiment)


def curves_of(record: ExperimentRecord) -> list[str]:
    """The scenarios of an experiment that one chart can hold."""
    others = [name for name in dict.fromkeys(record.scenarios) if name != record.versus]
    if record.type == "shapley":
        singles = [record.scenarios[1 << bit] for bit in range(len(record.factors))]
        chosen = [*singles, record.scenarios[-1]]
        return list(dict.fromkeys([record.versus, *chosen, *others * (len(others) < MOST_CURVES)]))
    if len(others) >= MOST_CURVES:
        others = [others[round(at)] for at in np.linspace(0, len(others) - 1, MOST_CURVES - 1)]
    return [record.versus, *others]
