"""Draws the manual's chart of cost against size.

    python benchmarks/chart.py FOLDER docs/pictures/cost.png

FOLDER holds the figures of the parts `sizes` and `sizes-of-peers`.
"""

import json
import statistics
import sys
from pathlib import Path

import altair as alt
import pandas as pd
from parts.sizes import OWN, SHARED, SLOW_PEERS

from wavebreak.report import palette

SHOWN = [SHARED, OWN, "epiworldpy", *SLOW_PEERS]


def costs(folder: Path) -> pd.DataFrame:
    samples = {}
    for part in ("sizes-of-peers", "sizes"):
        samples |= json.loads((folder / f"{part}.json").read_text())["samples"]
    rows = [
        (name, own[0]["people"], 1e3 * statistics.median(one["run"] for one in own))
        for case, own in samples.items()
        if (name := case.partition(":")[0]) in SHOWN
    ]
    return pd.DataFrame(rows, columns=["simulator", "people", "ms"])


def draw(table: pd.DataFrame, path: Path) -> None:
    people = alt.Axis(values=sorted(set(table["people"])), format=",")
    time = alt.Axis(values=[10.0**power for power in range(-1, 5)], format=",~r")
    colours = alt.Scale(domain=SHOWN, range=list(palette.COLOURS[: len(SHOWN)]))
    chart = (
        alt.Chart(table, width=440, height=300)
        .mark_line(point=True)
        .encode(
            alt.X("people", title="People", scale=alt.Scale(type="log"), axis=people),
            alt.Y(
                "ms",
                title="One more run of 60 days, CPU ms",
                scale=alt.Scale(type="log"),
                axis=time,
            ),
            alt.Color("simulator", title=None, scale=colours, legend=alt.Legend(labelLimit=300)),
        )
    )
    chart.save(path, scale_factor=1.5)


if __name__ == "__main__":
    draw(costs(Path(sys.argv[1])), Path(sys.argv[2]))
