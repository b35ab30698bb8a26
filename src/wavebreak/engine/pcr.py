"""PCR tests: demand, sampling within the supply, processing within the capacity, and results."""

import numpy as np

from wavebreak.engine import ledger, line_list
from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.model import outcomes
from wavebreak.model.expressions.formula import Formula
from wavebreak.population.derived import in_turn
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS, People

INCIDENCE_DAYS = 7


def take(context: Context, rapid_positives: People) -> None:
    state, rules = context.state, context.spec.pcr
    asking = _demand(context, rapid_positives)
    sampled = _within(context, "supply", asking, rules.supply_per_100k, rules.allocation)
    ledger.count(context, outcomes.PCR_UNMET, asking - sampled)
    ledger.count(context, outcomes.PCR_TESTS, sampled)
    if sampled.is_nobody and state.backlog.is_nobody:
        return
    if state.sampled_infection.trait:
        state.sampled_infection.write(sampled.ids(), NEVER)
    state.awaiting_pcr |= sampled
    backlog = state.backlog | sampled
    positive = state.backlog_positive | (sampled & state.infected)
    if rules.capacity_per_100k:
        state.sample_day.write((sampled - state.backlog).ids(), context.day)
    processed = _within(context, "capacity", backlog, rules.capacity_per_100k, rules.processing)
    state.backlog = backlog - processed
    state.backlog_positive = positive & state.backlog

    ids = processed.ids()
    if rules.retest_while_waiting:
        state.results_due.cancel(processed, after=context.day)
    # Like the course of the disease, the delay is drawn once for each person.
    delay = draws.draw_from(rules.delay, context.seeds.derive("pcr delay"), ids, max(rules.delay))
    state.results_due.add(context.day + delay, ids, positive.contains(ids))


def _demand(context: Context, rapid_positives: People) -> People:
    state, rules, evaluator = context.state, context.spec.pcr, context.evaluator
    settled = state.known_case & state.infected
    if not rules.retest_while_waiting:
        settled |= state.awaiting_pcr
    asking = _by_quota(context, settled)
    confirming = evaluator.chance(rules.confirmation, context.keys("confirmation"), rapid_positives)
    if not (rules.demand or rules.supply_per_100k or rules.capacity_per_100k):
        confirming &= state.infected  # The calibrated form simulates positive tests alone.
    asking |= confirming if rules.retest_known_cases else confirming - settled
    if context.row >= 0:
        for name, reason in context.in_force(rules.demand).items():
            concerned = evaluator.who(reason.who, evaluator.everyone - settled - state.dead)
            keys = context.keys("pcr demand", name)
            asking |= evaluator.chance(reason.probability, keys, concerned)
    return asking


def _by_quota(context: Context, settled: People) -> People:
    """The quota is rounded once and then split, so that its mean is kept."""
    state, rules, copies = context.state, context.spec.pcr, context.copies
    share = context.evaluator.number(rules.share_known)
    if not share.any():
        return copies.nobody
    quota = draws.rounded(context.keys("quota"), share * state.infected_yesterday)
    for_ill = quota * context.evaluator.number(rules.symptomatic_share)
    wanted = draws.rounded(context.keys("symptomatic quota"), for_ill)
    ill = draws.sample(context.keys("symptomatic"), wanted, state.symptomatic - settled)
    quota -= copies.tally(ill)
    without_symptoms = state.infected - state.symptomatic - settled
    well = draws.sample(context.keys("asymptomatic"), quota, without_symptoms)
    ledger.note(context, outcomes.PCR_UNMET, quota - copies.tally(well))
    return copies.with_ids(np.concatenate([ill, well]))


def _within(
    context: Context, limit: str, waiting: People, per_100k: Formula | None, order: list[Formula]
) -> People:
    """Those who are served, rule by rule, until the day's limit is reached."""
    if per_100k is None:
        return waiting
    room = draws.rounded(context.keys("pcr", limit), context.head_count(per_100k))
    served = context.copies.nobody
    for group in in_turn(order if context.row >= 0 else [], context.evaluator, waiting):
        if (group.counts() > room).any():
            ids = group.ids()
            turn = (draws.uniforms(context.keys("pcr turn", limit), ids) * 2**32).astype(np.int64)
            if limit == "capacity":
                turn |= context.state.sample_day.at(ids).astype(np.int64) << 32
            group = context.copies.with_ids(draws.lowest(ids, turn, room, context.copies.stride))
        served |= group
        room = room - group.counts()
    return served


def deliver_results(context: Context) -> None:
    state = context.state
    ids, is_positive = state.results_due.pop(context.day)
    recorded = NO_IDS
    if len(ids):
        positive = recorded = context.copies.with_ids(ids[is_positive == 1]).ids()
        if not context.spec.pcr.retest_known_cases:
            recorded = positive[~state.known_case.contains(positive)]
        line_list.note_detections(context, recorded)
        # A result for an earlier infection does not make the present one known.
        is_current = state.sampled_infection.at(positive) == NEVER
        state.known_case = state.known_case.plus(positive[is_current])
        state.awaiting_pcr = state.awaiting_pcr.minus(ids)
        state.positive_pcr.write(positive, context.day)
        state.negative_pcr.write(ids[is_positive == 0], context.day)
    state.recently_recorded = (*state.recently_recorded[1 - INCIDENCE_DAYS :], recorded)
    ledger.count(context, outcomes.RECORDED_CASES, recorded)
