"""The course of the epidemic in the main scenario, and the measures against it."""

from collections.abc import Iterator

from wavebreak.report.parts import Chart, Section
from wavebreak.report.results_view import ResultsView
from wavebreak.report.sections.outcomes import outcome_chart, stacked, together

NOTES = {
    "infections": "All infections, whether detected or not.",
    "r_t": "The number whom an infection infects, under the conditions of the last 7 days. "
    "Above 1, the epidemic grows. It is left out where there are too few infections to tell.",
    "share_detected": "Of those who are infected, the share who are known cases.",
}
BY_GROUP = ("recorded_cases", "infections")
MEASURES = ("rapid_tested_last_7_days", "ever_rapid_tested", "vaccinated", "doses", "pcr_backlog")


def sections(view: ResultsView) -> list[Section]:
    scenario = view.main_note
    measures = Section("measures", "Tests, vaccines and isolation", scenario, [*_measures(view)])
    groups = Section("groups", "Who is affected", scenario, [*_by_group(view)])
    charts = [*_course(view)]
    # Whatever was observed is shown, even if it has no place of its own.
    drawn = {chart.name for chart in (*charts, *groups.charts, *measures.charts)}
    for outcome, by in view.targets:
        if (outcome if by == "all" else f"{outcome}_by_{by}") not in drawn:
            charts += outcome_chart(view, outcome, by)
    return [Section("epidemic", "The course of the epidemic", scenario, charts), groups, measures]


def _course(view: ResultsView) -> Iterator[Chart]:
    for outcome in ("recorded_cases", "infections", "r_t", "deaths", *view.capacities):
        yield from outcome_chart(view, outcome, note=NOTES.get(outcome, ""))
    strains = [
        name
        for name, kind in view.manifest.outcomes.items()
        if kind == "ratio" and name.startswith("share_") and name != "share_detected"
    ]
    # Of two strains, one share tells both.
    for outcome in strains[1:] if len(strains) == 2 else strains:
        yield from outcome_chart(view, outcome)


def _by_group(view: ResultsView) -> Iterator[Chart]:
    traits = [by for by in view.manifest.groups if len(view.group_sizes(by)) > 1]
    for by in traits:
        for outcome in BY_GROUP if view.happens("infections") else ():
            yield from outcome_chart(view, outcome, by)
    by = traits[0] if traits else "all"
    yield from outcome_chart(view, "share_detected", by, NOTES["share_detected"])


def _measures(view: ResultsView) -> Iterator[Chart]:
    by_channel = [*stacked(view, "rapid_tests", "channel")]
    yield from by_channel or outcome_chart(view, "rapid_tests")
    results = ("true_positives", "false_positives", "false_negatives")
    yield from together(view, "rapid_test_results", "Right and wrong rapid tests", results)
    for outcome in results[:2]:
        yield from stacked(view, outcome, "channel", ordered_by="rapid_tests")
    for outcome in MEASURES:
        yield from outcome_chart(view, outcome)
    yield from together(
        view,
        "isolation",
        "People in isolation",
        ("isolated", "isolated_needlessly"),
        "Needlessly means while not infected." * view.happens("isolated_needlessly"),
    )
    yield from together(view, "tracing", "Contact tracing", ("traced", "traced_uninfected"))
