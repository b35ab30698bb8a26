"""Charts of amounts by category."""

import textwrap
from collections.abc import Mapping

import pandas as pd

from wavebreak.report.drawing import encodings
from wavebreak.report.palette import INK, MAIN, MUTED
from wavebreak.report.parts import Drawing, Spec
from wavebreak.report.scale import Unit

ROW_HEIGHT, LABEL_LETTERS = 34, 22


def rows_axis(data: pd.DataFrame) -> tuple[Spec, int]:
    """An axis of the column "label", in its order, with long labels on two lines."""
    labels = list(data["label"].unique())
    lines = [textwrap.wrap(one, LABEL_LETTERS, max_lines=3, placeholder="…") for one in labels]
    line_count = max(map(len, lines), default=1)
    text = f"{encodings.literal(lines)}[indexof({encodings.literal(labels)}, datum.value)]"
    axis = {
        **{"labelExpr": text, "labelOffset": {"expr": f"6 - 6 * length({text})"}},
        **{"labelLineHeight": 12, "labelColor": INK, "labelLimit": 0, "labelPadding": 8},
        **{"domain": False, "ticks": False},
    }
    encoding = {"field": "label", "type": "nominal", "title": None, "axis": axis}
    height = len(labels) * (ROW_HEIGHT + 10 * (line_count > 2))
    return encoding | {"scale": {"domain": labels}}, height


def intervals(
    data: pd.DataFrame,
    unit: Unit,
    colours: Mapping[str, str],
    *,
    as_dots_up_to: float | None = None,
) -> Drawing:
    """A bar from zero for each label, with whiskers from low to high and its text beside."""
    (y, height), x = rows_axis(data), encodings.amount("value", unit)
    has_interval = bool(data["low"].notna().any())
    tooltip = encodings.tooltip(unit, "label", interval=has_interval)
    colour = encodings.colour(colours, legend=False) | {"field": "label"}
    # Each text starts after its whisker, or after zero if that is further right.
    ends = data[["value", "high"]].max(axis="columns").clip(lower=0)
    least = min(data[["value", "low"]].min().min(), 0)
    most = as_dots_up_to or ends.max()
    x["scale"] = {"domain": [least, most + 0.16 * ((most - least) or 1)], "nice": False}
    dot = {"type": "circle", "size": 130, "opacity": 1}
    layers: list[Spec] = [
        {
            "mark": dot if as_dots_up_to else {"type": "bar", "height": 16},
            "encoding": {"x": x, "y": y, "color": colour, "tooltip": tooltip},
        },
        {"mark": {"type": "rule", "color": MUTED}, "encoding": {"x": {"datum": 0}}},
        {
            "transform": [{"calculate": "max(datum.value, datum.high, 0)", "as": "end"}],
            "mark": {"type": "text", "align": "left", "dx": 6, "color": INK, "fontWeight": "bold"},
            "encoding": {"x": x | {"field": "end"}, "y": y, "text": {"field": "text"}},
        },
    ]
    if has_interval:
        ends_at = {"x": x | {"field": "low"}, "x2": {"field": "high"}, "y": y, "tooltip": tooltip}
        layers.append(
            {"mark": {"type": "rule", "color": INK, "strokeWidth": 1.5}, "encoding": ends_at}
        )
    return Drawing(data, unit.title, layers, height=height)


def stacked_rows(data: pd.DataFrame, unit: Unit, colours: Mapping[str, str]) -> Drawing:
    """A bar for each label, made of its series."""
    y, height = rows_axis(data)
    layer = {
        "transform": [{"calculate": encodings.place(colours), "as": "place"}],
        "mark": {"type": "bar", "height": 20},
        "encoding": {
            **{"x": encodings.amount("value", unit), "y": y, "color": encodings.colour(colours)},
            **{"order": {"field": "place"}, "tooltip": encodings.tooltip(unit, "label", "series")},
        },
    }
    legend = list(colours)
    live = encodings.with_toggle([layer], legend)
    return Drawing(data, unit.title, [layer], height=height, legend=legend, live_layers=live)


def histogram(data: pd.DataFrame, counted: str, unit: Unit) -> Drawing:
    """Columns for the whole numbers in the column "x"."""
    panels = list(data["panel"].unique()) if "panel" in data else []
    first, last = float(data["x"].min()), float(data["x"].max())
    y, half = encodings.amount("value", unit), 0.5 if last - first > 60 else 0.42
    y["axis"]["tickCount"] = 3 if panels else 5
    ticks = max(min(last - first, 4 if panels else 10), 1)
    x = {
        **{"field": "from", "type": "quantitative", "title": counted},
        "scale": {"domain": [first - 0.6, last + 0.6], "nice": False, "zero": False},
        "axis": {"grid": False, "tickMinStep": 1, "tickCount": ticks, "format": "d"},
    }
    layer = {
        "transform": [
            {"calculate": f"datum.x - {half}", "as": "from"},
            {"calculate": f"datum.x + {half}", "as": "to"},
        ],
        "mark": {"type": "rect", "color": MAIN},
        "encoding": {
            **{"x": x, "x2": {"field": "to"}, "y": y, "y2": {"datum": 0}},
            "tooltip": [encodings.tooltip_line("x", counted), *encodings.tooltip(unit)],
        },
    }
    return Drawing(
        data, unit.title, [layer], height=110 if panels else 200, panels=panels, x_title=counted
    )


def heatmap(data: pd.DataFrame, across: str, down: str, unit: Unit) -> Drawing:
    """A cell for each pair in the columns "x" and "y"."""

    def side(field: str, title: str) -> Spec:
        axis = {"labelAngle": 0, "labelOverlap": "parity", "domain": False, "ticks": False}
        scale = {"domain": list(data[field].unique())}
        return {"field": field, "type": "ordinal", "title": title, "scale": scale, "axis": axis}

    legend = {
        "format": ".0%" if unit.is_share else encodings.PLAIN,
        "title": unit.title,
        "tickCount": 4,
    }
    shade = {"field": "value", "type": "quantitative", "scale": {"scheme": "blues"}}
    names = [encodings.tooltip_line("y", down), encodings.tooltip_line("x", across)]
    layer = {
        "mark": {"type": "rect", "stroke": "white"},
        "encoding": {
            **{"x": side("x", across), "y": side("y", down), "color": shade | {"legend": legend}},
            "tooltip": [*names, *encodings.tooltip(unit)],
        },
    }
    return Drawing(data, unit.title, [layer], height=240, x_title=across, y_title=down)
