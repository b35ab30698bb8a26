"""How large the epidemic is in the scenarios that no experiment compares."""

import functools
import math
from collections.abc import Iterator

import pandas as pd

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
    statement = _statement(source, totals.get((source.main, "infections")))
    yield Finding("epidemic", "The course of the epidemic", statement, caption, figures)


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


def _statement(source: Source, total: Estimate | None) -> str:
    where = f"In {source.quoted(source.main)}"
    if not source.happens("infections"):
        return f"{where}, nobody is infected."
    curve = source.simulated("infections")
    peak = curve.iloc[int(curve["value"].to_numpy().argmax())]
    level = f"{words.number(peak['value'])} per 100,000"
    if peak["date"] == pd.Timestamp(source.manifest.end):
        course = f"Infections are highest in the last week, at {level}, so the peak may lie ahead."
    else:
        course = f"The worst week ends on {words.day(peak['date'])}, with {level}."
    if total is None:
        return course
    mean, low, high = (100 * one for one in total)
    form = functools.partial(words.number, digits=2 if mean < 10 else 3)
    size = f"{form(mean)} infections per 100 people{words.bracketed(low, high, form)}"
    return f"{where} there are {size}. {course}"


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
    return Finding("scenarios", "Scenarios", statement, caption, list(figures.values()))
