"""The stored results, cut into the pieces that findings and charts ask for."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wavebreak.model.questions import BASELINE
from wavebreak.report import palette
from wavebreak.report.labels import Labels
from wavebreak.results.files import safe_name
from wavebreak.results.manifest import ExperimentRecord
from wavebreak.results.stored import StoredResults

MOST_CURVES = 9


class Source:
    def __init__(self, stored: StoredResults) -> None:
        self.stored, self.manifest = stored, stored.manifest
        self.label = Labels(self.manifest)
        self.main = next(iter(self.manifest.scenarios))
        self.scenario_titles = self.label.distinct(self.manifest.scenarios)
        self.has_intervals = self.manifest.runs > 1

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        frame = self.stored.table(table)
        if frame.empty:
            return frame
        matches = [(frame[column] == value).to_numpy() for column, value in wanted.items()]
        return frame[np.logical_and.reduce(matches)] if matches else frame

    @functools.cached_property
    def _summary_rows(self) -> dict:
        summary = self.stored.table("summary")
        return summary.groupby(["scenario", "outcome", "by"]).indices if len(summary) else {}

    def simulated(self, outcome: str, by: str = "all", scenario: str | None = None) -> pd.DataFrame:
        """Date, group, value, low and high, in the unit that is shown."""
        rows = self._summary_rows.get((self.main if scenario is None else scenario, outcome, by))
        if rows is None:
            return pd.DataFrame(columns=["date", "group", "value", "low", "high"])
        part, factor = self.stored.table("summary").iloc[rows], self.label.unit(outcome).factor
        band = factor if self.has_intervals else np.nan
        return pd.DataFrame(
            {
                "date": part["date"].to_numpy(),
                "group": part["group"].array,
                "value": part["mean"].to_numpy(float) * factor,
                "low": part["low"].to_numpy(float) * band,
                "high": part["high"].to_numpy(float) * band,
            }
        )

    def observed(self, outcome: str, by: str = "all") -> pd.DataFrame:
        rows = self.rows("inputs/observed", outcome=outcome, by=by)
        if rows.empty:
            return rows
        factor = self.label.unit(outcome).factor
        return rows[["date", "group"]].assign(value=rows["value"] * factor)

    def happens(self, outcome: str, by: str = "all") -> bool:
        return bool((self.simulated(outcome, by)["value"] > 0).any())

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
    return f"experiment-{safe_name(experiment)}"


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
