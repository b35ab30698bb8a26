"""What the results say, in a few sentences, and what that rests on."""

import textwrap

from wavebreak.report import formats
from wavebreak.report.findings import course, effects, fit, frontier, targets
from wavebreak.report.labels import printable
from wavebreak.report.parts import Finding
from wavebreak.report.results_view import ResultsView
from wavebreak.study.gathered_notices import merged

TERMINAL_WIDTH = 88
BY_TYPE = {
    "comparison": effects.comparison,
    "sweep": effects.comparison,
    "shapley": effects.shapley,
    "frontier": frontier.finding,
}


def findings_of(view: ResultsView) -> list[Finding]:
    """The answer to what was asked comes first."""
    experiments = [
        BY_TYPE[record.type](view, name, record)
        for name, record in view.manifest.experiments.items()
    ]
    return [*fit.findings(view), *experiments, *course.findings(view)]


def title(view: ResultsView) -> str:
    return printable(view.manifest.title).strip() or "A simulated epidemic"


def basis(view: ResultsView) -> str:
    manifest = view.manifest
    people = f"{manifest.people:,} simulated people"
    if round(manifest.represents) != manifest.people:
        people += f", who stand for {formats.number(manifest.represents)}"
    runs = formats.counted(manifest.runs, "run")
    if len(manifest.scenarios) > 1:
        runs += f" of each of {len(manifest.scenarios):,} scenarios"
    return f"Based on {runs} with {people}, from {formats.period(manifest.start, manifest.end)}."


def caveat(view: ResultsView) -> str:
    if not view.has_intervals:
        return "One run gives no intervals: chance alone may explain a difference."
    if view.manifest.command == "fit":
        return (
            "Ranges are 95% intervals. Those of estimates cover chance and passing misfit, and "
            f"others only {view.chance}. None covers a model that is wrong."
        )
    return (
        f"Ranges are 95% intervals for {view.chance}. "
        "They leave out doubt about the model and its inputs."
    )


def warnings_of(view: ResultsView) -> dict[str, list[str]]:
    """What a reader must know before trusting the findings, under its heading."""
    notices = [str(one) for one in merged(view.manifest.notices, "warning")]
    found = {"Targets that are missed by much": targets.misses(view), "Notices": notices}
    return {heading: list(map(printable, lines)) for heading, lines in found.items() if lines}


def as_text(view: ResultsView) -> str:
    def wrapped(text: str, indent: str = "") -> list[str]:
        return textwrap.wrap(
            text,
            TERMINAL_WIDTH,
            subsequent_indent=indent,
            break_on_hyphens=False,
            break_long_words=False,
        )

    first, *others = findings_of(view)
    lines = [title(view), "", *wrapped(f"{first.topic}: {first.statement}", "  ")]
    if figures := first.figures:
        left, right = (
            max(len(one.label) for one in figures),
            max(len(one.value) for one in figures),
        )
        lines += wrapped(f"  {first.caption}:", "  ")
        for one in figures:
            interval = f"  ({one.interval})" if one.interval else ""
            lines.append(f"    {one.label:<{left}}  {one.value:>{right}}{interval}")
            lines += wrapped(f"      {one.observed}", "      ") if one.observed else []
    for finding in others:
        lines += wrapped(f"{finding.topic}: {finding.statement}", "  ")
    for heading, warnings in warnings_of(view).items():
        lines += ["", f"{heading}:"]
        lines += [line for warning in warnings for line in wrapped(f"  - {warning}", "    ")]
    return "\n".join([*lines, "", *wrapped(f"{basis(view)} {caveat(view)}")])
