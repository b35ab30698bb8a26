"""Sentences on probabilities, and on where the doubt about a result comes from."""

from collections.abc import Iterator
from typing import Any

from wavebreak.report import formats
from wavebreak.report.results_view import ResultsView
from wavebreak.study.doubt_sources import UNEXPLAINED

MOST_NAMED = 3


def probabilities(view: ResultsView, question: str, **wanted: str) -> dict[str, float]:
    """By the name of the scenario or factor."""
    rows = view.rows("probabilities", question=question, **wanted)
    return dict(zip(rows["name"], rows["probability"], strict=True)) if len(rows) else {}


def sources(view: ResultsView, subject: str, **wanted: str) -> Iterator[str]:
    rows: list[Any] = list(view.rows("doubt_sources", **wanted).itertuples())
    named = [
        f"“{view.label.parameter(row.parameter)}” ({formats.percent(row.share)})"
        for row in rows
        if row.parameter != UNEXPLAINED
    ]
    if named:
        rest = formats.percent(round(rows[-1].share, 2))
        if rows[-1].share > 0.5:
            yield (
                f"The doubt about {subject} is mostly chance or unexplained ({rest}), and comes "
                f"in part from {formats.listed(named[:MOST_NAMED])}."
            )
            return
        yield (
            f"The doubt about {subject} comes {'mainly ' * (len(named) > MOST_NAMED)}from "
            f"{formats.listed(named[:MOST_NAMED])}; {rest} is chance or unexplained."
        )
    elif rows:
        yield f"No single parameter can be shown to cause the doubt about {subject}."
