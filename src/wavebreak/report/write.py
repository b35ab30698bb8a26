"""Writes `report.html` and `figures/`."""

from pathlib import Path

from wavebreak.report import cache
from wavebreak.report.figures import write_figures
from wavebreak.report.page import page
from wavebreak.report.sections import charts_of, sections_of
from wavebreak.report.source import Source
from wavebreak.results.files import write_bytes


def write_report(source: Source) -> Path:
    folder, sections = source.stored.folder, sections_of(source)
    write_figures(list(charts_of(sections).values()), folder / "figures")
    write_bytes(folder / "report.html", page(source, sections).encode())
    cache.trim()
    return folder / "report.html"
