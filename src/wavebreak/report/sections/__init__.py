"""The sections of a report, in their order. Each has only what the model has."""

from collections.abc import Sequence
from dataclasses import replace

from wavebreak.report import findings
from wavebreak.report.parts import Chart, Section
from wavebreak.report.results_view import EXPERIMENT, ResultsView
from wavebreak.report.sections import (
    doubt,
    ensemble,
    epidemic,
    experiments,
    fit,
    forecast,
    inputs,
    outbreaks,
    transmission,
)


def _of_runs(view: ResultsView) -> list[Section]:
    return [
        *fit.sections(view),
        *ensemble.sections(view),
        *outbreaks.sections(view),
        *experiments.sections(view),
        *doubt.sections(view),
        *epidemic.sections(view),
        transmission.section(view),
        inputs.section(view),
    ]


def sections_of(view: ResultsView) -> list[Section]:
    sections = forecast.sections(view) if view.manifest.forecast else _of_runs(view)
    taken = {"index"}

    def completed(chart: Chart, section: Section) -> Chart:
        name, context = chart.name, findings.title(view)
        while name in taken:  # A model may call an outcome what a chart is called already.
            name += "_2"
        taken.add(name)
        if section.key.startswith(EXPERIMENT):
            context += f" · {section.title}"
        elif section.introduction == view.main_note != "":
            context += f" · {view.scenario_titles[view.main]}"
        return replace(chart, name=name, context=context)

    return [
        replace(section, charts=[completed(chart, section) for chart in section.charts])
        for section in sections
        if section.charts or section.tables
    ]


def charts_of(sections: Sequence[Section]) -> dict[str, Chart]:
    return {chart.name: chart for section in sections for chart in section.charts}
