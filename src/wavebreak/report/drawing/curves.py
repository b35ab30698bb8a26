"""Charts over time, from the columns date, series, value, and perhaps low, high and panel."""

import datetime
from collections.abc import Mapping, Sequence

import pandas as pd

from wavebreak.report.drawing import encodings
from wavebreak.report.palette import INK, MUTED, WARNING
from wavebreak.report.parts import Drawing, Spec
from wavebreak.report.scale import Unit

OBSERVED, CAPACITY = "Observed", "Capacity"
MOST_BANDS, MANY_DOTS = 5, 40
PANEL_HEIGHT = 135


def curves(
    data: pd.DataFrame,
    unit: Unit,
    colours: Mapping[str, str],
    *,
    stacked: bool = False,
    steps: bool = False,
    is_ratio: bool = False,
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
    colour = encodings.colour(legend) if stacked else encodings.of_lines(legend)
    ceiling = _ceiling(data) if is_ratio else None
    own_scales = not ceiling and bool(panels) and _is_flattened(data)
    remark = "Each panel has its own scale." * own_scales
    if ceiling:
        y["scale"] = {"domain": [0, ceiling], "nice": False}
        remark = f"A few values above {ceiling:g} are cut off."
    base = {"x": x, "y": y, "color": colour}
    clip = {"clip": True} if ceiling else {}

    def layer(names: Sequence[str], mark: Spec, **encoding: object) -> Spec:
        only = {"filter": {"field": "series", "oneOf": list(names)}}
        return {"transform": [only], "mark": mark | clip, "encoding": base | encoding}

    layers, names = [], list(colours)
    if OBSERVED in special:  # Under the curve, and the smaller the closer they stand.
        count = data["date"][data["series"] == OBSERVED].nunique()
        size = (26 if count <= MANY_DOTS else 10) / (2 if panels else 1)
        dots = {"type": "circle", "size": size, "opacity": 0.9 if count <= MANY_DOTS else 0.45}
        layers.append(layer([OBSERVED], dots))
    if stacked:
        layers.append(layer(names, {"type": "area"}, order={"field": "place"}))
        layers[0]["transform"].append({"calculate": encodings.place(names), "as": "place"})
    else:
        if "low" in data and len(names) <= MOST_BANDS:
            # A faint fill is rendered several times faster than a faint shape.
            band = {"type": "area", "fillOpacity": 0.2 if len(names) == 1 else 0.12}
            layers.append(layer(names, band, y=y | {"field": "low"}, y2={"field": "high"}))
        if "low_50" in data:
            half = {"type": "area", "fillOpacity": 0.25}
            layers.append(layer(names, half, y=y | {"field": "low_50"}, y2={"field": "high_50"}))
        thin = {"type": "line", "strokeWidth": 0.7, "opacity": 0.7}
        for end in data.columns.intersection(["predicted_low", "predicted_high"]):
            layers.append(layer(names, thin, y=y | {"field": end}))
        line = {"type": "line", "strokeWidth": 1.5 if panels else 2, "strokeJoin": "round"}
        layers.append(layer(names, line | ({"interpolate": "step-after"} if steps else {})))
    if CAPACITY in special:
        layers.append(layer([CAPACITY], {"type": "line", "strokeDash": [5, 4], "strokeWidth": 1.5}))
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
        own_scales=own_scales,
        remark=remark,
    )


def _tops(data: pd.DataFrame) -> pd.Series:
    return data["value"] if "high" not in data else data["value"].clip(lower=data["high"])


def _ceiling(data: pd.DataFrame) -> float | None:
    """A ratio of a few people can be wild, and must not flatten the other days or groups."""
    tops = _tops(data)
    usual = (
        tops.groupby(data["panel"]).quantile(0.9).median()
        if "panel" in data
        else tops.quantile(0.9)
    )
    peak = (
        data["value"].groupby(data["panel"]).max().median()
        if "panel" in data
        else data["value"].max()
    )
    ceiling = float(f"{max(1.5 * usual, 1.1 * peak):.2g}")
    return ceiling if 0 < ceiling < tops.max() / 1.5 else None


def _is_flattened(data: pd.DataFrame) -> bool:
    """Whether the highest panel would leave the usual one under half of its height."""
    highest = _tops(data).groupby(data["panel"]).max()
    highest = highest[highest > 0].sort_values()
    return len(highest) > 1 and bool(highest.iloc[-1] > 2 * highest.iloc[:-1].median())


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
