"""The estimates of a fit, and how well each target is met."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import bars
from wavebreak.report.findings.fit import error_in_words, is_pinned_down
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import ResultsView
from wavebreak.report.scale import Unit

STATUS = {
    "identified": "Pinned down",
    "not_identified": "Not pinned down",
    "no_effect": "Changes no target",
}
PERIODS = {"fitted": "Fitted", "not_fitted": "Only shown", "held_out": "After the fit"}
INTERVALS = "95% intervals cover chance and passing misfit, but not a model that is wrong."


def sections(view: ResultsView) -> Iterator[Section]:
    estimates = view.rows("estimates")
    if estimates.empty:
        return
    fit = view.manifest.fit
    until = f" up to {formats.day(pd.Timestamp(fit['until']))}" if fit.get("until") else ""
    introduction = (
        f"The free parameters were fitted to the targets{until}. The search tried "
        f"{formats.counted(fit.get('evaluations', 0), 'point')}, with "
        f"{formats.counted(fit.get('runs', 0), 'run')} each. Charts and errors are from fresh runs."
    )
    tables = [_estimates(view, estimates), *targets_table(view)]
    yield Section("fit", "The fit", introduction, [_within_bounds(view, estimates)], tables)


def _within_bounds(view: ResultsView, rows: pd.DataFrame) -> Chart:
    def placed(column: str) -> pd.Series:
        return (rows[column] - rows["lower_bound"]) / (rows["upper_bound"] - rows["lower_bound"])

    titles = view.label.distinct(rows["parameter"])
    data = pd.DataFrame(
        {
            "label": rows["parameter"].map(titles),
            **{"value": placed("estimate"), "low": placed("low"), "high": placed("high")},
            "text": rows["estimate"].map(formats.number),
        }
    )
    colours = {
        titles[row.parameter]: palette.MAIN if is_pinned_down(row) else palette.GREY
        for row in list[Any](rows.itertuples())
    }
    unit = Unit("Place from the lower bound to the upper", True)
    drawing = bars.intervals(data, unit, colours, as_dots_up_to=1)
    return Chart("estimates", "Estimates within their bounds", drawing, INTERVALS)


def _estimates(view: ResultsView, estimates: pd.DataFrame) -> Table:
    def remarks(row: Any) -> str:
        twins = [view.label(name) for name in row.entangled_with.split(", ") if name]
        verdict = STATUS[
            "not_identified" if row.at_bound and row.status == "identified" else row.status
        ]
        parts = [f"Cannot be told from {formats.listed(twins)}" if twins else verdict]
        return ", ".join(parts + ["at a bound"] * bool(row.at_bound))

    return Table(
        "Estimates",
        ["Parameter", "Estimate", "95% interval", "Start", "Bounds", "Verdict"],
        [
            [
                *(view.label(row.parameter), formats.number(row.estimate)),
                *(formats.span(row.low, row.high), formats.number(row.start)),
                *(formats.span(row.lower_bound, row.upper_bound), remarks(row)),
            ]
            for row in list[Any](estimates.itertuples())
        ],
        INTERVALS,
    )


def targets_table(view: ResultsView) -> Iterator[Table]:
    scores, lines = view.rows("fit"), []
    if scores.empty:
        return
    for _, rows in scores.groupby(["target", "period"], sort=False):
        first = rows.iloc[0]
        outcome, title = first["outcome"], view.label.outcome(first["outcome"])
        if first["by"] != "all":
            title += f" by {formats.in_sentence(view.label(first['by']))}"
        unit = view.label.unit(outcome)
        parts = view.factors(unit, outcome, first["by"], rows["group"]) / unit.factor
        errors = rows[["rmse", "rmse_no_change"]].mul(parts, axis="index").mean()
        lines.append(
            [
                *(title, PERIODS[first["period"]], f"{rows['points'].sum():,}"),
                formats.percent(rows["mape"].mean()),
                *(error_in_words(view, outcome, error) for error in errors),
                formats.number(rows["correlation"].mean()),
            ]
        )
    yield Table(
        "The fit of each target",
        ["Target", "Dates", "Points", "Mean error", "RMSE", "RMSE of “no change”", "Correlation"],
        lines,
        "RMSE is the root mean square error. "
        "“No change” carries the last fitted observation forward, and a useful forecast beats it. "
        "The mean error leaves out points at which zero was observed. Groups are averaged.",
    )
