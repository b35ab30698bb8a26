"""What a search for the cheapest mix found."""

import pandas as pd

from wavebreak.report import words
from wavebreak.report.palette import COLOURS, INK
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.source import Source, section_key
from wavebreak.results.manifest import ExperimentRecord

CHOSEN_COLOUR = COLOURS[3]


def mixes(source: Source, **wanted: object) -> pd.DataFrame:
    rows = source.rows("frontier", **wanted)
    # The interval is symmetric, but no count is below zero.
    return rows.assign(value_low=rows["value_low"].clip(lower=0))


def cheapest_mix(source: Source, name: str) -> str:
    """The cheapest mix that did no worse than the reference in the search, which may be itself."""
    return str(source.rows("frontier_prices", experiment=name, price_factor=1)["mix"].iloc[0])


def finding(source: Source, name: str, record: ExperimentRecord) -> Finding:
    def money(value: float) -> str:
        return words.money(value, source.label.currency)

    confirmed = mixes(source, experiment=name, stage="confirmed")
    fresh = {row["mix"]: row for row in confirmed.to_dict("records")}
    mix, counted = cheapest_mix(source, name), source.label.counted(record.outcome)
    own, other, versus = fresh[mix], fresh[record.versus], source.quoted(record.versus)
    rows = [(source.scenario_titles[record.versus], other, INK)]
    if mix == record.versus:
        sentences = [f"No mix that was tried holds {counted} as low as {versus} at less cost."]
    else:
        rows.append(("Cheapest mix", own, CHOSEN_COLOUR))
        costs = f"{money(own['cost'])} a head, against {money(other['cost'])}"
        sentences = [
            f"The cheapest mix that matches {versus} costs {costs}.",
            f"It is “{source.label(mix)}”.",
        ]
        if own["value"] > other["value"] > 0:
            excess = words.percent(own["value"] / other["value"] - 1)
            sentences.append(f"In fresh runs it had {excess} more {counted}.")
    if source.rows("frontier_prices", experiment=name)["mix"].nunique() > 1:
        sentences.append("At other prices, another mix is cheapest.")
    else:
        sentences.append("The other prices that were tried give the same answer.")
    figures = [
        Figure(
            f"{title}: {what}",
            form(row[column]),
            words.span(row[f"{column}_low"], row[f"{column}_high"], form),
            colour,
        )
        for what, column, form in (("cost", "cost", money), (counted, "value", words.number))
        for title, row, colour in rows
    ]
    period = words.period(record.start, record.end)
    caption = f"Cost a head and {counted} per 100,000 in fresh runs, {period}"
    return Finding(section_key(name), source.label(name), sentences, caption, figures)
