"""A section for each experiment, and one for scenarios that were run without any."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import bars, points
from wavebreak.report.drawing.curves import curves
from wavebreak.report.findings.effects import changes, effects_of
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import MOST_CURVES, ResultsView, curves_of, section_key
from wavebreak.report.scale import Unit
from wavebreak.report.sections import costs, doubt, frontier
from wavebreak.report.sections.outcomes import interval_note, runs_note, scenario_curves
from wavebreak.results.manifest import ExperimentRecord
from wavebreak.results.summary import WEEK

MOST_BARS = 24
TABLED = ("infections", "recorded_cases", "deaths", "r_t")
INTRODUCTIONS = {
    "comparison": "Each scenario is compared with {versus}, from {period}.",
    "sweep": "Each setting is compared with {versus}, from {period}.",
    "shapley": "The factors are switched off in every combination, from {period}. A factor's "
    "share is what it adds on average over all orders of switching them on: its Shapley value.",
}


def sections(view: ResultsView) -> Iterator[Section]:
    for name, record in view.manifest.experiments.items():
        if record.type == "frontier":
            yield frontier.section(view, name, record)
            continue
        shown = curves_of(record)
        charts = [
            *_sweep(view, name, record),
            scenario_curves(view, f"scenarios_{name}", record.outcome, shown, record.start),
            *_shapley(view, name, record),
            *_effects(view, name, record),
            *doubt.sources_chart(view, name, record),
            *costs.chart(view, name, record),
        ]
        tables = [
            *_effects_table(view, name, record),
            *doubt.pairs_table(view, name, record),
            *costs.table(view, name, record),
        ]
        introduction = INTRODUCTIONS[record.type].format(
            versus=view.quoted(record.versus), period=formats.period(record.start, record.end)
        )
        if len(shown) < (count := len({record.versus, *record.scenarios})):
            introduction += f" Curves and costs are drawn for {len(shown)} of {count:,} scenarios."
        yield Section(section_key(name), view.label(name), introduction, charts, tables)
    if len(loose := view.loose_scenarios) > 1:
        shown, start = loose[:MOST_CURVES], view.manifest.start
        charts = [
            scenario_curves(view, name, outcome, shown, start)
            for name, outcome in (
                ("scenarios", "infections"),
                ("cases_by_scenario", "recorded_cases"),
            )
        ]
        charts = [
            one for one in charts if one.name == "scenarios" or one.drawing.data["value"].any()
        ]
        introduction = "An experiment of the type “comparison” would give their differences."
        if len(loose) > len(shown):
            introduction += f" These are the first {len(shown)} of {len(loose):,}."
        yield Section("scenarios", "Scenarios", introduction, charts)


def _effects(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Chart]:
    rows, note = effects_of(view, name, record), interval_note(view)
    if len(rows) > MOST_BARS:
        note += f" The extremes of {len(rows):,} scenarios."
        rows = pd.concat([rows.head(MOST_BARS // 2), rows.tail(MOST_BARS // 2)])
    if rows.empty:
        return
    data = rows.assign(
        label=rows["scenario"].map(view.scenario_titles),
        value=rows["change"],
        text=rows["change"].map(formats.change),
        high=rows["high"].replace(math.inf, math.nan),
    )[["label", "value", "low", "high", "text"]]
    unit = Unit(f"Change from {view.quoted(record.versus)}", True)
    drawing = bars.intervals(data, unit, view.legend(list(rows["scenario"])))
    title = f"Change in {view.label.counted(record.outcome)}"
    period = formats.period(record.start, record.end)
    yield Chart(f"effects_{name}", title, drawing, f"From {period}. {note}")


def _effects_table(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Table]:
    rows = changes(view, experiment=name)
    present = set(rows["outcome"])
    outcomes = [one for one in dict.fromkeys([record.outcome, *TABLED]) if one in present]
    cells = {
        (row.scenario, row.outcome): formats.change(row.change)
        + formats.bracketed(row.low, row.high, formats.change)
        for row in list[Any](rows.itertuples())
    }
    scenarios = list(effects_of(view, name, record)["scenario"])
    note = interval_note(view, "Brackets")
    if len(scenarios) > MOST_BARS:
        note += f" The first {MOST_BARS} of {len(scenarios):,}; effects.csv has all."
    if scenarios:
        yield Table(
            f"Change from {view.quoted(record.versus)}",
            ["Scenario", *map(view.label.outcome, outcomes)],
            [
                [
                    view.scenario_titles[scenario],
                    *(cells.get((scenario, outcome), formats.MISSING) for outcome in outcomes),
                ]
                for scenario in scenarios[:MOST_BARS]
            ],
            note,
        )


def _shapley(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Chart]:
    shares = view.rows("shapley", experiment=name)
    if record.type != "shapley" or shares["share"].isna().all():
        return
    titles, counted = view.label.distinct(record.factors), view.label.outcome(record.outcome)
    colours = {titles[factor]: one for factor, one in view.factor_colours(record).items()}
    days = view.rows("shapley_daily", experiment=name)
    is_flow, averted = view.manifest.outcomes[record.outcome] == "flow", days["averted"]
    if is_flow and view.label.scale.by_day:
        averted = WEEK * days.groupby("factor")["cumulative"].diff().fillna(days["cumulative"])
    unit = view.label.scale.of_people(is_flow=is_flow)
    data = days.assign(series=days["factor"].map(titles), value=averted * unit.factor)
    drawing = curves(data[["date", "series", "value"]], unit, colours, stacked=True)
    note = f"Below zero, a factor adds to them. {runs_note(view, bands=False)}"
    yield Chart(f"shapley_{name}", f"{counted} averted by each factor", drawing, note)
    data = shares.assign(
        label=shares["factor"].map(titles),
        value=shares["share"],
        text=shares["share"].map(formats.percent),
    )[["label", "value", "low", "high", "text"]].sort_values("value", ascending=False)
    drawing = bars.intervals(data, Unit("Share of the joint effect", True), colours)
    yield Chart(f"shares_{name}", "Each factor's share", drawing, interval_note(view))


def _sweep(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Chart]:
    if record.type != "sweep":
        return
    rows = view.rows("sweep", experiment=name)
    # The manifest has each setting with its type, which a shared column of text has lost.
    levers = list(record.settings[0])
    first, *second = ([one[lever] for one in record.settings] for lever in levers)
    is_numeric = all(type(one) in (int, float) for one in first)
    data = pd.DataFrame(
        {
            "x": first if is_numeric else [view.label(str(one)) for one in first],
            "series": [view.label.setting(levers[1], one) for one in second[0]]
            if second
            else "All",
            "value": rows["value"].to_numpy(),
            "low": rows["value_low"].clip(lower=0).to_numpy(),
            "high": rows["value_high"].to_numpy(),
        }
    )
    counted = formats.capitalised(view.label.counted(record.outcome))
    across, unit = view.label(levers[0]), view.label.scale.of_total(counted)
    data[["value", "low", "high"]] *= unit.factor
    note = f"From {formats.period(record.start, record.end)}."
    if data["series"].nunique() > len(palette.COLOURS):
        cells = data.assign(x=data["x"].astype(str), y=list(map(str, second[0])))
        drawing = bars.heatmap(cells[["x", "y", "value"]], across, view.label(levers[1]), unit)
    else:
        drawing = points.connected(data, across, unit, palette.in_turn(data["series"].unique()))
        note += f" {interval_note(view)}"
    by = formats.listed([formats.in_sentence(view.label(lever)) for lever in levers])
    yield Chart(f"sweep_{name}", f"{counted} by {by}", drawing, note)
