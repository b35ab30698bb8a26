"""Puts a chart's layers, data and theme together."""

import copy
import csv
import io
import math
import textwrap
import weakref
from typing import TYPE_CHECKING

import pandas as pd

from wavebreak.report.palette import FAINT, GREY, INK, MUTED
from wavebreak.report.parts import Chart, Drawing, Spec

if TYPE_CHECKING:
    import altair

SCHEMA = "https://vega.github.io/schema/vega-lite/v6.json"
WIDTH, PANEL_GAP, LETTER_WIDTH = 640, 18, 6.0
THEME: Spec = {
    "font": "Helvetica, Arial, sans-serif",
    "background": "white",
    "aria": False,
    "view": {"stroke": None},
    "title": {
        **{"anchor": "start", "color": INK, "fontSize": 16, "offset": 12},
        **{"subtitleColor": MUTED, "subtitleFontSize": 11, "subtitlePadding": 6},
    },
    "axis": {
        **{"labelColor": MUTED, "labelFontSize": 11, "labelPadding": 4, "gridColor": FAINT},
        **{"titleColor": MUTED, "titleFontSize": 11, "titleFontWeight": "normal"},
        **{"domainColor": GREY, "tickColor": GREY, "titlePadding": 8},
    },
    "legend": {
        **{"orient": "top", "title": None, "labelColor": INK, "labelFontSize": 12},
        **{"labelLimit": 300, "columnPadding": 14, "rowPadding": 4, "offset": 10},
        **{"symbolType": "circle", "symbolOpacity": 1, "symbolSize": 90, "symbolStrokeWidth": 0},
        **{"titleColor": MUTED, "titleFontWeight": "normal", "gradientThickness": 10},
    },
    "header": {"labelColor": INK, "labelFontSize": 12, "labelPadding": 4, "title": None},
}
_INLINED: weakref.WeakKeyDictionary[Drawing, Spec] = weakref.WeakKeyDictionary()


def panel_columns(drawing: Drawing) -> int:
    count = len(drawing.panels)
    return count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4


def vega_lite(chart: Chart, *, live: bool, titled: bool) -> Spec:
    drawing = chart.drawing
    layers = drawing.live_layers if live and drawing.live_layers else drawing.layers
    plot: Spec = {"layer": layers, "width": WIDTH, "height": drawing.height}
    if drawing.panels:
        columns = panel_columns(drawing)
        plot = {
            "facet": {"field": "panel", "type": "nominal", "sort": list(drawing.panels)},
            "columns": columns,
            "spacing": PANEL_GAP,
            "spec": plot | {"width": (WIDTH + 120) // columns - PANEL_GAP},
        }
        if drawing.own_scales:
            plot["resolve"] = {"scale": {"y": "independent"}}
    config = THEME | {"legend": THEME["legend"] | {"columns": _legend_columns(drawing)}}
    spec = {"$schema": SCHEMA, "config": config, "data": _data_of(drawing), **plot}
    if titled:
        spec |= {"title": {"text": chart.title, "subtitle": _subtitle(chart)}, "padding": 14}
    return spec


def as_altair(chart: Chart) -> "altair.LayerChart | altair.FacetChart":
    import altair

    spec = copy.deepcopy(vega_lite(chart, live=True, titled=True))
    if chart.drawing.panels:
        return altair.FacetChart.from_dict(spec)
    # Altair would lift the parameters to the top itself, and forget whose they were.
    spec["params"] = [
        parameter | {"views": [layer["name"]]}
        for layer in spec["layer"]
        for parameter in layer.pop("params", ())
    ]
    return altair.LayerChart.from_dict(spec)


def _legend_columns(drawing: Drawing) -> int:
    """The most that fit. The page works this out again for the width that it has."""
    widths = [len(title) * LETTER_WIDTH + 30 for title in drawing.legend]
    for columns in range(len(widths), 1, -1):
        if sum(max(widths[column::columns]) for column in range(columns)) <= WIDTH:
            return columns
    return 1


def _subtitle(chart: Chart) -> list[str]:
    return [line for text in (chart.context, chart.note) for line in textwrap.wrap(text, 125)]


def _data_of(drawing: Drawing) -> Spec:
    """The page and the files both need it."""
    if drawing not in _INLINED:
        _INLINED[drawing] = _inline(drawing.data)
    return _INLINED[drawing]


def _inline(data: pd.DataFrame) -> Spec:
    """As CSV, which is a third of the size of JSON."""
    columns, parse = [], {}
    for name, column in data.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            parse[name] = "date"
            columns.append(column.to_numpy().astype("datetime64[D]").astype(str).tolist())
        elif pd.api.types.is_numeric_dtype(column):
            parse[name] = "number"
            columns.append([f"{x:.5g}" if math.isfinite(x) else "" for x in column.tolist()])
        else:
            columns.append(column.fillna("").tolist())
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([data.columns, *zip(*columns, strict=True)])
    return {"values": text.getvalue(), "format": {"type": "csv", "parse": parse}}
