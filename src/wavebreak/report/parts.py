"""What a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

Spec = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Drawing:
    data: pd.DataFrame
    unit: str
    layers: list[Spec]
    height: int = 260
    panels: Sequence[str] = ()  # The values of the column "panel", if each has its own plot.
    legend: Sequence[str] = ()
    x_title: str = ""  # Of the columns "x" and "y", if the data has them.
    y_title: str = ""
    # The layers as they are on a screen, with tooltips and toggles. Files draw faster without.
    live_layers: list[Spec] | None = None
    own_scales: bool = False  # Whether each panel has its own vertical scale.
    remark: str = ""  # What a reader must know about the scales.


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    title: str
    drawing: Drawing
    note: str = ""
    context: str = ""  # What the page around it says, for the chart on its own.


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    is_prose: bool = False  # Its cells are sentences, and not numbers.


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    introduction: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Figure:
    """One number of a finding."""

    label: str
    value: str
    interval: str = ""
    colour: str = ""
    remark: str = ""  # What a target says about the same number, or how likely it is.


@dataclass(frozen=True)
class Finding:
    section: str
    topic: str
    sentences: Sequence[str]  # The first is the answer.
    caption: str = ""
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()  # In place of the figures, where its section is not at hand.

    @property
    def statement(self) -> str:
        return " ".join(self.sentences)
