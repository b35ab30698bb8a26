"""Charts of the outcomes over time, of which several sections are made."""

import datetime
from collections.abc import Iterator, Sequence

import pandas as pd

from wavebreak.report import outbreak_tables, palette
from wavebreak.report.drawing.curves import CAPACITY, MOST_BANDS, OBSERVED, curves
from wavebreak.report.formats import in_sentence, number
from wavebreak.report.parts import Chart
from wavebreak.report.results_view import ResultsView

MOST_PANELS = 24
FAR = 3  # A capacity above so many times the highest load would flatten the curve.
REST = "All others"


def runs_note(view: ResultsView, *, bands: bool = True) -> str:
    if not view.has_intervals:
        return "One run, so there is no band."
    mean = f"Mean of {view.manifest.runs:,} runs"
    if bands and view.manifest.members:
        return f"{mean}; the band spans 95% of the members, and covers {view.covered}."
    band = f"the band spans 95% of their spread, and covers only {view.covered}"
    return f"{mean}; {band}." if bands else f"{mean}."


def interval_note(view: ResultsView, marks: str = "Whiskers") -> str:
    if not view.has_intervals:
        return "One run, so there are no intervals."
    return f"{marks} are {view.intervals}."


def outcome_chart(
    view: ResultsView, outcome: str, by: str = "all", note: str = ""
) -> Iterator[Chart]:
    """The main scenario against what was observed, with a panel for each group."""
    is_observed = (outcome, by) in view.targets
    if not (view.happens(outcome, by) or is_observed or outcome == "infections"):
        return
    own = f"Simulated: {view.scenario_titles[view.main]}" if view.main_note else "Simulated"
    parts = [view.simulated(outcome, by).assign(series=own)]
    if is_observed:
        parts.append(view.observed(outcome, by).assign(series=OBSERVED))
    name, title, notes = outcome, view.label.outcome(outcome), [note, runs_note(view)]
    data, unit = pd.concat(parts, ignore_index=True), view.label.unit(outcome)
    if by == "all" and outcome in view.capacities:
        beds = view.capacities[outcome][["date", "value"]].assign(series=CAPACITY)
        is_near = beds["value"] <= FAR * data[["value", "high"]].max().max()
        data = pd.concat([data, beds.assign(value=beds["value"].where(is_near))], ignore_index=True)
        if not is_near.all():
            least = number(beds["value"][~is_near].min()) + view.label.scale.per
            when = "On some days the" if is_near.any() else "The"
            more = " or more" * (beds["value"][~is_near].nunique() > 1)
            notes.append(f"{when} capacity, of {least}{more}, lies far above the chart.")
    if by != "all":
        name, title = f"{name}_by_{by}", f"{title} by {in_sentence(view.label(by))}"
        data, left_out = in_panels(view, data, by)
        notes.append(left_out)
    notes += _delays(view, outcome) if is_observed else []
    until = view.manifest.fit.get("until")
    is_held_out = until and is_observed and by == "all"
    drawing = curves(
        data.drop(columns="group"),
        unit,
        {own: view.colours[view.main]},
        is_ratio=view.manifest.outcomes.get(outcome) == "ratio",
        level=1 if outcome.startswith("r_t") else None,
        marker=(datetime.date.fromisoformat(str(until)), "Not fitted →") if is_held_out else None,
    )
    yield Chart(name, title, drawing, " ".join(filter(None, [*notes, drawing.remark])))


def in_panels(view: ResultsView, data: pd.DataFrame, by: str) -> tuple[pd.DataFrame, str]:
    """A panel for each group, and a note if some are left out. A strain or network has no size."""
    sizes = view.group_sizes(by) or dict.fromkeys(data["group"].unique(), 1)
    largest = set(sorted(sizes, key=lambda group: -sizes[group])[:MOST_PANELS])
    titles = view.label.distinct(group for group in sizes if group in largest)
    note = f"The {MOST_PANELS} largest of {len(sizes):,} groups." * (len(sizes) > len(titles))
    return data.assign(panel=data["group"].map(titles)).dropna(subset="panel"), note


def _delays(view: ResultsView, outcome: str) -> list[str]:
    targets = view.manifest.model.get("targets", {}).values()
    delays = {one.get("delay_days") for one in targets if one.get("outcome") == outcome}
    return [f"The observations are reported {one:g} days late." for one in delays if one]


def together(
    view: ResultsView, name: str, title: str, outcomes: Sequence[str], note: str = ""
) -> Iterator[Chart]:
    """Outcomes of one unit in one chart."""
    titles = {one: view.label.outcome(one) for one in outcomes if view.happens(one)}
    if titles:
        data = pd.concat(view.simulated(one).assign(series=titles[one]) for one in titles)
        unit = view.label.unit(outcomes[0])
        drawing = curves(data.drop(columns="group"), unit, palette.in_turn(titles.values()))
        notes = runs_note(view, bands=len(titles) <= MOST_BANDS)
        yield Chart(name, title, drawing, f"{note} {notes}".strip())


def group_titles(view: ResultsView, outcome: str, by: str) -> dict[str, str]:
    """From the largest group on. Those for which no colour is left are joined."""
    sums = view.simulated(outcome, by).groupby("group")["value"].sum()
    groups = list(sums[sums > 0].sort_values(ascending=False, kind="stable").index)
    room = len(palette.COLOURS)
    named = groups if len(groups) <= room else groups[: room - 1]
    return view.label.distinct(named) | dict.fromkeys(groups[len(named) :], REST)


def stacked(view: ResultsView, outcome: str, by: str, ordered_by: str = "") -> Iterator[Chart]:
    """A count split into its parts. `ordered_by` names the outcome whose colours it shares."""
    titles = group_titles(view, ordered_by or outcome, by)
    if len(titles) > 1 and view.happens(outcome, by):
        rows = view.simulated(outcome, by)
        rows = rows.assign(series=rows["group"].map(titles))
        data = rows.groupby(["series", "date"], sort=False)["value"].sum().reset_index()
        colours = palette.in_turn(dict.fromkeys(titles.values()))
        drawing = curves(data, view.label.unit(outcome), colours, stacked=True)
        title = f"{view.label.outcome(outcome)} by {by}"
        yield Chart(f"{outcome}_by_{by}", title, drawing, runs_note(view, bands=False))


def scenario_curves(
    view: ResultsView, name: str, outcome: str, scenarios: Sequence[str], since: datetime.date
) -> Chart:
    """From shortly before `since`, as the scenarios of an experiment share what came earlier."""
    data = pd.concat(
        view.simulated(outcome, scenario=one).assign(series=view.scenario_titles[one])
        for one in scenarios
    )
    data = data[data["date"] >= pd.Timestamp(since) - pd.Timedelta(days=14)]
    # Where chance decides how a run turns out, bands would all reach from zero over each other.
    bands = len(scenarios) <= MOST_BANDS and not outbreak_tables.matter(view)
    data = data.drop(columns=["group"] if bands else ["group", "low", "high"])
    drawing = curves(data, view.label.unit(outcome), view.legend(scenarios))
    note = runs_note(view, bands=bands)
    note += " Single runs differ widely: see “Outbreaks”." * outbreak_tables.matter(view)
    return Chart(name, f"{view.label.outcome(outcome)} in each scenario", drawing, note)
