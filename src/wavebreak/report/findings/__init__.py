"""What the results say, in a few sentences, and what that rests on."""

from wavebreak.report import formats
from wavebreak.report.findings import (
    course,
    effects,
    ensemble,
    fit,
    forecast,
    frontier,
    outbreaks,
    targets,
)
from wavebreak.report.findings.terminal import lines_of, wrapped
from wavebreak.report.labels import printable
from wavebreak.report.parts import Finding
from wavebreak.report.results_view import ResultsView
from wavebreak.study.gathered_notices import merged

FEW_MEMBERS = 20
OF_FIT = ("fit.", "priors.", "targets.")
BY_TYPE = {
    "comparison": effects.comparison,
    "sweep": effects.comparison,
    "shapley": effects.shapley,
    "frontier": frontier.finding,
}


def findings_of(view: ResultsView) -> list[Finding]:
    """The answer to what was asked comes first."""
    if view.manifest.forecast:
        return forecast.findings(view)
    experiments = [
        BY_TYPE[record.type](view, name, record)
        for name, record in view.manifest.experiments.items()
    ]
    fitted = [*fit.findings(view), *ensemble.findings(view)]
    return [*fitted, *outbreaks.findings(view), *experiments, *course.findings(view)]


def title(view: ResultsView) -> str:
    return printable(view.manifest.title).strip() or "A simulated epidemic"


def basis(view: ResultsView) -> str:
    if view.manifest.forecast:
        return forecast.basis(view)
    manifest = view.manifest
    people = f"{manifest.people:,} simulated people"
    if round(manifest.represents) != manifest.people:
        people += f", who stand for {formats.number(manifest.represents)}"
    runs = formats.counted(manifest.runs, "run")
    if len(manifest.scenarios) > 1:
        runs += f" of each of {len(manifest.scenarios):,} scenarios"
    return f"Based on {runs} with {people}, from {formats.period(manifest.start, manifest.end)}."


def caveat(view: ResultsView) -> str:
    if view.manifest.forecast:
        return forecast.CAVEAT
    if not view.has_intervals:
        return "One run gives no intervals: chance alone may explain a difference."
    if view.manifest.members:
        return (
            f"Unless said otherwise, ranges are {view.intervals}. "
            + "With so few members, they are rough. " * (view.members_used < FEW_MEMBERS)
            + "They leave out numbers that all members share, and a model that is wrong."
        )
    if view.manifest.command == "fit":
        return (
            "Ranges are 95% intervals. Those of estimates cover chance and passing misfit. Others "
            f"are of the mean, and cover only {view.covered}. None covers a model that is wrong."
        )
    return (
        f"Unless said otherwise, ranges are {view.intervals}. Single runs differ more. "
        "The intervals leave out doubt about the model and its inputs."
    )


def warnings_of(view: ResultsView) -> dict[str, list[str]]:
    """What a reader must know before trusting the findings, under its heading."""
    notices = merged(view.manifest.notices, "warning")
    of_fit = [one for one in notices if view.is_ensemble_fit and one.place.startswith(OF_FIT)]
    found = {
        "Warnings about the fit": list(map(str, of_fit)),
        "Targets that are missed by much": [] if view.manifest.forecast else targets.misses(view),
        "Notices": [str(one) for one in notices if one not in of_fit],
    }
    return {heading: list(map(printable, lines)) for heading, lines in found.items() if lines}


def as_text(view: ResultsView) -> str:
    lines, found = [title(view), ""], findings_of(view)
    first = next((one for one in found if not one.tables), None)
    for finding in found:
        lines += lines_of(finding, with_figures=finding is first)
    for heading, warnings in warnings_of(view).items():
        lines += ["", f"{heading}:"]
        lines += [line for warning in warnings for line in wrapped(f"  - {warning}", "    ")]
    return "\n".join([*lines, "", *wrapped(f"{basis(view)} {caveat(view)}")])
