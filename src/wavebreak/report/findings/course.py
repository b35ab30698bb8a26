"""How large the epidemic is in the scenarios that no experiment compares."""

import functools
import math
from collections.abc import Iterator

import pandas as pd

from wavebreak.model.questions import BASELINE
from wavebreak.report import words
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.source import MOST_CURVES, Source
from wavebreak.study.statistics import mean_interval

TOTALS = ("infections", "recorded_cases", "deaths")
Estimate = tuple[float, float, float]


def findings(source: Source) -> Iterator[Finding]:
    scenarios = source.loose_scenarios[:MOST_CURVES]
    totals = _totals(source, scenarios)
    if len(scenarios) > 1 and totals:
        yield _side_by_side(source, scenarios, totals)
    figures = [
        _figure(source, source.label.outcome(outcome), totals[source.main, outcome])
        for outcome in TOTALS
        if (source.main, outcome) in totals
    ]
    people = words.number(source.manifest.represents)
    caption = f"In the whole period, among {people} people"
    sentences = [*_size(source, totals.get((source.main, "infections"))), *_beds(source)]
    if source.manifest.command != "fit":
        sentences += _distance_from_observed(source)
    yield Finding("epidemic", "The course of the epidemic", sentences, caption, figures)


def _totals(source: Source, scenarios: list[str]) -> dict[tuple[str, str], Estimate]:
    """Per head. The summary cannot give the interval of a sum, so these runs are read."""
    totals = {}
    for scenario in scenarios:
        daily = source.stored.runs("daily", scenario=scenario, outcome=TOTALS, by="all")
        for outcome, rows in daily.groupby("outcome") if len(daily) else ():
            by_run = rows.groupby("run")["value"].sum().to_numpy() / source.manifest.people
            mean, low, high = map(float, mean_interval(by_run))
            totals[scenario, str(outcome)] = (mean, low if math.isnan(low) else max(low, 0), high)
    return totals


def _figure(source: Source, label: str, per_head: Estimate, colour: str = "") -> Figure:
    mean, low, high = (one * source.manifest.represents for one in per_head)
    digits = 2 if mean < 10 else 3

    def form(value: float) -> str:
        return words.number(round(value, 1 if mean < 10 else 0), digits)

    return Figure(label, form(mean), words.span(low, high, form), colour)


def _size(source: Source, total: Estimate | None) -> Iterator[str]:
    where = f"In {source.quoted(source.main)}"
    if not source.happens("infections"):
        yield f"{where}, nobody is infected."
        return
    if total:
        mean, low, high = (100 * one for one in total)
        form = functools.partial(words.number, digits=2 if mean < 10 else 3)
        interval = words.bracketed(low, high, form)
        yield f"{where} there are {form(mean)} infections per 100 people{interval}."
    curve = source.simulated("infections")
    peak = curve.iloc[int(curve["value"].to_numpy().argmax())]
    level = f"{words.number(peak['value'])} per 100,000"
    if peak["date"] == pd.Timestamp(source.manifest.end):
        yield f"Infections are highest in the last week, at {level}, so the peak may lie ahead."
    else:
        yield f"The worst week ends on {words.day(peak['date'])}, with {level}."


def _beds(source: Source) -> Iterator[str]:
    for stage, beds in source.capacities.items():
        load = source.simulated(stage)["value"].to_numpy()
        if len(load) == len(beds) and source.happens(stage) and (beds["value"] > 0).all():
            most = words.percent((load / beds["value"].to_numpy()).max())
            yield f"“{source.label(stage)}” peaks at {most} of its capacity."


def _distance_from_observed(source: Source) -> Iterator[str]:
    """A reader should know how far to trust the rest."""
    if ("recorded_cases", "all") in source.targets and source.main == BASELINE:
        both = source.observed("recorded_cases").merge(
            source.simulated("recorded_cases"), on="date"
        )
        if (observed := both["value_x"].sum()) > 0:
            gap = words.percent((both["value_y"] - both["value_x"]).abs().sum() / observed)
            yield f"On average, recorded cases are {gap} away from the observed level."


def _side_by_side(
    source: Source, scenarios: list[str], totals: dict[tuple[str, str], Estimate]
) -> Finding:
    sizes = {
        name: totals[name, "infections"] for name in scenarios if (name, "infections") in totals
    }
    figures = {
        name: _figure(source, source.scenario_titles[name], size, source.colours[name])
        for name, size in sizes.items()
    }
    fewest, most = (pick(sizes, key=lambda name: sizes[name][0]) for pick in (min, max))
    statement = (
        f"Infections range from {figures[fewest].value} in {source.quoted(fewest)} "
        f"to {figures[most].value} in {source.quoted(most)}."
        if sizes[fewest][0] < sizes[most][0]
        else f"Each scenario has {figures[most].value} infections."
    )
    caption = f"Infections among {words.number(source.manifest.represents)} people"
    return Finding("scenarios", "Scenarios", [statement], caption, list(figures.values()))
