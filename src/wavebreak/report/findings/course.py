"""How large the epidemic is in the scenarios that no experiment compares."""

import functools
import math
from collections.abc import Iterator

import pandas as pd

from wavebreak.model.questions import BASELINE
from wavebreak.report import formats
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import MOST_CURVES, ResultsView
from wavebreak.study.statistics import mean_interval

TOTALS = ("infections", "recorded_cases", "deaths")
Estimate = tuple[float, float, float]


def findings(view: ResultsView) -> Iterator[Finding]:
    scenarios = view.loose_scenarios[:MOST_CURVES]
    totals = _totals(view, scenarios)
    if len(scenarios) > 1 and totals:
        yield _side_by_side(view, scenarios, totals)
    figures = [
        _figure(view, view.label.outcome(outcome), totals[view.main, outcome])
        for outcome in TOTALS
        if (view.main, outcome) in totals
    ]
    people = formats.number(view.manifest.represents)
    caption = f"In the whole period, among {people} people"
    sentences = [*_size(view, totals.get((view.main, "infections"))), *_beds(view)]
    if view.manifest.command != "fit":
        sentences += _distance_from_observed(view)
    yield Finding("epidemic", "The course of the epidemic", sentences, caption, figures)


def _totals(view: ResultsView, scenarios: list[str]) -> dict[tuple[str, str], Estimate]:
    """Per head. The summary cannot give the interval of a sum, so these runs are read."""
    totals = {}
    for scenario in scenarios:
        daily = view.stored.runs("daily", scenario=scenario, outcome=TOTALS, by="all")
        for outcome, rows in daily.groupby("outcome") if len(daily) else ():
            by_run = rows.groupby("run")["value"].sum().to_numpy() / view.manifest.people
            mean, low, high = map(float, mean_interval(by_run))
            totals[scenario, str(outcome)] = (mean, low if math.isnan(low) else max(low, 0), high)
    return totals


def _figure(view: ResultsView, label: str, per_head: Estimate, colour: str = "") -> Figure:
    mean, low, high = (one * view.manifest.represents for one in per_head)
    digits = 2 if mean < 10 else 3

    def form(value: float) -> str:
        return formats.number(round(value, 1 if mean < 10 else 0), digits)

    return Figure(label, form(mean), formats.span(low, high, form), colour)


def _size(view: ResultsView, total: Estimate | None) -> Iterator[str]:
    where = f"In {view.quoted(view.main)}"
    if not view.happens("infections"):
        yield f"{where}, nobody is infected."
        return
    if total:
        mean, low, high = (100 * one for one in total)
        form = functools.partial(formats.number, digits=2 if mean < 10 else 3)
        interval = formats.bracketed(low, high, form)
        yield f"{where} there are {form(mean)} infections per 100 people{interval}."
    curve = view.simulated("infections")
    peak = curve.iloc[int(curve["value"].to_numpy().argmax())]
    level = f"{formats.number(peak['value'])} per 100,000"
    if peak["date"] == pd.Timestamp(view.manifest.end):
        yield f"Infections are highest in the last week, at {level}, so the peak may lie ahead."
    else:
        yield f"The worst week ends on {formats.day(peak['date'])}, with {level}."


def _beds(view: ResultsView) -> Iterator[str]:
    for stage, beds in view.capacities.items():
        load = view.simulated(stage)["value"].to_numpy()
        if len(load) == len(beds) and view.happens(stage) and (beds["value"] > 0).all():
            most = formats.percent((load / beds["value"].to_numpy()).max())
            yield f"“{view.label(stage)}” peaks at {most} of its capacity."


def _distance_from_observed(view: ResultsView) -> Iterator[str]:
    """A reader should know how far to trust the rest."""
    if ("recorded_cases", "all") in view.targets and view.main == BASELINE:
        both = view.observed("recorded_cases").merge(view.simulated("recorded_cases"), on="date")
        if (observed := both["value_x"].sum()) > 0:
            gap = formats.percent((both["value_y"] - both["value_x"]).abs().sum() / observed)
            yield f"On average, recorded cases are {gap} away from the observed level."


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
    return Finding("scenarios", "Scenarios", [statement], caption, list(figures.values()))
