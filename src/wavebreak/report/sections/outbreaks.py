"""The distribution of the outbreaks' sizes and lengths."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wavebreak.report import formats, outbreak_tables, palette
from wavebreak.report.drawing import distributions
from wavebreak.report.outbreak_tables import Outbreaks
from wavebreak.report.parts import Chart, Drawing, Section
from wavebreak.report.results_view import MOST_CURVES, ResultsView
from wavebreak.report.scale import Unit

MOST_BINS, MOST_STEPS = 30, 200
OVER, GOING = "Over", "Still going at the end"


def sections(view: ResultsView) -> Iterator[Section]:
    if not outbreak_tables.matter(view):
        return
    outbreaks = Outbreaks(view)
    shown = outbreaks.scenarios[:MOST_CURVES]
    runs = view.rows("outbreak_runs")
    runs = runs[runs["scenario"].isin(shown)]
    note = f"Of {formats.counted(view.manifest.runs, 'run')}{' each' * (len(shown) > 1)}."
    sizes = _histogram(view, runs, "size", "Infections")
    days = _histogram(view, runs, "days", "Days until nobody is infected")
    scaled = f"{note} {sizes.remark}".strip()
    charts = [
        Chart("outbreak_sizes", "How large outbreaks get", sizes, scaled),
        Chart("outbreak_durations", "How long outbreaks last", days, scaled),
    ]
    if len(shown) > 1:
        charts.insert(0, _passing(view, runs, shown, note))
    tables = [*outbreaks.tables(), *outbreaks.means()]
    yield Section("outbreaks", "Outbreaks", outbreaks.definitions, charts, tables)


def _histogram(view: ResultsView, runs: pd.DataFrame, column: str, across: str) -> Drawing:
    least = max((runs[column].max() + 1) / MOST_BINS, 1)
    power = 10 ** math.floor(math.log10(least))
    width = next(step * power for step in (1, 2, 5, 10) if step * power >= least)
    data = pd.DataFrame(
        {
            "panel": runs["scenario"].map(view.scenario_titles),
            "series": np.where(runs["is_over"], OVER, GOING),
            "x": runs[column] // width * width,
            "value": 1 / view.manifest.runs,
        }
    )
    data = data.groupby(["panel", "series", "x"], sort=False, as_index=False).sum()
    if data["panel"].nunique() == 1:
        data = data.drop(columns="panel")
    colours = {OVER: palette.MAIN} | ({} if runs["is_over"].all() else {GOING: palette.WARNING})
    return distributions.binned(data, width, across, Unit("Share of runs", True), colours)


def _passing(view: ResultsView, runs: pd.DataFrame, scenarios: list[str], note: str) -> Chart:
    parts = []
    for name in scenarios:
        sizes = np.sort(runs["size"][runs["scenario"] == name])
        steps = np.unique(np.r_[0, sizes])
        steps = steps[np.unique(np.linspace(0, len(steps) - 1, MOST_STEPS).round().astype(int))]
        share = 1 - np.searchsorted(sizes, steps, side="right") / len(sizes)
        parts.append(
            pd.DataFrame({"series": view.scenario_titles[name], "x": steps, "value": share})
        )
    unit = Unit("Share of runs with more", True)
    drawing = distributions.steps(pd.concat(parts), "Infections", unit, view.legend(scenarios))
    note += "" if runs["is_over"].all() else " Some are still going at the end."
    return Chart("outbreak_chances", "The chance of passing each size", drawing, note)
