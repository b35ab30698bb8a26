"""Renders each chart as SVG, PNG and CSV, for `figures/`."""

import json
from collections.abc import Sequence

import pandas as pd
import vl_convert

from wavebreak.report import cache
from wavebreak.report.drawing.spec import vega_lite
from wavebreak.report.parts import Chart, Drawing
from wavebreak.results.files import csv_bytes, safe_name
from wavebreak.results.layout import FIGURE_INDEX, figure_files

COLUMNS = (
    *("panel", "series", "label", "date", "y", "x", "value", "low", "high"),
    *("low_50", "high_50", "predicted_low", "predicted_high"),
)
PNG_SCALE = 1.5
RENDERER = f"vl-convert {getattr(vl_convert, '__version__', '')}"


def figures(charts: Sequence[Chart]) -> dict[str, bytes]:
    """The files' contents, by their paths in the output folder."""
    index = {
        "name": [safe_name(one.name) for one in charts],
        "title": [one.title for one in charts],
    }
    files = {FIGURE_INDEX: csv_bytes(pd.DataFrame(index))}
    for chart in charts:
        files.update(zip(figure_files(chart.name), _rendered(chart), strict=True))
    return files


def _rendered(chart: Chart) -> tuple[bytes, bytes, bytes]:
    spec = json.dumps(vega_lite(chart, live=False, titled=True))
    svg = cache.cached(
        f"{RENDERER} svg {spec}",
        lambda: vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode(),
    )
    png = cache.cached(
        f"{RENDERER} png {PNG_SCALE} {spec}",
        lambda: vl_convert.svg_to_png(svg.decode(), scale=PNG_SCALE),
    )
    return svg, png, csv_bytes(_numbers(chart.drawing))


def _numbers(drawing: Drawing) -> pd.DataFrame:
    data, sides = drawing.data, {"x": drawing.x_title, "y": drawing.y_title}
    names = [name for name in COLUMNS if name in data]
    titles = {name: title for name, title in sides.items() if title not in (*COLUMNS, "unit")}
    columns = {titles.get(name, name): data[name].array for name in names}
    return pd.DataFrame(columns | {"unit": drawing.unit})
