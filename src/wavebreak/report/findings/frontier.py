"""What a search for the cheapest mix found."""

from collections.abc import Iterator

import pandas as pd

from wavebreak.report import formats
from wavebreak.report.findings import doubt, outbreaks
from wavebreak.report.findings.targets import observed_beside
from wavebreak.report.palette import COLOURS, INK
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import ResultsView, section_key
from wavebreak.results.manifest import ExperimentRecord

CHOSEN_COLOUR = COLOURS[3]


def mixes(view: ResultsView, **wanted: object) -> pd.DataFrame:
    """With the outcome on the report's scale."""
    rows = view.rows("frontier", **wanted)
    # The interval is symmetric, but no count is below zero.
    values = rows[["value", "value_low", "value_high"]].clip(lower=0) * view.label.scale.factor
    return rows.assign(**{str(name): column for name, column in values.items()})


def cheapest_mix(view: ResultsView, name: str) -> str:
    """The cheapest mix that did no worse than the reference in the search, which may be itself."""
    return str(view.rows("frontier_prices", experiment=name, price_factor=1)["mix"].iloc[0])


def _how_often(view: ResultsView, name: str, record: ExperimentRecord, mix: str) -> Iterator[str]:
    if not (view.manifest.members and view.has_intervals):
        return
    tried = view.rows("frontier", experiment=name, stage="search").set_index("mix")
    holds, cheapest = tried["holds"].to_dict(), tried["cheapest"].to_dict()
    if mix != record.versus:
        yield (
            f"The probability that it does no worse is {view.probability(holds[mix])}, and that it "
            f"is the cheapest that does no worse, {view.probability(cheapest[mix])}."
        )
        yield from doubt.sources(view, "its effect", experiment=name, result="change", name=mix)
    if (best := max(cheapest, key=cheapest.__getitem__)) != mix:
        yield (
            f"The cheapest is most often “{view.label(str(best))}”, with a probability of "
            f"{view.probability(cheapest[best])}."
        )


def finding(view: ResultsView, name: str, record: ExperimentRecord) -> Finding:
    money = view.label.money
    confirmed = mixes(view, experiment=name, stage="confirmed")
    fresh = {row["mix"]: row for row in confirmed.to_dict("records")}
    mix, counted = cheapest_mix(view, name), view.label.counted(record.outcome)
    own, other, versus = fresh[mix], fresh[record.versus], view.quoted(record.versus)
    rows = [(view.scenario_titles[record.versus], other, INK)]
    if mix == record.versus:
        sentences = [f"No mix that was tried holds {counted} as low as {versus} at less cost."]
    else:
        rows.append(("Cheapest mix", own, CHOSEN_COLOUR))
        finer = formats.finer_to_differ(own["cost"], other["cost"], money) or 0
        costs = " a head, against ".join(money(one["cost"], finer=finer) for one in (own, other))
        sentences = [
            f"The cheapest mix that matches {versus} costs {costs}.",
            f"It is “{view.label(mix)}”.",
        ]
        if own["value"] > other["value"] > 0:
            excess = formats.percent(own["value"] / other["value"] - 1)
            sentences.append(f"In fresh runs it had {excess} more {counted}.")
    sentences += _how_often(view, name, record, mix)
    sentences += outbreaks.beside_a_mean(view, [record.versus])
    if view.rows("frontier_prices", experiment=name)["mix"].nunique() > 1:
        sentences.append("At other prices, another mix is cheapest.")
    else:
        sentences.append("The other prices that were tried give the same answer.")
    if record.versus == view.main:
        sentences += observed_beside(view, record.outcome, (record.start, record.end))
    figures = [
        Figure(
            f"{title}: {what}",
            form(row[column]),
            formats.span(row[f"{column}_low"], row[f"{column}_high"], form),
            colour,
        )
        for what, column, form in (("cost", "cost", money), (counted, "value", formats.number))
        for title, row, colour in rows
    ]
    period = formats.period(record.start, record.end)
    caption = f"Cost a head and {counted}{view.label.scale.per} in fresh runs, {period}"
    return Finding(section_key(name), view.label(name), sentences, caption, figures)
