"""Sentences on probabilities, and on where the doubt about a result comes from."""

from collections.abc import Iterator
from typing import Any

from wavebreak.report import formats
from wavebreak.report.results_view import ResultsView
from wavebreak.results.repeats import excess_of_chance
from wavebreak.study.doubt_sources import FALSE_ALARMS, UNEXPLAINED

MOST_NAMED, FEW_BEDS, FEW_MEMBERS = 3, 100, 50


def probabilities(view: ResultsView, question: str, **wanted: str) -> dict[str, float]:
    """By the name of the scenario or factor. One run gives none."""
    rows = view.rows("probabilities", question=question, **wanted)
    rows = rows if view.has_intervals else rows.head(0)
    return dict(zip(rows["name"], rows["probability"], strict=True)) if len(rows) else {}


def chances_of_no_bed(view: ResultsView) -> dict[str, str]:
    """By scenario. A share of the runs is no probability if it has a small population's chance."""
    manifest, chances = view.manifest, {}
    among = f" with {manifest.people:,} simulated people" * bool(excess_of_chance(manifest))
    for row in list[Any](view.rows("probabilities", question="beds_run_out").itertuples()):
        runs = f"in {round(row.probability * manifest.runs):,} of {manifest.runs:,} runs{among}"
        is_of_members = row.covers.startswith("members")
        chances[row.name] = view.probability(row.probability) if is_of_members else runs
    return chances


def beds(view: ResultsView) -> Iterator[str]:
    """In the main scenario, and in those where they run out least and most often."""
    shares, chances = probabilities(view, "beds_run_out"), chances_of_no_bed(view)
    if not (shares and (view.manifest.members or any(shares.values()))):
        return
    extremes = [pick(shares, key=shares.__getitem__) for pick in (min, max)]
    for name in [view.main, *(one for one in extremes if chances[one] != chances[view.main])]:
        is_count = chances[name].startswith("in ")
        text = "beds run out" if is_count else "the probability that beds run out is"
        where = f"in {view.quoted(name)}, " * (name != view.main)
        yield formats.capitalised(f"{where}{text} {chances[name]}.")
    if view.manifest.repeats and shares[view.main] and view.capacities:
        per_100k = min(one["value"].max() for one in view.capacities.values())
        count = round(per_100k / view.label.scale.factor * view.manifest.people / 1e5)
        if count < FEW_BEDS:
            yield (
                f"With only {formats.counted(count, 'simulated bed')}, chance may make that too "
                "high. More people mend it."
            )


def sources(view: ResultsView, subject: str, **wanted: str) -> Iterator[str]:
    rows: list[Any] = list(view.rows("doubt_sources", **wanted).itertuples())
    named = [
        f"“{view.label.parameter(row.parameter)}” ({formats.percent(row.share)})"
        for row in rows
        if row.parameter != UNEXPLAINED
    ]
    if named:
        rest = formats.percent(round(rows[-1].share, 2))
        if rows[-1].share > 0.5:
            yield (
                f"The doubt about {subject} is mostly chance or unexplained ({rest}), and comes "
                f"in part from {formats.listed(named[:MOST_NAMED])}."
            )
        else:
            yield (
                f"The doubt about {subject} comes {'mainly ' * (len(named) > MOST_NAMED)}from "
                f"{formats.listed(named[:MOST_NAMED])}; {rest} is chance or unexplained."
            )
        # Among few members, a parameter that passes by luck seems to explain nearly everything.
        if view.members_used < FEW_MEMBERS:
            yield (
                f"With only {view.members_used} members that is rough, and one result in "
                f"{1 / FALSE_ALARMS:.0f} may name a parameter by luck."
            )
    elif rows:
        yield f"No single parameter can be shown to cause the doubt about {subject}."
