"""The frontier of cost against harm, and how the cheapest mix moves with the prices."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import points
from wavebreak.report.findings.frontier import CHOSEN_COLOUR, cheapest_mix, mixes
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import ResultsView, section_key
from wavebreak.report.scale import Unit
from wavebreak.report.sections.costs import cost_unit, prices_note
from wavebreak.report.sections.outcomes import interval_note
from wavebreak.results.manifest import ExperimentRecord

TRIED, FRONTIER, CHOSEN = "Mixes tried", "Frontier", "Cheapest match"
MOST_ROWS = 10


def section(view: ResultsView, name: str, record: ExperimentRecord) -> Section:
    tried = len(mixes(view, experiment=name, stage="search", is_reference=False))
    introduction = (
        f"{tried:,} mixes were tried, from {formats.period(record.start, record.end)}. On the "
        f"frontier, no other has both less cost and fewer {view.label.counted(record.outcome)}. "
        "The best of many looks better than it is, so these were run again with fresh seeds."
    )
    charts = [_frontier(view, name, record)]
    if (view.rows("frontier_prices", experiment=name)["mix"] != record.versus).any():
        charts.append(_prices(view, name, record))
    tables = [
        _mixes(view, name, record),
        *_how_often(view, name, record),
        _mixes_by_price(view, name, record),
    ]
    return Section(section_key(name), view.label(name), introduction, charts, tables)


def _frontier(view: ResultsView, name: str, record: ExperimentRecord) -> Chart:
    rows = mixes(view, experiment=name)
    is_fresh = rows["stage"] == "confirmed"
    reference, chosen = view.scenario_titles[record.versus], cheapest_mix(view, name)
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
        label=data["mix"].map(view.label),
        x=data["cost"],
        low=data["value_low"],
        high=data["value_high"],
    )[["series", "label", "x", "value", "low", "high"]]
    counted = view.label.counted(record.outcome)
    unit = view.label.scale.of_total(formats.capitalised(counted))
    drawing = points.connected(data, cost_unit(view).title, unit, colours, background=TRIED)
    note = f"Lower and further left is better. {interval_note(view)} {prices_note(view)}"
    return Chart(f"frontier_{name}", f"Cost against {counted}", drawing, note)


def _prices(view: ResultsView, name: str, record: ExperimentRecord) -> Chart:
    rows = view.rows("frontier_prices", experiment=name)
    items = {item: view.label.outcome(item) for item in view.manifest.prices}
    data = rows.assign(
        series=rows["item"].map(items),
        label=rows["mix"].map(view.label),
        x=rows["price_factor"],
        value=rows["versus_cost"] - rows["cost"],
    )[["series", "label", "x", "value"]]
    unit = Unit(cost_unit(view).title.replace("Cost", "Saving"))
    across, colours = "Price, as a multiple of the model's", palette.for_parts(items.values())
    drawing = points.connected(data, across, unit, colours, logarithmic=True)
    note = (
        f"What the cheapest matching mix saves against {view.quoted(record.versus)}, "
        "when one price changes and the others stay."
    )
    return Chart(f"prices_{name}", "How the saving moves with the prices", drawing, note)


def _mixes(view: ResultsView, name: str, record: ExperimentRecord) -> Table:
    money = view.label.money
    fresh = mixes(view, experiment=name, stage="confirmed")
    rows: list[Any] = list(
        fresh[fresh["on_frontier"] | fresh["is_reference"]].sort_values("cost").itertuples()
    )
    counted = formats.capitalised(view.label.counted(record.outcome))
    return Table(
        "The frontier in fresh runs",
        ["Mix", "Cost a head", counted + view.label.scale.per],
        [
            [
                view.label(row.mix) + " (the reference)" * row.is_reference,
                money(row.cost) + formats.bracketed(row.cost_low, row.cost_high, money),
                formats.number(row.value) + formats.bracketed(row.value_low, row.value_high),
            ]
            for row in rows
        ],
        interval_note(view, "Brackets"),
    )


def _how_often(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Table]:
    if not (view.manifest.members and view.has_intervals):
        return
    tried = view.rows("frontier", experiment=name, stage="search")
    rows: list[Any] = list(
        tried[tried["cheapest"] > 0].nlargest(MOST_ROWS, "cheapest").itertuples()
    )
    yield Table(
        "How often each mix is the cheapest that holds",
        ["Mix", "Holds", "Is the cheapest that holds"],
        [
            [view.label(row.mix) + " (the reference)", "always", view.probability(row.cheapest)]
            if row.is_reference
            else [view.label(row.mix), *map(view.probability, (row.holds, row.cheapest))]
            for row in rows
        ],
        f"A mix holds in a member if it has no more {view.label.counted(record.outcome)} than "
        f"{view.quoted(record.versus)}. Only the mixes that were tried take part.",
    )


def _mixes_by_price(view: ResultsView, name: str, record: ExperimentRecord) -> Table:
    rows: list[Any] = list(view.rows("frontier_prices", experiment=name).itertuples())
    lines = []
    for (item, mix), same in itertools.groupby(rows, lambda row: (row.item, row.mix)):
        prices = [view.label.money(row.price) for row in same]
        span = " to ".join(dict.fromkeys([prices[0], prices[-1]]))
        lines.append([view.label.outcome(item), span, view.label(mix)])
    note = f"Of the mixes that did no worse than {view.quoted(record.versus)} in the search."
    return Table("The cheapest mix at other prices", ["Item", "Price", "Cheapest mix"], lines, note)
