"""What the scenarios of an experiment cost, at the model's prices."""

from collections.abc import Iterator
from typing import Any

from wavebreak.report import formats, palette
from wavebreak.report.drawing import bars
from wavebreak.report.parts import Chart, Table
from wavebreak.report.results_view import ResultsView, curves_of
from wavebreak.report.scale import Unit
from wavebreak.report.sections.outcomes import interval_note
from wavebreak.results.manifest import ExperimentRecord

MOST_ROWS = 24


def cost_unit(view: ResultsView) -> Unit:
    currency = view.label.currency
    return Unit(f"Cost a head ({currency})" if currency else "Cost a head")


def prices_note(view: ResultsView) -> str:
    prices = [
        f"{view.label.counted(item)} {view.label.money(price)}"
        for item, price in view.manifest.prices.items()
    ]
    return f"Prices for one: {', '.join(prices)}. Nothing else is counted."


def chart(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Chart]:
    rows = view.rows("costs", experiment=name)
    if rows.empty:
        return
    rows = rows[rows["scenario"].isin(curves_of(record))]
    rows = rows[rows["item"].isin(rows["item"][rows["cost"] != 0])]
    if rows.empty:
        return
    items = {item: view.label.outcome(item) for item in view.manifest.prices}
    data = rows.assign(
        label=rows["scenario"].map(view.scenario_titles),
        series=rows["item"].map(items),
        value=rows["cost"],
    )[["label", "series", "value"]]
    colours, used = palette.for_parts(items.values()), set(data["series"])
    colours = {title: colour for title, colour in colours.items() if title in used}
    drawing = bars.stacked_rows(data, cost_unit(view), colours)
    title = "What each scenario costs"
    if len(colours) == 1:  # There is no legend to say it.
        title += f" in {formats.in_sentence(next(iter(colours)))}"
    yield Chart(f"costs_{name}", title, drawing, prices_note(view))


def table(view: ResultsView, name: str, record: ExperimentRecord) -> Iterator[Table]:
    money = view.label.money

    def cell(row: Any, column: str, form: formats.Format) -> str:
        return form(row[column]) + formats.bracketed(
            row[f"{column}_low"], row[f"{column}_high"], form
        )

    def amount(per_100k: float, *, finer: int = 0) -> str:
        return formats.number(per_100k * view.label.scale.factor, finer=finer)

    def price_of_one(row: Any) -> str:
        if row["averted"] <= 0:
            return "none averted"
        if row["averted_low"] <= 0:
            return "effect unclear"
        return "saves money" if row["extra_cost"] < 0 else cell(row, "cost_per_averted", money)

    rows = view.rows("cost_effectiveness", experiment=name)
    if rows.empty:
        return
    counted = formats.capitalised(view.label.counted(record.outcome))
    note = interval_note(view, "Brackets")
    if len(rows) > MOST_ROWS:
        note += f" The first {MOST_ROWS} of {len(rows):,}; cost_effectiveness.csv has all."
    yield Table(
        f"Costs beside benefits, against {view.quoted(record.versus)}",
        [
            "Scenario",
            "Extra cost a head",
            f"{counted} averted{view.label.scale.per}",
            "Cost of averting one",
        ],
        [
            [
                view.scenario_titles[row["scenario"]],
                *(cell(row, "extra_cost", money), cell(row, "averted", amount)),
                price_of_one(row),
            ]
            for row in rows.sort_values("averted", ascending=False).to_dict("records")[:MOST_ROWS]
        ],
        note,
    )
