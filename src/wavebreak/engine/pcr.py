"""PCR tests: demand, sampling within the supply, processing within the capacity, and results."""

import numpy as np

from wavebreak.engine import ledger, line_list
from wavebreak.engine.context import INCIDENCE_DAYS, Context
from wavebreak.model.formula import Formula
from wavebreak.population.derived import in_turn
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS, People


def take(context: Context, rapid_positives: People) -> None:
    state, rules = context.state, context.spec.pcr
    asking = _demand(context, rapid_positives)
    sampled = _within(context, "supply", asking, rules.supply_per_100k, rules.allocation)
    ledger.note(context, "pcr_tests", len(sampled))
    state["awaiting_pcr"] |= sampled
    backlog = state["backlog"] | sampled
    positive = state["backlog_positive"] | (sampled & state["infected"])
    if rules.capacity_per_100k:
        state.stamp("sampled", (sampled - state["backlog"]).ids())
    processed = _within(context, "capacity", backlog, rules.capacity_per_100k, rules.processing)
    state["backlog"] = backlog - processed
    state["backlog_positive"] = positive & state["backlog"]
    ids = processed.ids()
    if rules.retest_while_waiting:
        state.calendars["pcr"].cancel(processed, after=context.day)
    # Like the course of the disease, the delay is drawn once for each person.
    key = draws.make_key(context.seed, "pcr delay")
    delay = draws.draw_from(rules.delay, key, ids, rest=max(rules.delay))
    state.calendars["pcr"].add(context.day + delay, ids, positive.contains(ids))


def _demand(context: Context, rapid_positives: People) -> People:
    state, rules, evaluator = context.state, context.spec.pcr, context.evaluator
    settled = state["known_case"] & state["infected"]
    if not rules.retest_while_waiting:
        settled |= state["awaiting_pcr"]
    quota = evaluator.number(rules.share_known) * int(state.arrays.get("infected_yesterday", 0))
    asking = evaluator.nobody
    if quota:
        wanted = draws.rounded(
            context.key("symptomatic quota"), quota * evaluator.number(rules.symptomatic_share)
        )
        ill = draws.sample(context.key("symptomatic"), wanted, state["symptomatic"] - settled)
        wanted = draws.rounded(context.key("other quota"), quota - len(ill))
        well = draws.sample(
            context.key("asymptomatic"), wanted, state["infected"] - state["symptomatic"] - settled
        )
        asking = People.from_ids(np.concatenate([ill, well]), context.size)
    confirming = evaluator.chance(rules.confirmation, context.key("confirmation"), rapid_positives)
    if not (rules.demand or rules.supply_per_100k or rules.capacity_per_100k):
        confirming &= state["infected"]  # The calibrated form simulates positive tests alone.
    asking |= confirming if rules.retest_known_cases else confirming - settled
    if context.date >= context.spec.start:
        for name, reason in context.in_force(rules.demand).items():
            concerned = evaluator.who(reason.who, evaluator.everyone - settled - state["dead"])
            asking |= evaluator.chance(
                reason.probability, context.key("pcr demand", name), concerned
            )
    return asking


def _within(
    context: Context, limit: str, waiting: People, per_100k: Formula | None, order: list[Formula]
) -> People:
    """Those who are served, rule by rule, until the day's limit is reached."""
    if per_100k is None:
        return waiting
    room = draws.rounded(context.key("pcr", limit), context.head_count(per_100k))
    served = context.evaluator.nobody
    for group in in_turn(
        order if context.date >= context.spec.start else [], context.evaluator, waiting
    ):
        if len(group) > room:
            ids = group.ids()
            turn = draws.uniforms(context.key("pcr turn", limit), ids)
            turn += context.state.at("sampled", ids) if limit == "capacity" else 0
            return served.plus(ids[np.argpartition(turn, room)[:room]])
        served |= group
        room -= len(group)
    return served


def deliver_results(context: Context) -> None:
    state = context.state
    ids, is_positive = state.calendars["pcr"].pop(context.day)
    recorded = NO_IDS
    if len(ids):
        positive = recorded = np.unique(ids[is_positive == 1])
        if not context.spec.pcr.retest_known_cases:
            recorded = positive[~state["known_case"].contains(positive)]
        state["awaiting_pcr"] = state["awaiting_pcr"].minus(ids)
        state["known_case"] = state["known_case"].plus(positive)
        state.stamp("positive_pcr", positive)
        state.stamp("negative_pcr", ids[is_positive == 0])
    state.arrays[f"recorded/{context.day % INCIDENCE_DAYS}"] = recorded
    ledger.count(context, "recorded_cases", recorded)
    line_list.note_detections(context, recorded)
