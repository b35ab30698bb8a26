"""Writes each chart into `figures/` as SVG, PNG and CSV."""

import contextlib
import json
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import vl_convert

from wavebreak.report import cache
from wavebreak.report.drawing.spec import vega_lite
from wavebreak.report.parts import Chart, Drawing
from wavebreak.results.files import read_csv, safe_name, write_bytes, write_csv

ENDINGS = ("svg", "png", "csv")
COLUMNS = ("panel", "series", "label", "date", "y", "x", "value", "low", "high")
INDEX = "index.csv"
PNG_SCALE = 1.5
RENDERER = f"vl-convert {getattr(vl_convert, '__version__', '')}"


def write_figures(charts: Sequence[Chart], folder: Path) -> None:
    names = [safe_name(chart.name) for chart in charts]
    for stale in _listed(folder) - set(names):
        for ending in ENDINGS:
            with contextlib.suppress(OSError):
                (folder / f"{stale}.{ending}").unlink()
    # The index comes first, so that it covers the files of a report that is broken off.
    titles = [chart.title for chart in charts]
    write_csv(folder / INDEX, pd.DataFrame({"name": names, "title": titles}))
    for name, chart in zip(names, charts, strict=True):
        _write(chart, folder, name)


def _write(chart: Chart, folder: Path, name: str) -> None:
    spec = json.dumps(vega_lite(chart, live=False, titled=True))
    svg = cache.cached(
        f"{RENDERER} svg {spec}",
        lambda: vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode(),
    )
    png = cache.cached(
        f"{RENDERER} png {PNG_SCALE} {spec}",
        lambda: vl_convert.svg_to_png(svg.decode(), scale=PNG_SCALE),
    )
    write_bytes(folder / f"{name}.svg", svg)
    write_bytes(folder / f"{name}.png", png)
    write_csv(folder / f"{name}.csv", _numbers(chart.drawing))


def _numbers(drawing: Drawing) -> pd.DataFrame:
    data, sides = drawing.data, {"x": drawing.x_title, "y": drawing.y_title}
    names = [name for name in COLUMNS if name in data]
    titles = {name: title for name, title in sides.items() if title not in (*COLUMNS, "unit")}
    columns = {titles.get(name, name): data[name].array for name in names}
    return pd.DataFrame(columns | {"unit": drawing.unit})


def _listed(folder: Path) -> set[str]:
    """The figures that the last report wrote. Other files are the user's."""
    try:
        names = read_csv(folder / INDEX)["name"]
    except (OSError, KeyError, pa.ArrowException):
        return set()
    return {name for name in names if re.fullmatch(r"[a-z0-9_-]+", name)}
