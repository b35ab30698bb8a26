"""What a fit found, and how well the model meets what was observed."""

import math
from collections.abc import Iterator
from typing import Any

from wavebreak.report import words
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.source import Source

MOST_ESTIMATES = 8


def findings(source: Source) -> Iterator[Finding]:
    estimates: list[Any] = list(source.rows("estimates").itertuples())
    if not estimates:
        return
    known = sum(row.status == "identified" and not row.entangled_with for row in estimates)
    sentences = [f"The data pin down {known} of {words.counted(len(estimates), 'free parameter')}."]
    if bound := sum(row.at_bound for row in estimates):
        sentences.append(f"{bound} ended at a bound.")
    figures = [
        Figure(
            source.label(row.parameter),
            words.number(row.estimate),
            words.span(row.low, row.high) if row.status == "identified" else "not pinned down",
        )
        for row in estimates[:MOST_ESTIMATES]
    ]
    caption = (
        "Estimates" if len(figures) == len(estimates) else f"The first {len(figures)} estimates"
    )
    yield Finding("fit", "The fit", [*_errors(source), *sentences], caption, figures)


def _errors(source: Source) -> Iterator[str]:
    """Of the first fitted target that is a total."""
    fitted = source.rows("fit", by="all", period="fitted")
    if fitted.empty or not math.isfinite(fitted["mape"].iloc[0]):
        return
    first = fitted.iloc[0]
    title = words.in_sentence(source.label.outcome(first["outcome"]))
    text = f"The model misses the observed {title} by {words.percent(first['mape'])} on average"
    for error in source.rows("fit", target=first["target"], period="held_out")["mape"].dropna():
        text += f", and by {words.percent(error)} on dates that were not fitted"
    yield f"{text}."
