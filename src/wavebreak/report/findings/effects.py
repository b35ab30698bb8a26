"""What comparisons, decompositions and sweeps found."""

import math
from typing import Any

import pandas as pd

from wavebreak.report import words
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.source import MOST_CURVES, Source, section_key
from wavebreak.results.manifest import ExperimentRecord


def effects_of(source: Source, name: str, record: ExperimentRecord) -> pd.DataFrame:
    """The change in the experiment's own outcome, from the greatest fall on."""
    rows = source.rows("effects", experiment=name, outcome=record.outcome)
    return rows.dropna(subset="change").sort_values("change", kind="stable")


def comparison(source: Source, name: str, record: ExperimentRecord) -> Finding:
    rows, counted = effects_of(source, name, record), source.label.counted(record.outcome)
    versus, topic = source.quoted(record.versus), source.label(name)
    if rows.empty:
        statement = f"Nothing can be compared, as {versus} has no {counted}."
        if set(record.scenarios) == {record.versus}:
            statement = f"There is no scenario to compare with {versus}."
        return Finding(section_key(name), topic, statement)
    effects = list(rows.itertuples())
    clear = [row for row in effects if _is_clear(row)]
    falls, rises = (
        [row for row in clear if row.change < 0],
        [row for row in clear if row.change > 0],
    )
    sentences = [_sentence(source, row, counted) for row in (*falls[:1], *rises[-1:])]
    if not clear:
        beyond = " by more than chance" if rows["change"].any() else ""
        sentences = [f"No scenario changes {counted}{beyond}, compared with {versus}."]
    half = MOST_CURVES // 2
    shown = effects if len(effects) < MOST_CURVES else [*effects[:half], *effects[-half:]]
    figures = [
        Figure(
            source.scenario_titles[str(row.scenario)],
            words.change(row.change),
            words.span(row.low, row.high, words.change),
            source.colours[str(row.scenario)],
        )
        for row in shown
    ]
    caption = f"Change in {counted} from {versus}, {words.period(record.start, record.end)}"
    if len(shown) < len(effects):
        caption += f"; the extremes of {len(effects):,}"
    return Finding(section_key(name), topic, " ".join(sentences), caption, figures)


def _is_clear(row: Any) -> bool:
    return bool(row.change != 0 and not row.low <= 0 <= row.high)


def _sentence(source: Source, row: Any, counted: str) -> str:
    sign = -1 if row.change < 0 else 1
    low, high = sorted((sign * row.low, sign * row.high))
    size = words.percent(abs(row.change)) + words.bracketed(low, high, words.percent)
    verb = "lowers" if row.change < 0 else "raises"
    return f"{words.capitalised(source.quoted(row.scenario))} {verb} {counted} by {size}."


def shapley(source: Source, name: str, record: ExperimentRecord) -> Finding:
    topic, counted = source.label(name), source.label.counted(record.outcome)
    shares = source.rows("shapley", experiment=name).dropna(subset="share")
    if shares.empty:
        return Finding(section_key(name), topic, f"Together, the factors do not change {counted}.")
    rows: list[Any] = list(shares.sort_values("share", ascending=False).itertuples())
    first, colours = rows[0], source.factor_colours(record)
    size = words.percent(first.share) + words.bracketed(first.low, first.high, words.percent)
    without = effects_of(source, name, record)
    without = without[without["scenario"] == record.scenarios[-1]]
    sentences = [
        f"The largest share of the effect, {size}, goes to “{source.label(first.factor)}”."
    ]
    direction = "averted"
    for row in list[Any](without.itertuples()):
        direction = "averted" if row.change > 0 else "added"
        if not _is_clear(row):
            sentences = [f"Together, the factors change {counted} no more than chance does."]
        else:
            sentences.insert(0, _together(source, record, row, counted))
    figures = [
        Figure(
            source.label(row.factor),
            words.percent(row.share),
            words.span(row.low, row.high, words.percent),
            colours[row.factor],
        )
        for row in rows
    ]
    caption = f"Share of the {counted} {direction}, {words.period(record.start, record.end)}"
    return Finding(section_key(name), topic, " ".join(sentences), caption, figures)


def _together(source: Source, record: ExperimentRecord, row: Any, counted: str) -> str:
    count = len(record.factors)
    factors = {1: "the factor", 2: "the two factors", 3: "the three factors"}.get(
        count, f"the {count} factors"
    )
    if row.change >= 1:
        low, high = (1 + one if math.isfinite(one) else one for one in (row.low, row.high))
        times = words.number(1 + row.change, 2)
        size = f"{times} times as many {counted}"
        size += words.bracketed(low, high, lambda value: words.number(value, 2))
    else:
        sign = 1 if row.change > 0 else -1
        low, high = sorted((sign * row.low, sign * row.high))
        size = f"{words.percent(abs(row.change))} {'more' if sign > 0 else 'fewer'} {counted}"
        size += words.bracketed(low, high, words.percent)
    return f"Without {factors}, there would be {size}."
