"""The stored figures on outbreaks, as the findings and the section both show them."""

import functools
from collections.abc import Collection, Iterator
from typing import Any

from wavebreak.model.outcomes import INFECTIONS_ENDED
from wavebreak.report import formats
from wavebreak.report.parts import Table
from wavebreak.report.results_view import ResultsView
from wavebreak.results.repeats import excess_of_chance

MOST_ROWS, ENOUGH_RUNS = 24, 20


def matter(view: ResultsView) -> bool:
    """Whether they were asked for, or chance decides how a run turns out."""
    output = view.manifest.model.get("output", {})
    if output.get("outbreak_sizes") or output.get("large_outbreak"):
        return True
    # That a strong measure ends the epidemic among few simulated people says nothing of the real.
    telling = [view.main] if excess_of_chance(view.manifest) else list(view.manifest.scenarios)
    if view.heaps.keys() & telling:
        return True
    rows = view.rows("outbreaks", measure="died_out")
    shares = rows["value"][rows["scenario"].isin(telling)]
    if not view.happens("infections") and shares.min() == 1:
        return False
    is_small = view.label.scale.counts
    return view.manifest.runs >= ENOUGH_RUNS and (is_small or bool(shares.max() > 0))


def whole(value: float, *, finer: int = 0) -> str:
    return formats.number(round(value, finer), 4, finer=finer)


class Outbreaks:
    def __init__(self, view: ResultsView) -> None:
        self._view = view
        self.scenarios = list(view.manifest.scenarios)[:MOST_ROWS]
        self._rows: dict[tuple[str, str], dict[Any, Any]] = {}
        for row in list[Any](view.rows("outbreaks").fillna({"at": -1}).itertuples()):
            self._rows.setdefault((row.scenario, row.measure), {})[row.at] = row
        self.limit = self.row(view.main, "large").at
        self.named = list(self._rows.get((view.main, "more_than"), ()))

    def row(self, scenario: str, measure: str, at: float | None = None) -> Any:
        rows = self._rows[scenario, measure]
        return next(iter(rows.values())) if at is None else rows[at]

    @property
    def chances(self) -> dict[str, tuple[str, float | None]]:
        """The measure behind each title."""
        found: dict[str, tuple[str, float | None]] = {"Dies out": ("died_out", None)}
        if not self.named:
            found[f"{whole(self.limit)} or more"] = ("large", None)
        found |= {f"More than {whole(size)}": ("more_than", size) for size in self.named}
        if any(self.row(name, "still_going").value for name in self.scenarios):
            found["Still going"] = ("still_going", None)
        return found

    @property
    def definitions(self) -> str:
        manifest = self._view.manifest
        text = (
            f"An outbreak dies out if it ends with fewer than {whole(self.limit)} infections. "
            "Those who are infected before the start are not counted"
        )
        ended = INFECTIONS_ENDED.name in manifest.outcomes
        text += ", nor are infections that a dose or treatment ends" * ended + "."
        if (scale := manifest.represents / manifest.people) > 1.01:
            text += (
                f" Each simulated person stands for {formats.number(scale)}, so chance plays a "
                "larger part here than in the real population."
            )
        return text

    def tables(self) -> Iterator[Table]:
        view, chances = self._view, self.chances
        is_open = "Still going" in chances
        note = "Brackets are 95% intervals of the share, which narrow with more runs."
        note = note * view.has_intervals + (
            " Where outbreaks are still going at the end, “≥” marks what may yet rise." * is_open
        )
        yield self._table(
            "Share of the runs, by their infections",
            {title: functools.partial(self._share, *one) for title, one in chances.items()},
            note.strip(),
        )
        yield self._table(
            "Size and length of the outbreaks",
            {
                "Infections": functools.partial(self._middle, "size_percentile"),
                "Days": functools.partial(self._middle, "days_percentile"),
            },
            "The median, and in brackets the range of 9 runs in 10.",
        )
        compared = [name for name in self.scenarios if self.row(name, "large").versus]
        if compared:
            yield self._differences(compared)

    def means(self, but: Collection[str] = ()) -> Iterator[Table]:
        """Of the outcomes that are summed over the whole period."""
        view, totals = self._view, self._view.totals

        def cell(outcome: str, scenario: str) -> str:
            mean, low, high = totals[scenario, outcome]
            form = formats.count_like(mean)
            return form(mean) + formats.bracketed(low, high, form) if mean else "0"

        cells = {
            formats.capitalised(view.label.counted(outcome)): functools.partial(cell, outcome)
            for (_, outcome), (mean, *_) in totals.items()
            if mean and outcome not in but
        }
        kind = "over members" if view.manifest.members else "of the mean"
        if cells:
            note = f"Brackets are 95% intervals {kind}." * view.has_intervals
            yield self._table("Means over all runs, small and large", cells, note)

    def _table(self, title: str, cells: dict[str, Any], note: str, names: Any = None) -> Table:
        titles, count = self._view.scenario_titles, len(self._view.manifest.scenarios)
        if count > MOST_ROWS:
            note += f" The first {MOST_ROWS} of {count:,} scenarios; outbreaks.csv has all."
        rows = [
            [titles[name], *(cell(name) for cell in cells.values())]
            for name in names or self.scenarios
        ]
        return Table(title, ["Scenario", *cells], rows, note)

    def _share(self, measure: str, at: float | None, scenario: str) -> str:
        row = self.row(scenario, measure, at)
        interval = formats.bracketed(row.low, row.high, formats.percent)
        return "≥" * (row.undecided > 0) + formats.percent(row.value) + interval

    def _middle(self, measure: str, scenario: str) -> str:
        middle, low, high = (
            "≥" * (row.undecided > 0) + whole(row.value)
            for row in (self.row(scenario, measure, at) for at in (50, 5, 95))
        )
        return middle if low == high else f"{middle} ({low} to {high})"

    def _differences(self, scenarios: list[str]) -> Table:
        def cell(measure: str, at: float | None, scenario: str) -> str:
            row = self.row(scenario, measure, at)
            factor = 1 if measure.startswith("mean") else 100
            value, low, high = (
                factor * one for one in (row.difference, row.difference_low, row.difference_high)
            )
            return formats.signed(value) + formats.bracketed(low, high, formats.signed)

        measures = {title: one for title, one in self.chances.items() if one[0] != "still_going"}
        measures |= {"Mean infections": ("mean_size", None), "Mean days": ("mean_days", None)}
        cells: dict[str, Any] = {
            title: functools.partial(cell, *one) for title, one in measures.items()
        }
        versus = {name: self._view.quoted(self.row(name, "large").versus) for name in scenarios}
        title = f"Difference from {versus[scenarios[0]]}, run by run"
        if len(set(versus.values())) > 1:
            title, cells = "Differences, run by run", {"From": versus.get} | cells
        note = "Shares differ by percentage points."
        note += " Brackets are 95% intervals of the mean difference." * self._view.has_intervals
        return self._table(title, cells, note, scenarios)
