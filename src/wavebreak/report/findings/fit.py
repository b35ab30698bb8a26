"""What a fit found, and how well the model meets what was observed."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from wavebreak.report import formats
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import ResultsView

MOST_ESTIMATES = 8


def is_pinned_down(row: Any) -> bool:
    """At a bound, it is the bound that holds the estimate, and not the data."""
    return row.status == "identified" and not row.entangled_with and not row.at_bound


def error_in_words(view: ResultsView, outcome: str, error: float) -> str:
    """From the summary's unit."""
    unit = view.label.unit(outcome)
    if not math.isfinite(error):
        return formats.MISSING
    if unit.is_share:
        return f"{formats.number(100 * error * unit.factor)} percentage points"
    words = formats.in_sentence(unit.title).removeprefix("number ")
    return f"{formats.number(error * unit.factor)} {words}"


def findings(view: ResultsView) -> Iterator[Finding]:
    estimates: list[Any] = list(view.rows("estimates").itertuples())
    if not estimates:
        return
    free = formats.counted(len(estimates), "free parameter")
    sentences = [f"The data pin down {sum(map(is_pinned_down, estimates))} of {free}."]
    if bound := sum(row.at_bound for row in estimates):
        sentences.append(f"{bound} ended at a bound.")
    figures = [
        Figure(
            view.label(row.parameter),
            formats.number(row.estimate),
            formats.span(row.low, row.high)
            if is_pinned_down(row)
            else ("at a bound" if row.at_bound else "not pinned down"),
        )
        for row in estimates[:MOST_ESTIMATES]
    ]
    caption = (
        "Estimates" if len(figures) == len(estimates) else f"The first {len(figures)} estimates"
    )
    yield Finding("fit", "The fit", [*errors(view), *sentences], caption, figures)


def errors(view: ResultsView) -> Iterator[str]:
    """Of the first fitted target that is a total."""
    fitted = view.rows("fit", by="all", period="fitted")
    if fitted.empty or not math.isfinite(fitted["mape"].iloc[0]):
        return
    first = fitted.iloc[0]
    title = formats.in_sentence(view.label.outcome(first["outcome"]))
    text = f"The model misses the observed {title} by {formats.percent(first['mape'])} on average"
    for error in view.rows("fit", target=first["target"], period="held_out")["mape"].dropna():
        text += f", and by {formats.percent(error)} on dates that were not fitted"
    yield f"{text}."
    if zeros := view.rows("fit", target=first["target"]).get("zeros", pd.Series([0])).sum():
        yield f"That leaves out {formats.counted(zeros, 'point')} at which none were observed."
    yield f"The root mean square error is {error_in_words(view, first['outcome'], first['rmse'])}."
