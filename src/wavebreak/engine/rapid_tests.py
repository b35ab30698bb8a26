"""Rapid tests: who takes one today, for which reason, and what it shows."""

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.model.measures import Channel
from wavebreak.model.nodes import Name, Operation
from wavebreak.selection import draws
from wavebreak.selection.people import People


def take(context: Context) -> People:
    """Returns those who test positive."""
    evaluator, state, rules = context.evaluator, context.state, context.spec.rapid_tests
    if rules is None:
        return evaluator.nobody
    able = evaluator.everyone - state["without_contacts"]
    channels = context.in_force(rules.channels)
    demand = context.each(lambda name: _demand(context, name, channels[name], able), channels)
    tested, by_channel = evaluator.nobody, {}
    for name, asking in zip(channels, demand, strict=True):
        by_channel[name] = asking - tested
        tested |= asking
    if rules.at_random_among:
        pool = evaluator.who(rules.at_random_among, able)
        tested = draws.chance(context.key("tests at random"), len(tested) / max(len(pool), 1), pool)
        by_channel = {"at_random": tested}
    positive = evaluator.chance(rules.positive, context.key("rapid result"), tested)
    state.stamp("rapid_test", tested.ids())
    state.stamp("positive_rapid_test", positive.ids())
    state["ever_rapid_tested"] |= tested
    evaluator.forget()
    _record(context, tested, by_channel, positive)
    return positive


def _demand(context: Context, name: str, channel: Channel, able: People) -> People:
    evaluator = context.evaluator
    if channel.gap not in context.memo:
        context.memo[channel.gap] = Operation(
            ">=", (Name("days_since_rapid_test"), channel.gap.node)
        )
    willing = context.complying(channel.share, channel.compliance, able)
    if evaluator.ceiling(channel.gap, willing) > 1:
        willing = evaluator.select(context.memo[channel.gap], willing)
    due = evaluator.who(channel.who, willing)
    return evaluator.chance(channel.probability, context.key("rapid test", name), due)


def _record(
    context: Context, tested: People, by_channel: dict[str, People], positive: People
) -> None:
    ledger.count(context, "rapid_tests", tested)
    positives, carriers = positive.ids(), (tested & context.state["infected"]).ids()
    found = carriers[positive.contains(carriers)]
    for name, people in by_channel.items():
        tests = len(people)
        shown, infected, true = (
            int(people.contains(ids).sum()) for ids in (positives, carriers, found)
        )
        ledger.note(context, "rapid_tests", tests, "channel", name)
        for outcome, amount in {
            "true_positives": true,
            "false_positives": shown - true,
            "false_negatives": infected - true,
            "true_negatives": tests - shown - infected + true,
        }.items():
            ledger.note(context, outcome, amount)
            ledger.note(context, outcome, amount, "channel", name)
