"""Charts of how runs are spread, from the columns x, series, value and perhaps panel."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from wavebreak.report.drawing import encodings
from wavebreak.report.parts import Drawing, Spec
from wavebreak.report.scale import Unit

LONG_TAIL = 30


def _across(title: str, ticks: int) -> Spec:
    axis = {"grid": False, "tickMinStep": 1, "tickCount": ticks, "format": encodings.PLAIN}
    return {"field": "x", "type": "quantitative", "title": title, "axis": axis}


def binned(
    data: pd.DataFrame, width: float, across: str, unit: Unit, colours: Mapping[str, str]
) -> Drawing:
    """Columns from x up to x + width, in which the series lie on one another."""
    panels = list(data["panel"].unique()) if "panel" in data else []
    place = data["series"].map(list(colours).index)
    tops = data.iloc[place.argsort()].groupby([*["panel"] * bool(panels), "x"])["value"].cumsum()
    data = data.assign(top=tops)
    y = encodings.amount("top", unit)
    y["axis"]["tickCount"] = 3 if panels else 5
    x = _across(across, 4 if panels else 8)
    x["scale"] = {"domain": [0, float(data["x"].max() + width)], "nice": False}
    layer = {
        "transform": [
            {"calculate": f"datum.x + {0.9 * width}", "as": "to"},
            {"calculate": "datum.top - datum.value", "as": "bottom"},
        ],
        "mark": {"type": "rect"},
        "encoding": {
            **{"x": x, "x2": {"field": "to"}, "y": y, "y2": {"field": "bottom"}},
            "color": encodings.colour(colours),
            "tooltip": [encodings.tooltip_line("x", f"{across}, from"), *encodings.tooltip(unit)],
        },
    }
    height = 130 if panels else 240
    remark = "Each panel has its own scale." * bool(panels)
    drawing = Drawing(data, unit.title, [layer], height, panels, list(colours), x_title=across)
    return replace(drawing, own_scales=bool(panels), remark=remark)


def steps(data: pd.DataFrame, across: str, unit: Unit, colours: Mapping[str, str]) -> Drawing:
    """Small sizes get more room if the largest are far out."""
    x, most = _across(across, 8), float(data["x"].max())
    if most > LONG_TAIL:
        marks = [step * 10**power for power in range(10) for step in (1, 2, 5)]
        x["scale"] = {"type": "symlog", "nice": False}
        x["axis"] |= {"values": [0, *(one for one in marks if one <= most)], "labelOverlap": True}
    names = [encodings.tooltip_line("series", "Scenario"), encodings.tooltip_line("x", across)]
    layer = {
        "mark": {"type": "line", "strokeWidth": 2, "interpolate": "step-after"},
        "encoding": {
            **{"x": x, "y": encodings.amount("value", unit), "color": encodings.of_lines(colours)},
            "tooltip": [*names, *encodings.tooltip(unit)],
        },
    }
    legend = list(colours)
    live = encodings.with_toggle([layer], legend)
    return Drawing(data, unit.title, [layer], legend=legend, live_layers=live, x_title=across)
