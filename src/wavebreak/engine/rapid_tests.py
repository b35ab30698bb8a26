"""Rapid tests: who takes one today, for which reason, and what it shows."""

from wavebreak.engine import ledger
from wavebreak.engine.today import Today
from wavebreak.model.measures import Channel
from wavebreak.model.nodes import Name, Operation
from wavebreak.selection import draws
from wavebreak.selection.people import People


def take(today: Today) -> People:
    """Returns those who test positive."""
    evaluator, state, rules = today.evaluator, today.state, today.spec.rapid_tests
    if rules is None:
        return evaluator.nobody
    able = evaluator.everyone - state["without_contacts"]
    channels = today.in_force(rules.channels)
    demand = today.each(lambda name: _demand(today, name, channels[name], able), channels)
    tested, by_channel = evaluator.nobody, {}
    for name, asking in zip(channels, demand, strict=True):
        by_channel[name] = asking - tested
        tested |= asking
    if rules.at_random_among:
        pool = evaluator.who(rules.at_random_among, able)
        tested = draws.chance(today.key("tests at random"), len(tested) / max(len(pool), 1), pool)
        by_channel = {"at_random": tested}
    positive = evaluator.chance(rules.positive, today.key("rapid result"), tested)
    state.stamp("rapid_test", tested.ids())
    state.stamp("positive_rapid_test", positive.ids())
    state["ever_rapid_tested"] |= tested
    evaluator.forget()
    _record(today, tested, by_channel, positive)
    return positive


def _demand(today: Today, name: str, channel: Channel, able: People) -> People:
    evaluator = today.evaluator
    if channel.gap not in today.memo:
        today.memo[channel.gap] = Operation(">=", (Name("days_since_rapid_test"), channel.gap.node))
    willing = today.complying(channel.share, channel.compliance, able)
    if evaluator.ceiling(channel.gap, willing) > 1:
        willing = evaluator.select(today.memo[channel.gap], willing)
    due = evaluator.who(channel.who, willing)
    return evaluator.chance(channel.probability, today.key("rapid test", name), due)


def _record(today: Today, tested: People, by_channel: dict[str, People], positive: People) -> None:
    ledger.count(today, "rapid_tests", tested)
    positives, carriers = positive.ids(), (tested & today.state["infected"]).ids()
    found = carriers[positive.contains(carriers)]
    for name, people in by_channel.items():
        tests = len(people)
        shown, infected, true = (
            int(people.contains(ids).sum()) for ids in (positives, carriers, found)
        )
        ledger.note(today, "rapid_tests", tests, "channel", name)
        for outcome, amount in {
            "true_positives": true,
            "false_positives": shown - true,
            "false_negatives": infected - true,
            "true_negatives": tests - shown - infected + true,
        }.items():
            ledger.note(today, outcome, amount)
            ledger.note(today, outcome, amount, "channel", name)
