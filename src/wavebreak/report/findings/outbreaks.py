"""How often outbreaks die out, and how large and long the others are."""

from collections.abc import Iterator

import pandas as pd

from wavebreak.report import formats, outbreak_tables
from wavebreak.report.outbreak_tables import Outbreaks, whole
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import MOST_CURVES, ResultsView
from wavebreak.study.scenario_runs import TOTALS

ALL_IN_RANGE = 100  # Of more runs, the extremes say little.


def findings(view: ResultsView) -> Iterator[Finding]:
    if not outbreak_tables.matter(view):
        return
    outbreaks = Outbreaks(view)
    large = f"{whole(outbreaks.limit)} or more infections"
    if len(outbreaks.scenarios) > 1:
        caption = f"Chance of {large}"
        rows = [
            (view.scenario_titles[name], outbreaks.row(name, "large"), view.colours[name])
            for name in outbreaks.scenarios[:MOST_CURVES]
        ]
    else:
        caption = "Share of the runs, by their infections"
        rows = [
            (title, outbreaks.row(view.main, *one), "") for title, one in outbreaks.chances.items()
        ]
    figures = [
        Figure(
            title,
            "≥" * (row.undecided > 0) + formats.percent(row.value),
            formats.span(row.low, row.high, formats.percent),
            colour,
        )
        for title, row, colour in rows
    ]
    sentences = [
        *_of_main(view, outbreaks, large),
        *_best(view, outbreaks),
        *_still_going(view, outbreaks),
        outbreaks.definitions,
    ]
    tables = [*outbreaks.tables(), *outbreaks.means(but=TOTALS)]
    yield Finding("outbreaks", "Outbreaks", sentences, caption, figures, tables)


def _of_main(view: ResultsView, outbreaks: Outbreaks, large: str) -> Iterator[str]:
    small, big = (outbreaks.row(view.main, measure) for measure in ("died_out", "large"))
    yield (
        f"In {view.quoted(view.main)}, {formats.percent(small.value)} of the runs die out, and "
        f"{formats.percent(big.value)} reach {large}."
    )
    runs = view.rows("outbreak_runs", scenario=view.main)
    is_large = runs["size"] >= outbreaks.limit
    for subject, own in (
        ("Those that die out", runs[~is_large & runs["is_over"]]),
        ("The large ones", runs[is_large]),
    ):
        if len(own):
            at_least = "" if own["is_over"].all() else " or more"
            yield (
                f"{subject} {'mostly ' * (len(own) > ALL_IN_RANGE)}have {_range(own['size'])} "
                f"infections and last {_range(own['days'])} days{at_least}."
            )


def _range(values: pd.Series) -> str:
    tail = 0.05 if len(values) > ALL_IN_RANGE else 0
    ends = values.quantile([tail, 1 - tail], interpolation="nearest")
    return " to ".join(dict.fromkeys(map(whole, ends)))


def _best(view: ResultsView, outbreaks: Outbreaks) -> Iterator[str]:
    rows = [outbreaks.row(name, "large") for name in view.manifest.scenarios]
    if clear := [row for row in rows if row.difference_high < 0 and row.versus == view.main]:
        best = min(clear, key=lambda row: row.value)
        yield (
            f"{formats.capitalised(view.quoted(best.scenario))} lowers the chance of a large "
            f"outbreak to {'at least ' * (best.undecided > 0)}{formats.percent(best.value)}"
            f"{formats.bracketed(best.low, best.high, formats.percent)}."
        )


def _still_going(view: ResultsView, outbreaks: Outbreaks) -> Iterator[str]:
    rows = [outbreaks.row(name, "still_going") for name in view.manifest.scenarios]
    most = max(rows, key=lambda row: row.value)
    if most.value:
        where = f" in {view.quoted(most.scenario)}" * (len(rows) > 1)
        yield (
            f"On {formats.day(view.manifest.end)}, {formats.percent(most.value)} of the runs"
            f"{where} are still going, and may grow further. A later `end` lets them finish."
        )


def beside_a_mean(view: ResultsView, scenarios: list[str]) -> Iterator[str]:
    """No mean of two heaps stands alone."""
    for name in [name for name in scenarios if name in view.heaps][:1]:
        sizes = view.rows("outbreak_runs", scenario=name)["size"]
        is_small = sizes <= view.heaps[name]
        yield (
            f"A mean hides that the runs of {view.quoted(name)} fall into two heaps: "
            f"{formats.percent(is_small.mean())} have at most {whole(view.heaps[name])} "
            f"infections, and the others {whole(sizes[~is_small].min())} to {whole(sizes.max())}."
        )
