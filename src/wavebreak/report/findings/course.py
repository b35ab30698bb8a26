"""How large the epidemic is in the scenarios that no experiment compares."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from wavebreak.report import formats
from wavebreak.report.findings import doubt, outbreaks, targets
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import MOST_CURVES, ResultsView
from wavebreak.study.doubt import Estimate
from wavebreak.study.scenario_runs import TOTALS


def findings(view: ResultsView) -> Iterator[Finding]:
    scenarios, totals = view.loose_scenarios[:MOST_CURVES], view.totals
    if len(scenarios) > 1:
        yield _side_by_side(view, scenarios)
    figures = [
        replace(
            _figure(view, view.label.outcome(outcome), totals[view.main, outcome]),
            remark=" ".join(targets.observed_beside(view, outcome)),
        )
        for outcome in TOTALS
        if (view.main, outcome) in totals
    ]
    caption = f"In the whole period, among {_people(view)}{_with_intervals(view)}"
    sentences = [*_size(view), *_beds(view)]
    if view.manifest.command != "fit":
        sentences += targets.distance(view, "recorded_cases")
    sentences += doubt.sources(
        view, "the infections", result="total", name=view.main, outcome="infections"
    )
    yield Finding("epidemic", "The course of the epidemic", sentences, caption, figures)


def _people(view: ResultsView) -> str:
    return f"{formats.number(view.manifest.represents)} people"


def _with_intervals(view: ResultsView) -> str:
    kind = "over members" if view.manifest.members else "of the mean"
    return f"; means, with 95% intervals {kind}" * view.has_intervals


def _figure(view: ResultsView, label: str, total: Estimate, colour: str = "") -> Figure:
    mean, low, high = total
    if not mean:  # The model may have no way to it, or it may be too rare for so few runs.
        return Figure(label, "0", "none in any run" * view.has_intervals, colour)
    form = formats.count_like(mean)
    return Figure(label, form(mean), formats.span(low, high, form), colour)


def _size(view: ResultsView) -> Iterator[str]:
    where, scale = f"In {view.quoted(view.main)}", view.label.scale
    if not view.happens("infections"):
        yield f"{where}, nobody is infected."
        yield from targets.observed_beside(view, "infections")
        return
    factor = 1 if scale.counts else 100 / view.manifest.represents
    mean, low, high = (factor * one for one in view.totals[view.main, "infections"])

    def form(value: float, *, finer: int = 0) -> str:
        return formats.number(value, 2 if mean < 10 else 3, finer=finer)

    among = f"among {_people(view)}" if scale.counts else "per 100 people"
    yield (
        f"{where} there are {'on average ' * view.has_intervals}{form(mean)} infections "
        f"{among}{formats.bracketed(low, high, form)}."
    )
    yield from outbreaks.beside_a_mean(view, [view.main])
    yield from (targets.observed_beside if scale.counts else targets.observed_per_100)(
        view, "infections"
    )
    if view.main not in view.heaps:  # The peak of their mean is that of no outbreak.
        yield from _peak(view)


def _peak(view: ResultsView) -> Iterator[str]:
    curve, scale = view.simulated("infections"), view.label.scale
    peak = curve.iloc[int(curve["value"].to_numpy().argmax())]
    level, span = formats.number(peak["value"]) + scale.per, "day" if scale.by_day else "week"
    if peak["date"] == pd.Timestamp(view.manifest.end):
        last = "on the last day" if scale.by_day else "in the last week"
        yield f"Infections are highest {last}, at {level}, so the peak may lie ahead."
    else:
        when = f"{'is' if scale.by_day else 'ends on'} {formats.day(peak['date'])}"
        yield f"The worst {span} {when}, with {level}{' in the mean' * view.has_intervals}."
    yield from targets.observed_peak(view, "infections")


def _beds(view: ResultsView) -> Iterator[str]:
    for stage, beds in view.capacities.items():
        load = view.simulated(stage)["value"].to_numpy()
        if len(load) == len(beds) and view.happens(stage) and (beds["value"] > 0).all():
            most = formats.percent((load / beds["value"].to_numpy()).max())
            mean = ", in the mean of the runs" * view.has_intervals
            yield f"“{view.label(stage)}” peaks at {most} of its capacity{mean}."
            per_100k = beds["value"].to_numpy() / view.label.scale.factor
            yield from targets.observed_load(view, stage, per_100k)
    yield from doubt.beds(view)


def _side_by_side(view: ResultsView, scenarios: list[str]) -> Finding:
    sizes = {name: view.totals[name, "infections"] for name in scenarios}
    figures = {
        name: _figure(view, view.scenario_titles[name], size, view.colours[name])
        for name, size in sizes.items()
    }
    fewest, most = (pick(sizes, key=lambda name: sizes[name][0]) for pick in (min, max))
    statement = (
        f"Infections range from {figures[fewest].value} in {view.quoted(fewest)} "
        f"to {figures[most].value} in {view.quoted(most)}"
        if sizes[fewest][0] < sizes[most][0]
        else f"Each scenario has {figures[most].value} infections"
    )
    sentences = [statement + ", on average" * view.has_intervals + "."]
    sentences += outbreaks.beside_a_mean(view, scenarios)
    caption = f"Infections among {_people(view)}{_with_intervals(view)}"
    observed = " ".join(targets.observed_beside(view, "infections"))
    figures[view.main] = replace(figures[view.main], remark=observed)
    return Finding("scenarios", "Scenarios", sentences, caption, list(figures.values()))
