"""Counts who is in which state at the end of a day."""

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.model import outcomes
from wavebreak.model.expressions.parser import parse


def record(context: Context) -> None:
    spec, state, evaluator = context.spec, context.state, context.evaluator

    for outcome in context.outcomes.values():
        if own := spec.output.counts.get(outcome.name):
            ledger.count(context, outcome, evaluator.who(own))
        elif outcome.condition:
            chosen = evaluator.select(parse(outcome.condition), evaluator.everyone)
            ledger.count(context, outcome, chosen)
    if spec.pcr.capacity_per_100k:
        ledger.count(context, outcomes.PCR_BACKLOG, state.backlog)
    if spec.rapid_tests:
        ledger.count(context, outcomes.EVER_TESTED, state.ever_rapid_tested)
