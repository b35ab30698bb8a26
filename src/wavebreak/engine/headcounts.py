"""Counts who is in which state at the end of a day."""

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.model import outcomes
from wavebreak.model.expressions.parser import parse


def record(context: Context) -> None:
    spec, state, evaluator = context.spec, context.state, context.evaluator

    def count(outcome: outcomes.Outcome) -> None:
        own = spec.output.counts.get(outcome.name)
        node = own.node if own else parse(outcome.condition)
        ledger.count(context, outcome, evaluator.select(node, evaluator.everyone))

    listed = context.outcomes.values()
    context.each(count, [one for one in listed if one.condition or one.name in spec.output.counts])
    if spec.pcr.capacity_per_100k:
        ledger.count(context, outcomes.PCR_BACKLOG, state.backlog)
    if spec.rapid_tests:
        ledger.count(context, outcomes.EVER_TESTED, state.ever_rapid_tested)
