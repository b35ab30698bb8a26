"""The frontier of cost against harm, and how the cheapest mix moves with the prices."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.report import palette, words
from wavebreak.report.drawing import points
from wavebreak.report.findings.frontier import CHOSEN_COLOUR, cheapest_mix, mixes
from wavebreak.report.labels import Unit
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.sections.costs import cost_unit, prices_note
from wavebreak.report.sections.outcomes import interval_note
from wavebreak.report.source import Source, section_key
from wavebreak.results.manifest import ExperimentRecord

TRIED, FRONTIER, CHOSEN = "Mixes tried", "Frontier", "Cheapest match"


def section(source: Source, name: str, record: ExperimentRecord) -> Section:
    tried = len(mixes(source, experiment=name, stage="search", is_reference=False))
    introduction = (
        f"{tried:,} mixes were tried, from {words.period(record.start, record.end)}. On the "
        f"frontier, no other has both less cost and fewer {source.label.counted(record.outcome)}. "
        "The best of many looks better than it is, so these were run again with fresh seeds."
    )
    charts = [_frontier(source, name, record)]
    if (source.rows("frontier_prices", experiment=name)["mix"] != record.versus).any():
        charts.append(_prices(source, name, record))
    tables = [_mixes(source, name, record), _mixes_by_price(source, name, record)]
    return Section(section_key(name), source.label(name), introduction, charts, tables)


def _frontier(source: Source, name: str, record: ExperimentRecord) -> Chart:
    rows = mixes(source, experiment=name)
    is_fresh = rows["stage"] == "confirmed"
    reference, chosen = source.scenario_titles[record.versus], cheapest_mix(source, name)
    fresh, tried = rows[is_fresh], rows[~is_fresh & ~rows["is_reference"]]
    front = fresh[fresh["on_frontier"]]
    others = tried[~tried["mix"].isin([*front["mix"], chosen])]
    parts = {
        (TRIED, palette.GREY): others.assign(value_low=np.nan, value_high=np.nan),
        (FRONTIER, palette.MAIN): front,
        (reference, palette.INK): fresh[fresh["is_reference"]],
        (CHOSEN, CHOSEN_COLOUR): fresh[(fresh["mix"] == chosen) & ~fresh["is_reference"]],
    }
    colours = {title: colour for (title, colour), part in parts.items() if len(part)}
    data = pd.concat(part.assign(series=title) for (title, _), part in parts.items())
    data = data.assign(
        label=data["mix"].map(source.label),
        x=data["cost"],
        low=data["value_low"],
        high=data["value_high"],
    )[["series", "label", "x", "value", "low", "high"]]
    counted = source.label.counted(record.outcome)
    unit = Unit(f"{words.capitalised(counted)} per 100,000 people")
    drawing = points.connected(data, cost_unit(source).title, unit, colours, background=TRIED)
    note = f"Lower and further left is better. {interval_note(source)} {prices_note(source)}"
    return Chart(f"frontier_{name}", f"Cost against {counted}", drawing, note)


def _prices(source: Source, name: str, record: ExperimentRecord) -> Chart:
    rows = source.rows("frontier_prices", experiment=name)
    items = {item: source.label.outcome(item) for item in source.manifest.prices}
    data = rows.assign(
        series=rows["item"].map(items),
        label=rows["mix"].map(source.label),
        x=rows["price_factor"],
        value=rows["versus_cost"] - rows["cost"],
    )[["series", "label", "x", "value"]]
    unit = Unit(cost_unit(source).title.replace("Cost", "Saving"))
    across, colours = "Price, as a multiple of the model's", palette.for_parts(items.values())
    drawing = points.connected(data, across, unit, colours, logarithmic=True)
    note = (
        f"What the cheapest matching mix saves against {source.quoted(record.versus)}, "
        "when one price changes and the others stay."
    )
    return Chart(f"prices_{name}", "How the saving moves with the prices", drawing, note)


def _mixes(source: Source, name: str, record: ExperimentRecord) -> Table:
    def money(value: float) -> str:
        return words.money(value, source.label.currency)

    fresh = mixes(source, experiment=name, stage="confirmed")
    rows: list[Any] = list(
        fresh[fresh["on_frontier"] | fresh["is_reference"]].sort_values("cost").itertuples()
    )
    counted = words.capitalised(source.label.counted(record.outcome))
    return Table(
        "The frontier in fresh runs",
        ["Mix", "Cost a head", f"{counted} per 100,000"],
        [
            [
                source.label(row.mix) + " (the reference)" * row.is_reference,
                money(row.cost) + words.bracketed(row.cost_low, row.cost_high, money),
                words.number(row.value) + words.bracketed(row.value_low, row.value_high),
            ]
            for row in rows
        ],
        interval_note(source, "Brackets"),
    )


def _mixes_by_price(source: Source, name: str, record: ExperimentRecord) -> Table:
    rows: list[Any] = list(source.rows("frontier_prices", experiment=name).itertuples())
    lines = []
    for (item, mix), same in itertools.groupby(rows, lambda row: (row.item, row.mix)):
        prices = [words.money(row.price, source.label.currency) for row in same]
        span = " to ".join(dict.fromkeys([prices[0], prices[-1]]))
        lines.append([source.label.outcome(item), span, source.label(mix)])
    note = f"Of the mixes that did no worse than {source.quoted(record.versus)} in the search."
    return Table("The cheapest mix at other prices", ["Item", "Price", "Cheapest mix"], lines, note)
