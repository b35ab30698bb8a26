"""What is uncertain, how likely each answer is, and where the doubt comes from."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import bars
from wavebreak.report.findings.doubt import chances_of_no_bed, probabilities
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import ResultsView, curves_of
from wavebreak.report.scale import Unit
from wavebreak.results.manifest import ExperimentRecord
from wavebreak.study.doubt_sources import UNEXPLAINED

MOST_ROWS, MOST_PARTS = 40, 9
OTHERS, REST = "Other parameters", "Chance or unexplained"


def sections(view: ResultsView) -> Iterator[Section]:
    if not view.manifest.members:
        return
    rows = view.rows("doubt_sources", result="total", name=view.main)
    if len(rows):
        rows = rows.assign(label=rows["outcome"].map(view.label.outcome))
    chart = _sources(view, "doubt", rows)
    introduction = (
        "Each run has the values of one member: one guess at all the uncertain numbers. "
        f"Intervals cover {view.covered}."
    )
    yield Section(
        "doubt", "How sure this is", introduction, [*chart], [*_beds(view), *_uncertain(view)]
    )


def sources_chart(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Chart]:
    is_split = record.type == "shapley"
    rows = view.rows("doubt_sources", experiment=name, result="share" if is_split else "change")
    if len(rows):
        titles = {one: f"Effect of {view.quoted(one)}" for one in curves_of(record)}
        if is_split:
            titles = {one: f"Share of “{view.label(one)}”" for one in record.factors}
        rows = rows.assign(label=rows["name"].map(titles)).dropna(subset="label")
        yield from _sources(view, f"doubt_{name}", rows)


def _sources(view: ResultsView, name: str, rows: pd.DataFrame) -> Iterator[Chart]:
    if rows.empty:
        return
    # A parameter has one colour in the whole report.
    sums = view.rows("doubt_sources").groupby("parameter")["share"].sum().drop(UNEXPLAINED)
    titles = {one: view.label.parameter(str(one)) for one in sums.nlargest(MOST_PARTS).index}
    colours = palette.for_parts(titles.values()) | {OTHERS: palette.MUTED, REST: palette.FAINT}
    data = rows.assign(
        series=rows["parameter"].map(titles | {UNEXPLAINED: REST}).fillna(OTHERS),
        value=rows["share"],
    )
    data = data.groupby(["label", "series"], sort=False)["value"].sum().reset_index()
    colours = {title: one for title, one in colours.items() if title in set(data["series"])}
    drawing = bars.stacked_rows(data, Unit("Share of the variance over members", True), colours)
    note = "A parameter is named only if it explains more than the best of so many would by luck."
    if len(colours) == 1:
        note = f"All of it: {formats.in_sentence(next(iter(colours)))}. {note}"
    yield Chart(name, "Where the doubt comes from", drawing, note)


def pairs_table(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Table]:
    if not (fewest := probabilities(view, "fewest", experiment=name)):
        return
    shown = curves_of(record)
    beaten = {one: probabilities(view, "fewer", experiment=name, versus=one) for one in shown}
    rivals = [one for one in shown if len(beaten[one].keys() & shown) == len(shown) - 1]
    yield Table(
        f"The probability that a scenario has fewer {view.label.counted(record.outcome)} than …",
        ["Scenario", *(view.scenario_titles[one] for one in rivals), "All others"],
        [
            [
                view.scenario_titles[one],
                *(view.probability(beaten[rival].get(one)) for rival in rivals),
                view.probability(fewest[one]),
            ]
            for one in shown
        ],
        "Scenarios are compared member by member. "
        "A tie is not fewer, but under “All others” it is shared.",
    )


def _beds(view: ResultsView) -> Iterator[Table]:
    if any(probabilities(view, "beds_run_out").values()):
        rows = [[view.scenario_titles[name], one] for name, one in chances_of_no_bed(view).items()]
        note = "That somebody finds no bed, on any day."
        yield Table(
            "The probability that beds run out", ["Scenario", "Probability"], rows[:MOST_ROWS], note
        )


def _uncertain(view: ResultsView) -> Iterator[Table]:
    rows: list[Any] = list(view.rows("inputs/uncertain").itertuples())
    if rows and not view.is_ensemble_fit:
        yield Table(
            "The uncertain numbers",
            ["Parameter", "Mean", "95% of the members", "From"],
            [
                [
                    *(view.label.parameter(row.parameter), formats.number(row.mean)),
                    formats.span(row.low, row.high),
                    f"Its prior: {row.prior}" if row.origin == "prior" else "The members' table",
                ]
                for row in rows[:MOST_ROWS]
            ],
            f"The first {MOST_ROWS} of {len(rows):,}." * (len(rows) > MOST_ROWS),
        )
