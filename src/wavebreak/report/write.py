"""Writes `report.html` and `figures/`."""

from pathlib import Path

from wavebreak.report import cache
from wavebreak.report.figures import figures
from wavebreak.report.page import page
from wavebreak.report.results_view import ResultsView
from wavebreak.report.sections import charts_of, sections_of
from wavebreak.results.folder import OutputFolder
from wavebreak.results.layout import PAGE


def write_report(view: ResultsView, output: OutputFolder) -> Path:
    sections = sections_of(view)
    files = figures(list(charts_of(sections).values()))
    output.replace_report(files | {PAGE: page(view, sections).encode()})
    cache.trim()
    return output.path / PAGE
