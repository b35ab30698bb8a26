"""Charts of the outcomes over time, of which several sections are made."""

import datetime
from collections.abc import Iterator, Sequence

import pandas as pd

from wavebreak.report import palette
from wavebreak.report.drawing.curves import CAPACITY, MOST_BANDS, OBSERVED, curves
from wavebreak.report.parts import Chart
from wavebreak.report.source import Source
from wavebreak.report.words import in_sentence

MOST_PANELS = 24
REST = "All others"


def runs_note(source: Source, *, bands: bool = True) -> str:
    if not source.has_intervals:
        return "One run, so there is no band."
    mean = f"Mean of {source.manifest.runs:,} runs"
    return f"{mean}; the band spans 95% of their spread." if bands else f"{mean}."


def interval_note(source: Source, marks: str = "Whiskers") -> str:
    if not source.has_intervals:
        return "One run, so there are no intervals."
    return f"{marks} are 95% intervals for the simulation's own chance."


def outcome_chart(source: Source, outcome: str, by: str = "all", note: str = "") -> Iterator[Chart]:
    """The main scenario against what was observed, with a panel for each group."""
    is_observed = (outcome, by) in source.targets
    if not (source.happens(outcome, by) or is_observed or outcome == "infections"):
        return
    own = f"Simulated: {source.scenario_titles[source.main]}" if source.main_note else "Simulated"
    parts = [source.simulated(outcome, by).assign(series=own)]
    if is_observed:
        parts.append(source.observed(outcome, by).assign(series=OBSERVED))
    if by == "all" and outcome in source.capacities:
        parts.append(source.capacities[outcome][["date", "value"]].assign(series=CAPACITY))
    data = pd.concat(parts, ignore_index=True)
    name, title, notes = outcome, source.label.outcome(outcome), [note, runs_note(source)]
    if by != "all":
        name, title = f"{name}_by_{by}", f"{title} by {in_sentence(source.label(by))}"
        sizes = source.manifest.groups[by]
        largest = set(sorted(sizes, key=lambda group: -sizes[group])[:MOST_PANELS])
        titles = source.label.distinct(group for group in sizes if group in largest)
        data = data.assign(panel=data["group"].map(titles)).dropna(subset="panel")
        notes += [f"The {MOST_PANELS} largest of {len(sizes):,} groups."] * (
            len(sizes) > len(titles)
        )
    until = source.manifest.fit.get("until")
    is_held_out = until and is_observed and by == "all"
    drawing = curves(
        data.drop(columns="group"),
        source.label.unit(outcome),
        {own: source.colours[source.main]},
        level=1 if outcome.startswith("r_t") else None,
        marker=(datetime.date.fromisoformat(str(until)), "Not fitted →") if is_held_out else None,
    )
    yield Chart(name, title, drawing, " ".join(filter(None, notes)))


def together(
    source: Source, name: str, title: str, outcomes: Sequence[str], note: str = ""
) -> Iterator[Chart]:
    """Outcomes of one unit in one chart."""
    titles = {one: source.label.outcome(one) for one in outcomes if source.happens(one)}
    if titles:
        data = pd.concat(source.simulated(one).assign(series=titles[one]) for one in titles)
        unit = source.label.unit(outcomes[0])
        drawing = curves(data.drop(columns="group"), unit, palette.in_turn(titles.values()))
        notes = runs_note(source, bands=len(titles) <= MOST_BANDS)
        yield Chart(name, title, drawing, f"{note} {notes}".strip())


def group_titles(source: Source, outcome: str, by: str) -> dict[str, str]:
    """From the largest group on. Those for which no colour is left are joined."""
    sums = source.simulated(outcome, by).groupby("group")["value"].sum()
    groups = list(sums[sums > 0].sort_values(ascending=False, kind="stable").index)
    room = len(palette.COLOURS)
    named = groups if len(groups) <= room else groups[: room - 1]
    return source.label.distinct(named) | dict.fromkeys(groups[len(named) :], REST)


def stacked(source: Source, outcome: str, by: str, ordered_by: str = "") -> Iterator[Chart]:
    """A count split into its parts. `ordered_by` names the outcome whose colours it shares."""
    titles = group_titles(source, ordered_by or outcome, by)
    if len(titles) > 1 and source.happens(outcome, by):
        rows = source.simulated(outcome, by)
        rows = rows.assign(series=rows["group"].map(titles))
        data = rows.groupby(["series", "date"], sort=False)["value"].sum().reset_index()
        colours = palette.in_turn(dict.fromkeys(titles.values()))
        drawing = curves(data, source.label.unit(outcome), colours, stacked=True)
        title = f"{source.label.outcome(outcome)} by {by}"
        yield Chart(f"{outcome}_by_{by}", title, drawing, runs_note(source, bands=False))


def scenario_curves(
    source: Source, name: str, outcome: str, scenarios: Sequence[str], since: datetime.date
) -> Chart:
    """From shortly before `since`, as the scenarios of an experiment share what came earlier."""
    data = pd.concat(
        source.simulated(outcome, scenario=one).assign(series=source.scenario_titles[one])
        for one in scenarios
    )
    data = data[data["date"] >= pd.Timestamp(since) - pd.Timedelta(days=14)]
    drawing = curves(
        data.drop(columns="group"), source.label.unit(outcome), source.legend(scenarios)
    )
    note = runs_note(source, bands=len(scenarios) <= MOST_BANDS)
    return Chart(name, f"{source.label.outcome(outcome)} in each scenario", drawing, note)
