"""Charts over time, from the columns date, series, value, and perhaps low, high and panel."""

import datetime
from collections.abc import Mapping, Sequence

import pandas as pd

from wavebreak.report.drawing import encodings
from wavebreak.report.labels import Unit
from wavebreak.report.palette import INK, MUTED, WARNING
from wavebreak.report.parts import Drawing, Spec

OBSERVED, CAPACITY = "Observed", "Capacity"
MOST_BANDS = 5
PANEL_HEIGHT = 135


def curves(
    data: pd.DataFrame,
    unit: Unit,
    colours: Mapping[str, str],
    *,
    stacked: bool = False,
    steps: bool = False,
    level: float | None = None,
    marker: tuple[datetime.date, str] | None = None,
) -> Drawing:
    """Observed values are dots, a capacity is dashed, and `level` and `marker` are thin rules."""
    data = data.dropna(subset="value").dropna(axis="columns", how="all")
    panels = list(data["panel"].unique()) if "panel" in data else []
    present = set(data["series"].unique())
    special = {name: one for name, one in ((OBSERVED, INK), (CAPACITY, WARNING)) if name in present}
    legend = {**colours, **special}
    x, y = _time(data, small=bool(panels)), encodings.amount("value", unit)
    if panels:
        y["axis"]["tickCount"] = 3
    colour = encodings.colour(legend)
    if not stacked:
        # A line's symbol has no fill, so a thick ring stands in for a dot.
        colour.setdefault("legend", {"symbolSize": 22, "symbolStrokeWidth": 5})
    base = {"x": x, "y": y, "color": colour}

    def layer(names: Sequence[str], mark: Spec, **encoding: object) -> Spec:
        only = {"filter": {"field": "series", "oneOf": list(names)}}
        return {"transform": [only], "mark": mark, "encoding": base | encoding}

    layers, names = [], list(colours)
    if stacked:
        layers.append(layer(names, {"type": "area"}, order={"field": "place"}))
        layers[0]["transform"].append({"calculate": encodings.place(names), "as": "place"})
    else:
        if "low" in data and len(names) <= MOST_BANDS:
            # A faint fill is rendered several times faster than a faint shape.
            band = {"type": "area", "fillOpacity": 0.2 if len(names) == 1 else 0.12}
            layers.append(layer(names, band, y=y | {"field": "low"}, y2={"field": "high"}))
        line = {"type": "line", "strokeWidth": 1.5 if panels else 2, "strokeJoin": "round"}
        layers.append(layer(names, line | ({"interpolate": "step-after"} if steps else {})))
    if CAPACITY in special:
        layers.append(layer([CAPACITY], {"type": "line", "strokeDash": [5, 4], "strokeWidth": 1.5}))
    if OBSERVED in special:
        dots = {"type": "circle", "size": 10 if panels else 26, "opacity": 1}
        layers.append(layer([OBSERVED], dots))
    guides = _guides(level, marker)
    live = encodings.with_toggle([*layers, _hover(x, unit, list(legend))], list(legend))
    return Drawing(
        data,
        unit.title,
        [*layers, *guides],
        height=PANEL_HEIGHT if panels else 260,
        panels=panels,
        legend=list(legend),
        live_layers=[*live[:-1], *guides, live[-1]],
    )


def _time(data: pd.DataFrame, *, small: bool) -> Spec:
    days = (data["date"].max() - data["date"].min()).days
    axis: Spec = {"grid": False, "labelOverlap": "greedy", "labelSeparation": 6, "tickCount": 5}
    first_line = "%-d %b"
    if days > 75:
        months = next((one for one in (1, 2, 3, 6) if days / 30 / one <= (4 if small else 10)), 12)
        axis["tickCount"], first_line = {"interval": "month", "step": months}, "%b"
    is_new_year = "utcmonth(datum.value) == 0 && utcdate(datum.value) == 1"
    year = f"datum.index == 0 || {is_new_year} ? utcFormat(datum.value, '%Y') : ''"
    axis |= {"labelExpr": f"[utcFormat(datum.value, '{first_line}'), {year}]", "labelFlush": False}
    return {
        **{"field": "date", "type": "temporal", "title": None},
        **{"scale": {"type": "utc"}, "axis": axis},
    }


def _guides(level: float | None, marker: tuple[datetime.date, str] | None) -> list[Spec]:
    once = [{"aggregate": [{"op": "count", "as": "rows"}]}]
    rule = {"type": "rule", "color": MUTED, "strokeDash": [2, 3]}
    layers: list[Spec] = []
    if level is not None:
        layers.append(
            {
                "transform": once,
                "mark": rule,
                "encoding": {"y": {"datum": level, "type": "quantitative"}},
            }
        )
    if marker:
        date, text = marker
        at = {"year": date.year, "month": date.month, "date": date.day, "utc": True}
        label = {"type": "text", "text": text, "color": MUTED, "fontSize": 11, "y": 0}
        layers += [
            {"transform": once, "mark": mark, "encoding": {"x": {"datum": at}}}
            for mark in (rule, label | {"align": "left", "baseline": "top", "dx": 4})
        ]
    return layers


def _hover(x: Spec, unit: Unit, names: Sequence[str]) -> Spec:
    """A rule under the pointer, whose tooltip has every series on that day."""
    value, low, high = (
        f"format(datum.{field}, '{encodings.number_format(unit)}')"
        for field in ("value", "low", "high")
    )
    text = f"{value} + (isValid(datum.low) ? ' (' + {low} + ' to ' + {high} + ')' : '')"
    # The space keeps a series called "title" or "image" from meaning something to the tooltip.
    entries = ", ".join(
        f"{encodings.literal(name + ' ')}: datum.s{place}" for place, name in enumerate(names)
    )
    content = f"{{title: utcFormat(datum.date, '%-d %B %Y'), {entries}}}"
    select = {"type": "point", "fields": ["date"], "on": "pointerover", "clear": "pointerout"}
    return {
        "transform": [
            {"calculate": f"'s' + {encodings.place(names)}", "as": "key"},
            {"calculate": text, "as": "text"},
            {"pivot": "key", "value": "text", "groupby": ["date"], "op": "max"},
        ],
        "name": "pointer",
        "params": [{"name": "hovered", "select": select}],
        "mark": {"type": "rule", "color": INK, "strokeWidth": 6, "tooltip": {"expr": content}},
        "encoding": {
            "x": x,
            "opacity": {
                "condition": {"param": "hovered", "empty": False, "value": 0.12},
                "value": 0,
            },
        },
    }
