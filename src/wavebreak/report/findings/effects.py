"""What comparisons, decompositions and sweeps found."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.report import formats, outbreak_tables
from wavebreak.report.findings import doubt, outbreaks
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import ResultsView, section_key
from wavebreak.results.manifest import ExperimentRecord

MOST_FIGURES, MOST_NAMED = 6, 4


def changes(view: ResultsView, **wanted: str) -> pd.DataFrame:
    rows = view.rows("effects", **wanted).dropna(subset="change")
    # The interval is symmetric, but a count cannot fall by more than all of it.
    return rows.assign(low=rows["low"].clip(lower=-1))


def effects_of(view: ResultsView, name: str, record: ExperimentRecord) -> pd.DataFrame:
    """The change in the experiment's own outcome, from the greatest fall on."""
    rows = changes(view, experiment=name, outcome=record.outcome)
    return rows.sort_values("change", kind="stable")


def comparison(view: ResultsView, name: str, record: ExperimentRecord) -> Finding:
    rows, counted = effects_of(view, name, record), view.label.counted(record.outcome)
    versus, topic = view.quoted(record.versus), view.label(name)
    if rows.empty:
        statement = f"Nothing can be compared, as {versus} has no {counted}."
        if set(record.scenarios) == {record.versus}:
            statement = f"There is no scenario to compare with {versus}."
        return Finding(section_key(name), topic, [statement])
    effects: list[Any] = list(rows.itertuples())
    clear = [row for row in effects if _is_clear(view, row)]
    falls = [row for row in clear if row.change < 0]
    rises = [row for row in reversed(clear) if row.change > 0]
    largest = (effects[0], effects[-1])
    sentences = [
        _sentence(view, side[0], counted, is_most=side[0] in largest and _stands_out(side))
        for side in (falls, rises)
        if side
    ]
    if unclear := sum(map(_may_differ, effects)) - len(clear):
        verdict = "could go either way" if view.manifest.members else "may be chance"
        sentences.append(f"In {formats.counted(unclear, 'other scenario')}, the change {verdict}.")
    if not clear:
        beyond = " by more than chance" if any(map(_may_differ, effects)) else ""
        sentences = [f"No scenario changes {counted}{beyond}, compared with {versus}."]
        if view.manifest.members and beyond:
            sentences = [f"No scenario is sure to change {counted}, compared with {versus}."]
    if view.manifest.members and not view.manifest.repeats and outbreak_tables.matter(view):
        sentences.append("Changes are of the mean, and their ranges are those of single outbreaks.")
    sentences += _how_sure(view, name, record, effects[0].scenario)
    sentences += outbreaks.beside_a_mean(view, [record.versus, *record.scenarios])
    fewer = doubt.probabilities(view, "fewer", experiment=name, versus=record.versus)
    half = MOST_FIGURES // 2
    shown = effects if len(effects) <= MOST_FIGURES else [*effects[:half], *effects[-half:]]
    figures = [
        Figure(
            view.scenario_titles[row.scenario],
            formats.change(row.change),
            formats.span(row.low, row.high, formats.change),
            view.colours[row.scenario],
            f"Probability of fewer: {view.probability(fewer[row.scenario])}" if fewer else "",
        )
        for row in shown
    ]
    period = formats.period(record.start, record.end)
    caption = f"Change in {'mean ' * view.has_intervals}{counted} from {versus}, {period}"
    if len(shown) < len(effects):
        caption += f"; the extremes of {len(effects):,}"
    return Finding(section_key(name), topic, sentences, caption, figures)


def _how_sure(view: ResultsView, name: str, record: ExperimentRecord, best: str) -> Iterator[str]:
    fewer = doubt.probabilities(view, "fewer", experiment=name, versus=record.versus)
    if not fewer:
        return
    fewest = doubt.probabilities(view, "fewest", experiment=name)
    of_all = f", and that it has the fewest of all, {view.probability(fewest[best])}"
    yield (
        f"The probability that {view.quoted(best)} has fewer {view.label.counted(record.outcome)} "
        f"than {view.quoted(record.versus)} is {view.probability(fewer[best])}"
        f"{of_all * (len(fewest) > 2)}."
    )
    pair = view.rows("probabilities", experiment=name, name=best, versus=record.versus)
    if (tied := pair["tied"].iloc[0]) >= 0.005:
        yield f"That both have the same number has a probability of {view.probability(tied)}."
    yield from doubt.sources(view, "its effect", experiment=name, result="change", name=best)


def _stands_out(rows: list[Any]) -> bool:
    """Whether the first interval lies clear of the second."""
    return len(rows) > 1 and not (rows[0].low <= rows[1].high and rows[1].low <= rows[0].high)


def _may_differ(row: Any) -> bool:
    return bool(row.change != 0 or row.low < row.high)


def _is_clear(view: ResultsView, row: Any) -> bool:
    """In some members an outbreak dies out anyway. That no change is left there is no doubt."""
    if view.manifest.members and row.low < row.high and 0 in (row.low, row.high):
        return bool(row.change != 0)
    return bool(row.change != 0 and not row.low <= 0 <= row.high)


def _sentence(view: ResultsView, row: Any, counted: str, *, is_most: bool) -> str:
    sign = -1 if row.change < 0 else 1
    low, high = sorted((sign * row.low, sign * row.high))
    size = formats.percent(abs(row.change)) + formats.bracketed(low, high, formats.percent)
    verb = "lowers" if row.change < 0 else "raises"
    subject = formats.capitalised(view.quoted(row.scenario))
    return f"{subject} {verb} {counted}{' most,' * is_most} by {size}."


def shapley(view: ResultsView, name: str, record: ExperimentRecord) -> Finding:
    topic, counted = view.label(name), view.label.counted(record.outcome)
    shares = view.rows("shapley", experiment=name).dropna(subset="share")
    if shares.empty:
        return Finding(section_key(name), topic, [f"The factors do not change {counted}."])
    rows: list[Any] = list(shares.sort_values("share", ascending=False).itertuples())
    effects, colours = effects_of(view, name, record), view.factor_colours(record)
    without: Any = next(effects[effects["scenario"] == record.scenarios[-1]].itertuples(), None)
    sentences = [_largest(view, rows)] if len(rows) > 1 else []
    if without is not None:
        joint = _joint_effect(view, record, without, counted)
        sentences = [joint, *sentences] if _is_clear(view, without) else [joint]
    largest = doubt.probabilities(view, "largest_share", experiment=name) if len(rows) > 1 else {}
    if largest:
        first = rows[0].factor
        sentences.append(
            f"The probability that “{view.label(first)}” has the largest share is "
            f"{view.probability(largest[first])}."
        )
        sentences += doubt.sources(view, "its share", experiment=name, result="share", name=first)
    sentences += outbreaks.beside_a_mean(view, [record.versus, *record.scenarios])
    direction = "averted" if without is not None and without.change > 0 else "added"
    figures = [
        Figure(
            view.label(row.factor),
            formats.percent(row.share),
            formats.span(row.low, row.high, formats.percent),
            colours[row.factor],
            f"Probability of the largest: {view.probability(largest[row.factor])}"
            if largest
            else "",
        )
        for row in rows
    ]
    caption = f"Share of the {counted} {direction}, {formats.period(record.start, record.end)}"
    return Finding(section_key(name), topic, sentences, caption, figures)


def _joint_effect(view: ResultsView, record: ExperimentRecord, without: Any, counted: str) -> str:
    """`without` is the change when all factors are off, which is turned round here."""
    names, is_one = [f"“{view.label(one)}”" for one in record.factors], len(record.factors) == 1
    subject = formats.listed(names) if len(names) <= MOST_NAMED else f"The {len(names)} factors"
    subject, ending = (subject, "s") if is_one else (f"{subject} together", "")
    if not _is_clear(view, without) and view.manifest.members:
        return f"{subject} {'is' if is_one else 'are'} not sure to change {counted}."
    if not _is_clear(view, without):
        return f"{subject} change{ending} {counted} no more than chance does."
    with np.errstate(divide="ignore"):
        size, *ends = np.abs(1 / (1 + np.array([without.change, without.low, without.high])) - 1)
    interval = formats.bracketed(min(ends), max(ends), formats.percent)
    verb = "lower" if without.change > 0 else "raise"
    return f"{subject} {verb}{ending} {counted} by {formats.percent(size)}{interval}."


def _largest(view: ResultsView, rows: list[Any]) -> str:
    first, second = rows[:2]
    # Members' intervals may overlap although each member ranks the factors alike.
    if second.high >= first.low and not view.manifest.members:
        pair = [f"“{view.label(row.factor)}” ({formats.percent(row.share)})" for row in rows[:2]]
        return f"The largest shares, too close to rank, go to {formats.listed(pair)}."
    size = formats.percent(first.share) + formats.bracketed(first.low, first.high, formats.percent)
    return f"The largest share, {size}, goes to “{view.label(first.factor)}”."
