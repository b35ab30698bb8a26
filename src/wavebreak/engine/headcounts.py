"""Counts who is in which state at the end of a day."""

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.model.parser import parse

TESTED_THIS_WEEK = parse("days_since_rapid_test < 7")


def record(context: Context) -> None:
    spec, state, evaluator = context.spec, context.state, context.evaluator
    for name in ("infectious", "symptomatic"):
        ledger.note(context, name, len(state[name]))
    if spec.pcr.capacity_per_100k:
        ledger.note(context, "pcr_backlog", len(state["backlog"]))
    names = ["infected", "immune", *spec.triggers]
    names += [name for name, stage in spec.disease.stages.items() if stage.beds_per_100k]
    names += ["vaccinated"] if spec.vaccination.vaccines else []
    by_group = {name: evaluator.select(parse(name), evaluator.everyone) for name in names}
    by_group["known_infected"] = state["known_case"] & state["infected"]
    if spec.rapid_tests:
        by_group["ever_rapid_tested"] = state["ever_rapid_tested"]
        by_group["rapid_tested_last_7_days"] = evaluator.select(
            TESTED_THIS_WEEK, evaluator.everyone
        )
    context.each(lambda name: ledger.count(context, name, by_group[name]), by_group)
    counts = spec.output.counts
    context.each(lambda name: ledger.note(context, name, len(evaluator.who(counts[name]))), counts)
