"""Pieces of Vega-Lite that several kinds of chart share."""

import json
from collections.abc import Iterable, Mapping, Sequence

from wavebreak.report.parts import Spec
from wavebreak.report.scale import Unit

TOGGLE = "shown"
NAMES = {"label": "Name", "series": "Part"}
PLAIN = ",.6~r"


def literal(value: object) -> str:
    """The only way in which a user's text enters an expression."""
    return json.dumps(value, ensure_ascii=False)


def place(series: Iterable[str]) -> str:
    return f"indexof({literal(list(series))}, datum.series)"


def amount(field: str, unit: Unit, **more: object) -> Spec:
    axis = {"format": ".2~%" if unit.is_share else PLAIN, "tickCount": 5}
    return {
        **{"field": field, "type": "quantitative", "title": unit.title},
        "axis": axis | {"domain": False, "ticks": False},
        **more,
    }


def number_format(unit: Unit) -> str:
    return ".1%" if unit.is_share else ",.3~r"


def colour(colours: Mapping[str, str], *, legend: bool = True) -> Spec:
    encoding: Spec = {
        **{"field": "series", "type": "nominal", "title": None},
        "scale": {"domain": list(colours), "range": list(colours.values())},
    }
    return encoding if legend and len(colours) > 1 else encoding | {"legend": None}


def of_lines(colours: Mapping[str, str]) -> Spec:
    """A line's symbol has no fill, so in the legend a thick ring stands in for a dot."""
    return {"legend": {"symbolSize": 22, "symbolStrokeWidth": 5}} | colour(colours)


def tooltip_line(field: str, title: str) -> Spec:
    # Vega-Lite pastes the title into an expression, and does not escape backslashes.
    return {"field": field, "title": title.replace("\\", "∖")}


def tooltip(unit: Unit, *texts: str, interval: bool = False) -> list[Spec]:
    numbers = {"value": unit.title} | ({"low": "From", "high": "To"} if interval else {})
    return [tooltip_line(field, NAMES[field]) for field in texts] + [
        tooltip_line(field, title) | {"type": "quantitative", "format": number_format(unit)}
        for field, title in numbers.items()
    ]


def with_toggle(layers: Sequence[Spec], legend: Sequence[str]) -> list[Spec]:
    """A click on the legend shows a series alone, and further clicks add or remove others."""
    if len(legend) < 2:
        return list(layers)
    select = {"type": "point", "fields": ["series"], "toggle": "true"}
    bind = {"legend": "click"}
    shown = [
        layer | {"transform": [{"filter": {"param": TOGGLE}}, *layer.get("transform", ())]}
        for layer in layers
    ]
    owner = next(layer for layer in shown if "color" in layer["encoding"])
    owner["name"] = "toggled"
    owner["params"] = [{"name": TOGGLE, "select": select, "bind": bind}]
    return shown
