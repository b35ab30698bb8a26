"""The sections of a report, in their order. Each has only what the model has."""

from collections.abc import Sequence
from dataclasses import replace

from wavebreak.report import findings
from wavebreak.report.parts import Chart, Section
from wavebreak.report.sections import epidemic, experiments, fit, inputs, transmission
from wavebreak.report.source import EXPERIMENT, Source


def sections_of(source: Source) -> list[Section]:
    sections = [
        *fit.sections(source),
        *experiments.sections(source),
        *epidemic.sections(source),
        transmission.section(source),
        inputs.section(source),
    ]
    taken = {"index"}

    def completed(chart: Chart, section: Section) -> Chart:
        name, context = chart.name, findings.title(source)
        while name in taken:  # A model may call an outcome what a chart is called already.
            name += "_2"
        taken.add(name)
        if section.key.startswith(EXPERIMENT):
            context += f" · {section.title}"
        elif section.introduction == source.main_note != "":
            context += f" · {source.scenario_titles[source.main]}"
        return replace(chart, name=name, context=context)

    return [
        replace(section, charts=[completed(chart, section) for chart in section.charts])
        for section in sections
        if section.charts or section.tables
    ]


def charts_of(sections: Sequence[Section]) -> dict[str, Chart]:
    return {chart.name: chart for section in sections for chart in section.charts}
