"""How large the epidemic is in the scenarios that no experiment compares."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wavebreak.report import formats
from wavebreak.report.findings import targets
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import MOST_CURVES, ResultsView
from wavebreak.report.run_totals import TOTALS
from wavebreak.study.statistics import mean_interval

Estimate = tuple[float, float, float]


def findings(view: ResultsView) -> Iterator[Finding]:
    scenarios = view.loose_scenarios[:MOST_CURVES]
    totals = _totals(view, scenarios)
    if len(scenarios) > 1 and totals:
        yield _side_by_side(view, scenarios, totals)
    figures = [
        replace(
            _figure(view, view.label.outcome(outcome), totals[view.main, outcome]),
            observed=" ".join(targets.observed_beside(view, outcome)),
        )
        for outcome in TOTALS
        if (view.main, outcome) in totals
    ]
    people = formats.number(view.manifest.represents)
    caption = f"In the whole period, among {people} people"
    sentences = [*_size(view, totals.get((view.main, "infections"))), *_beds(view)]
    if view.manifest.command != "fit":
        sentences += targets.distance(view, "recorded_cases")
    yield Finding("epidemic", "The course of the epidemic", sentences, caption, figures)


def _totals(view: ResultsView, scenarios: list[str]) -> dict[tuple[str, str], Estimate]:
    """Per head."""
    totals = {}
    for scenario in scenarios:
        for outcome, by_run in view.totals(scenario).by_run.items():
            interval = np.maximum(mean_interval(by_run, event=1), 0) / view.manifest.people
            totals[scenario, outcome] = (interval[0], interval[1], interval[2])
    return totals


def _figure(view: ResultsView, label: str, per_head: Estimate, colour: str = "") -> Figure:
    mean, low, high = (one * view.manifest.represents for one in per_head)
    if not mean:  # The model may have no way to it, or it may be too rare for so few runs.
        return Figure(label, "0", "none in any run" * view.has_intervals, colour)
    form = formats.count_like(mean)
    return Figure(label, form(mean), formats.span(low, high, form), colour)


def _size(view: ResultsView, total: Estimate | None) -> Iterator[str]:
    where = f"In {view.quoted(view.main)}"
    if not view.happens("infections"):
        yield f"{where}, nobody is infected."
        yield from targets.observed_beside(view, "infections")
        return
    if total:
        mean, low, high = (100 * one for one in total)

        def form(value: float, *, finer: int = 0) -> str:
            return formats.number(value, 2 if mean < 10 else 3, finer=finer)

        interval = formats.bracketed(low, high, form)
        yield f"{where} there are {form(mean)} infections per 100 people{interval}."
        yield from targets.observed_per_100(view, "infections")
    curve = view.simulated("infections")
    peak = curve.iloc[int(curve["value"].to_numpy().argmax())]
    level = f"{formats.number(peak['value'])} per 100,000"
    if peak["date"] == pd.Timestamp(view.manifest.end):
        yield f"Infections are highest in the last week, at {level}, so the peak may lie ahead."
    else:
        yield f"The worst week ends on {formats.day(peak['date'])}, with {level}."
    yield from targets.observed_peak(view, "infections")


def _beds(view: ResultsView) -> Iterator[str]:
    for stage, beds in view.capacities.items():
        load = view.simulated(stage)["value"].to_numpy()
        if len(load) == len(beds) and view.happens(stage) and (beds["value"] > 0).all():
            most = formats.percent((load / beds["value"].to_numpy()).max())
            mean = ", in the mean of the runs" * view.has_intervals
            yield f"“{view.label(stage)}” peaks at {most} of its capacity{mean}."
            yield from targets.observed_load(view, stage, beds["value"].to_numpy())


def _side_by_side(
    view: ResultsView, scenarios: list[str], totals: dict[tuple[str, str], Estimate]
) -> Finding:
    sizes = {
        name: totals[name, "infections"] for name in scenarios if (name, "infections") in totals
    }
    figures = {
        name: _figure(view, view.scenario_titles[name], size, view.colours[name])
        for name, size in sizes.items()
    }
    fewest, most = (pick(sizes, key=lambda name: sizes[name][0]) for pick in (min, max))
    statement = (
        f"Infections range from {figures[fewest].value} in {view.quoted(fewest)} "
        f"to {figures[most].value} in {view.quoted(most)}."
        if sizes[fewest][0] < sizes[most][0]
        else f"Each scenario has {figures[most].value} infections."
    )
    caption = f"Infections among {formats.number(view.manifest.represents)} people"
    if view.main in figures:
        observed = " ".join(targets.observed_beside(view, "infections"))
        figures[view.main] = replace(figures[view.main], observed=observed)
    return Finding("scenarios", "Scenarios", [statement], caption, list(figures.values()))
