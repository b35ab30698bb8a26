"""Rapid tests: who takes one today, for which reason, and what it shows."""

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.model import outcomes
from wavebreak.model.expressions.nodes import Name, Operation
from wavebreak.model.sections.measures import Channel
from wavebreak.selection import draws
from wavebreak.selection.people import People, union

RESULTS = (
    outcomes.TRUE_POSITIVES,
    outcomes.FALSE_POSITIVES,
    outcomes.FALSE_NEGATIVES,
    outcomes.TRUE_NEGATIVES,
)


def take(context: Context) -> People:
    """Returns those who test positive."""
    evaluator, state, rules = context.evaluator, context.state, context.spec.rapid_tests
    if rules is None:
        return evaluator.nobody
    able = evaluator.everyone - state.without_contacts
    channels = context.in_force(rules.channels)
    by_channel = (_due_as_if_tested if rules.same_number else _due)(context, channels, able)
    tested = union(by_channel.values(), context.copies)
    if rules.at_random_among:
        pool = evaluator.who(rules.at_random_among, able)
        share = tested.counts() / np.maximum(pool.counts(), 1)
        tested = draws.chance(context.keys("tests at random"), share, pool)
        by_channel = {"at_random": tested}
    positive = evaluator.chance(rules.positive, context.keys("rapid result"), tested)
    state.rapid_test.write(tested.ids(), context.day)
    state.positive_rapid_test.write(positive.ids(), context.day)
    state.ever_rapid_tested |= tested
    _record(context, tested, by_channel, positive)
    return positive


def _due(context: Context, channels: dict[str, Channel], able: People) -> dict[str, People]:
    """Each person under the first channel that applies."""
    so_far, by_channel = context.evaluator.nobody, {}
    for name, channel in channels.items():
        by_channel[name] = _demand(context, name, channel, able) - so_far
        so_far |= by_channel[name]
    return by_channel


def _due_as_if_tested(
    context: Context, channels: dict[str, Channel], able: People
) -> dict[str, People]:
    """The channels read the day on which someone was last due as that of their last test."""
    state = context.state
    taken = state.rapid_test
    if taken.trait and not state.rapid_test_due.trait:
        state.rapid_test_due.restore(taken.trait.codes.copy())
    state.rapid_test = state.rapid_test_due
    by_channel = _due(context, channels, able)
    state.rapid_test = taken
    state.rapid_test_due.write(union(by_channel.values(), context.copies).ids(), context.day)
    return by_channel


def _demand(context: Context, name: str, channel: Channel, able: People) -> People:
    evaluator = context.evaluator
    willing = context.complying(channel.share, channel.compliance, able)
    if not willing.is_nobody and evaluator.bound(channel.gap) > 1:
        since = Name("days_since_rapid_test")
        is_due = context.memo(channel.gap, lambda: Operation(">=", (since, channel.gap.node)))
        willing = evaluator.select(is_due, willing)
    due = evaluator.who(channel.who, willing)
    return evaluator.chance(channel.probability, context.keys("rapid test", name), due)


def _record(
    context: Context, tested: People, by_channel: dict[str, People], positive: People
) -> None:
    ledger.count(context, outcomes.RAPID_TESTS, tested)
    carriers = tested & context.state.infected
    found = carriers & positive
    totals = np.zeros((len(RESULTS), context.copies.count), np.int64)
    for name, people in by_channel.items():
        tests, shown, infected, true = map(people.counts_among, (people, positive, carriers, found))
        ledger.note(context, outcomes.RAPID_TESTS, tests, "channel", name)
        amounts = np.array([true, shown - true, infected - true, tests - shown - infected + true])
        totals += amounts
        for outcome, amount in zip(RESULTS, amounts, strict=True):
            ledger.note(context, outcome, amount, "channel", name)
    for outcome, amount in zip(RESULTS, totals, strict=True):
        ledger.note(context, outcome, amount)
