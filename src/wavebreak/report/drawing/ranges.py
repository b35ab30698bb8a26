"""Distributions side by side, from the columns label, series, value, text and their quantiles."""

from collections.abc import Mapping

import pandas as pd

from wavebreak.report.drawing import encodings
from wavebreak.report.drawing.bars import rows_axis
from wavebreak.report.palette import INK
from wavebreak.report.parts import Drawing, Spec
from wavebreak.report.scale import Unit

ROOM_FOR_TEXT = 0.4


def paired(data: pd.DataFrame, unit: Unit, colours: Mapping[str, str]) -> Drawing:
    """Two series in each row: a line for 95%, a bar for 50%, and a notch at the median."""
    (y, height), x = rows_axis(data), encodings.amount("low", unit)
    least, most = float(data["low"].min()), float(data["high"].max())
    x["scale"] = {"domain": [least, most + ROOM_FOR_TEXT * (most - least)], "nice": False}
    tooltip = encodings.tooltip(unit, "label", "series", interval=True)
    layers: list[Spec] = []
    for series, offset in zip(colours, (-5, 5), strict=True):
        only = [{"filter": {"field": "series", "equal": series}}]
        shared = {"y": y, "color": encodings.of_lines(colours), "tooltip": tooltip}
        for suffix, width in (("", 2), ("_50", 8)):
            mark = {"type": "rule", "strokeWidth": width, "yOffset": offset}
            ends = {"x": x | {"field": f"low{suffix}"}, "x2": {"field": f"high{suffix}"}}
            layers.append({"transform": only, "mark": mark, "encoding": shared | ends})
        notch = {"type": "tick", "color": INK, "size": 8, "thickness": 1, "yOffset": offset}
        at = {"x": x | {"field": "value"}, "y": y}
        layers.append({"transform": only, "mark": notch, "encoding": at})
    text = {"type": "text", "align": "left", "dx": 10, "color": INK}
    beside = {"x": {"datum": most}, "y": y, "text": {"field": "text"}}
    layers.append({"transform": only, "mark": text, "encoding": beside})
    return Drawing(data, unit.title, layers, height=height, legend=list(colours))
