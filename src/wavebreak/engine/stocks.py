"""Counts who is in which state at the end of a day."""

from wavebreak.engine import ledger
from wavebreak.engine.today import Today
from wavebreak.model.nodes import Name
from wavebreak.model.parser import parse

RAPID_TESTED = {
    "rapid_tested_last_7_days": parse("days_since_rapid_test < 7"),
    "ever_rapid_tested": parse("days_since_rapid_test < never"),
}


def record(today: Today) -> None:
    spec, state, evaluator = today.spec, today.state, today.evaluator
    for name in ("infectious", "symptomatic"):
        ledger.note(today, name, len(state[name]))
    if spec.pcr.capacity_per_100k:
        ledger.note(today, "pcr_backlog", len(state["backlog"]))
    names = ["infected", "immune", *spec.triggers]
    names += [name for name, stage in spec.disease.stages.items() if stage.beds_per_100k]
    names += ["vaccinated"] if spec.vaccination.vaccines else []
    by_group = {name: Name(name) for name in names} | (RAPID_TESTED if spec.rapid_tests else {})
    ledger.count(today, "known_infected", state["known_case"] & state["infected"])
    today.each(
        lambda name: ledger.count(
            today, name, evaluator.select(by_group[name], evaluator.everyone)
        ),
        by_group,
    )
    for name, condition in spec.output.counts.items():
        ledger.note(today, name, len(evaluator.who(condition)))
