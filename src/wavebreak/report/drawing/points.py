"""Charts of one amount against another, from the columns x, series, value, low and high."""

from collections.abc import Mapping

import pandas as pd

from wavebreak.report.drawing import encodings
from wavebreak.report.parts import Drawing, Spec
from wavebreak.report.scale import Unit


def connected(
    data: pd.DataFrame,
    across: str,
    unit: Unit,
    colours: Mapping[str, str],
    *,
    background: str = "",
    logarithmic: bool = False,
) -> Drawing:
    """Each series as points on a line, with whiskers. That called `background` is small dots."""
    data = data.dropna(axis="columns", how="all")
    x: Spec = {"field": "x", "title": across, "axis": {"grid": False, "labelOverlap": "parity"}}
    if not pd.api.types.is_numeric_dtype(data["x"]):
        x |= {"type": "ordinal", "scale": {"domain": list(data["x"].unique())}}
        x["axis"]["labelAngle"] = 0
    else:
        x |= {"type": "quantitative", "scale": {"zero": False, "padding": 14, "nice": False}}
        x["axis"] |= {"format": encodings.PLAIN, "tickCount": 6}
        if logarithmic:
            x["scale"] = {"type": "log", "padding": 14, "nice": False}
            x["axis"]["values"] = sorted(set(data["x"]))
    y = encodings.amount("value", unit, scale={"zero": False, "padding": 12})
    base = {"x": x, "y": y, "color": encodings.colour(colours)}
    named = encodings.tooltip_line("x", across)
    if x["type"] == "quantitative":
        named |= {"type": "quantitative", "format": ",.3~r"}
    tooltip = [named, *encodings.tooltip(unit, interval="low" in data)]
    tooltip[:0] = [{"field": "label", "title": "Setting"}] if "label" in data else []
    is_background = {"field": "series", "equal": background}

    def layer(mark: Spec, **encoding: object) -> Spec:
        only = [{"filter": {"not": is_background}}]
        return {"transform": only, "mark": mark, "encoding": base | encoding}

    layers = [layer({"type": "line", "strokeWidth": 2})]
    if (data["series"] == background).any():
        dots = layer({"type": "circle", "size": 30, "opacity": 1}, tooltip=tooltip)
        layers.insert(0, dots | {"transform": [{"filter": is_background}]})
    if "low" in data:
        layers.append(layer({"type": "rule"}, y=y | {"field": "low"}, y2={"field": "high"}))
    layers.append(layer({"type": "circle", "size": 70, "opacity": 1}, tooltip=tooltip))
    legend = list(colours)
    live = encodings.with_toggle(layers, legend)
    return Drawing(data, unit.title, layers, legend=legend, live_layers=live, x_title=across)
