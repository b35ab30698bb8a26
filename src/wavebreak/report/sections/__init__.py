"""The sections of a report, in their order. Each has only what the model has."""

from collections.abc import Sequence
from dataclasses import replace

from wavebreak.report.parts import Chart, Section
from wavebreak.report.sections import epidemic, experiments, fit, inputs, transmission
from wavebreak.report.source import Source


def sections_of(source: Source) -> list[Section]:
    sections = [
        *fit.sections(source),
        *experiments.sections(source),
        *epidemic.sections(source),
        transmission.section(source),
        inputs.section(source),
    ]
    return _named_apart([one for one in sections if one.charts or one.tables])


def charts_of(sections: Sequence[Section]) -> dict[str, Chart]:
    return {chart.name: chart for section in sections for chart in section.charts}


def _named_apart(sections: list[Section]) -> list[Section]:
    """A model may call an outcome what a chart is called already."""
    taken = {"index"}

    def renamed(chart: Chart) -> Chart:
        name = chart.name
        while name in taken:
            name += "_2"
        taken.add(name)
        return replace(chart, name=name)

    return [replace(one, charts=[renamed(chart) for chart in one.charts]) for one in sections]
