"""The stored results, cut into the pieces that findings and charts ask for."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.model.sections.experiments import BASELINE
from wavebreak.report import formats, palette
from wavebreak.report.comparisons import Comparison, compare, observed_periods
from wavebreak.report.daily_means import daily_means
from wavebreak.report.labels import Labels
from wavebreak.report.scale import Unit
from wavebreak.results.files import safe_name
from wavebreak.results.manifest import ExperimentRecord
from wavebreak.results.stored import StoredResults
from wavebreak.results.summary import WEEK, from_runs, summary_of
from wavebreak.study import outbreaks, totals
from wavebreak.study.doubt import Estimate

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
        self.is_ensemble_fit = self.manifest.fit.get("method") == "ensemble"

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        frame = self.stored.table(table)
        if frame.empty and table in ("totals", "outbreaks", "outbreak_runs"):
            frame = self._lacking_tables[table]
        if frame.empty:
            return frame
        matches = [(frame[column] == value).to_numpy() for column, value in wanted.items()]
        return frame[np.logical_and.reduce(matches)] if matches else frame

    @functools.cached_property
    def _lacking_tables(self) -> dict[str, pd.DataFrame]:
        return totals.for_first_release(self.stored)

    def _read_summary(self, scenario: str, by_day: bool) -> tuple[dict[Any, Any], dict[str, Any]]:
        """The rows of each series, and the columns as arrays, which are much quicker to cut."""
        read = functools.partial(from_runs, by_day=True) if by_day else summary_of
        summary = read(self.stored, scenario, by_group=scenario == self.main)
        columns: dict[str, Any] = {
            name: summary[name].to_numpy(float) for name in ("mean", "low", "high")
        }
        columns |= {"date": summary["date"].to_numpy(), "group": summary["group"].array}
        return summary.groupby(["outcome", "by"]).indices, columns

    def _cut(self, column: str, outcome: str, by: str, scenario: str) -> Any:
        rows, columns = self._summary(scenario, self._is_by_day(outcome))
        return columns[column][rows.get((outcome, by), slice(0))]

    def _is_by_day(self, outcome: str) -> bool:
        return self.label.scale.by_day and self.manifest.outcomes.get(outcome) == "flow"

    def factors(self, unit: Unit, outcome: str, by: str, groups: Any, scenario: str = "") -> Any:
        """From the summary's unit. A group's count is its rate times its own people."""
        if by == "all" or not self.label.scale.counts or unit.is_share:
            return unit.factor
        if self.manifest.outcomes.get(outcome) == "ratio":
            return unit.factor
        people = [self.manifest.people_in(by, group, scenario) for group in groups]
        return unit.factor * np.array(people) / self.manifest.people

    def simulated(self, outcome: str, by: str = "all", scenario: str | None = None) -> pd.DataFrame:
        """Date, group, value, low and high, in the unit that is shown."""
        key = (outcome, by, self.main if scenario is None else scenario)
        groups = self._cut("group", *key)
        factor = self.factors(self.label.unit(outcome), outcome, by, groups, key[2])
        band = factor if self.has_intervals else np.nan
        return pd.DataFrame(
            {
                **{"date": self._cut("date", *key), "group": groups},
                "value": self._cut("mean", *key) * factor,
                **{name: self._cut(name, *key) * band for name in ("low", "high")},
            },
            copy=False,
        )

    @functools.cached_property
    def totals(self) -> dict[tuple[str, str], Estimate]:
        """In real people, by scenario and outcome."""
        rows: list[Any] = list(self.rows("totals").itertuples())
        return {(row.scenario, row.outcome): (row.value, row.low, row.high) for row in rows}

    @functools.cached_property
    def heaps(self) -> dict[str, float]:
        """For scenarios whose runs fall into two heaps, the most infections in the lower one."""
        scale = self.manifest.represents / self.manifest.people
        sizes = self.rows("outbreak_runs").groupby("scenario", sort=False)["size"]
        gaps = {
            str(name): (own, outbreaks.gap_between_heaps(own.to_numpy() / scale))
            for name, own in sizes
        }
        return {
            name: own[own < scale * sum(gap) / 2].max() for name, (own, gap) in gaps.items() if gap
        }

    @functools.cached_property
    def targets(self) -> dict[Any, pd.DataFrame]:
        """What was observed, by outcome and breakdown."""
        rows = self.stored.table("inputs/observed")
        return dict(list(rows.groupby(["outcome", "by"], sort=False))) if len(rows) else {}

    def observed(self, outcome: str, by: str = "all") -> pd.DataFrame:
        rows = self.targets[outcome, by]
        if self._is_by_day(outcome):  # The mean of each period, at its middle.
            rows = observed_periods(self.stored)
            rows = rows[(rows["outcome"] == outcome) & (rows["by"] == by)]
            middle = (rows["start"] + (rows["end"] - rows["start"]) / 2).dt.floor("D")
            rows = rows.assign(date=middle, value=rows["value"] * WEEK)
        factor = self.factors(self.label.unit(outcome), outcome, by, rows["group"])
        return rows[["date", "group"]].assign(value=rows["value"] * factor)

    @functools.cached_property
    def capacities(self) -> dict[Any, pd.DataFrame]:
        rows = self.rows("inputs/schedules", kind="capacity")
        if rows.empty:
            return {}
        rows = rows.assign(value=rows["value"] * self.label.scale.factor)
        return dict(list(rows.groupby("name", sort=False)))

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
        return compare(self.stored, self.main, daily_means(self.stored, self.main, self.targets))

    @property
    def covered(self) -> str:
        """What the intervals cover."""
        manifest = self.manifest
        shared = "" if manifest.own_populations else ", in one population that all runs share"
        if not manifest.members:
            return f"the simulation's own chance{shared}"
        people = formats.number(manifest.represents if manifest.repeats else manifest.people)
        source = "drawn from the priors" if manifest.members_from == "priors" else "of the table"
        source = "of the fit" if self.is_ensemble_fit else source
        return (
            f"doubt about the parameters, from {formats.counted(self.members_used, 'member')} "
            f"{source}, and chance among {people} people{shared}"
        )

    @property
    def members_used(self) -> int:
        return min(self.manifest.members, self.manifest.runs)

    @property
    def intervals(self) -> str:
        """What kind they are."""
        kind = "over members, for" if self.manifest.members else "of the mean, for"
        return f"95% intervals {kind} {self.covered}"

    def probability(self, share: float | None) -> str:
        return formats.MISSING if share is None else formats.probability(share, self.members_used)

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
