"""PCR tests: demand, sampling within the supply, processing within the capacity, and results."""

import numpy as np

from wavebreak.engine import ledger, line_list
from wavebreak.engine.today import INCIDENCE_DAYS, Today
from wavebreak.model.formula import Formula
from wavebreak.population.derived import in_turn
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS, People


def take(today: Today, rapid_positives: People) -> None:
    state, rules = today.state, today.spec.pcr
    asking = _demand(today, rapid_positives)
    sampled = _within(today, "supply", asking, rules.supply_per_100k, rules.allocation)
    ledger.note(today, "pcr_tests", len(sampled))
    state["awaiting_pcr"] |= sampled
    backlog = state["backlog"] | sampled
    positive = state["backlog_positive"] | (sampled & state["infected"])
    if rules.capacity_per_100k:
        state.stamp("sampled", (sampled - state["backlog"]).ids())
    processed = _within(today, "capacity", backlog, rules.capacity_per_100k, rules.processing)
    state["backlog"] = backlog - processed
    state["backlog_positive"] = positive & state["backlog"]
    ids = processed.ids()
    if rules.retest_while_waiting:
        state.calendars["pcr"].cancel(processed, after=today.day)
    # Like the course of the disease, the delay is drawn once for each person.
    key = draws.make_key(today.seed, "pcr delay")
    delay = draws.draw_from(rules.delay, key, ids, rest=max(rules.delay))
    state.calendars["pcr"].add(today.day + delay, ids, positive.contains(ids))


def _demand(today: Today, rapid_positives: People) -> People:
    state, rules, evaluator = today.state, today.spec.pcr, today.evaluator
    settled = state["known_case"] & state["infected"]
    if not rules.retest_while_waiting:
        settled |= state["awaiting_pcr"]
    quota = evaluator.number(rules.share_known) * int(state.arrays.get("infected_yesterday", 0))
    asking = evaluator.nobody
    if quota:
        wanted = draws.rounded(
            today.key("symptomatic quota"), quota * evaluator.number(rules.symptomatic_share)
        )
        ill = draws.sample(today.key("symptomatic"), wanted, state["symptomatic"] - settled)
        wanted = draws.rounded(today.key("other quota"), quota - len(ill))
        well = draws.sample(
            today.key("asymptomatic"), wanted, state["infected"] - state["symptomatic"] - settled
        )
        asking = People.from_ids(np.concatenate([ill, well]), today.size)
    confirming = evaluator.chance(rules.confirmation, today.key("confirmation"), rapid_positives)
    if not (rules.demand or rules.supply_per_100k or rules.capacity_per_100k):
        confirming &= state["infected"]  # The calibrated form simulates positive tests alone.
    asking |= confirming if rules.retest_known_cases else confirming - settled
    if today.date >= today.spec.start:
        for name, reason in today.in_force(rules.demand).items():
            concerned = evaluator.who(reason.who, evaluator.everyone - settled - state["dead"])
            asking |= evaluator.chance(reason.probability, today.key("pcr demand", name), concerned)
    return asking


def _within(
    today: Today, limit: str, waiting: People, per_100k: Formula | None, order: list[Formula]
) -> People:
    """Those who are served, rule by rule, until the day's limit is reached."""
    if per_100k is None:
        return waiting
    room = draws.rounded(today.key("pcr", limit), today.head_count(per_100k))
    served = today.evaluator.nobody
    for group in in_turn(order if today.date >= today.spec.start else [], today.evaluator, waiting):
        if len(group) > room:
            ids = group.ids()
            turn = draws.uniforms(today.key("pcr turn", limit), ids)
            turn += today.state.at("sampled", ids) if limit == "capacity" else 0
            return served.plus(ids[np.argpartition(turn, room)[:room]])
        served |= group
        room -= len(group)
    return served


def deliver_results(today: Today) -> None:
    state = today.state
    ids, is_positive = state.calendars["pcr"].pop(today.day)
    recorded = NO_IDS
    if len(ids):
        positive = recorded = np.unique(ids[is_positive == 1])
        if not today.spec.pcr.retest_known_cases:
            recorded = positive[~state["known_case"].contains(positive)]
        state["awaiting_pcr"] = state["awaiting_pcr"].minus(ids)
        state["known_case"] = state["known_case"].plus(positive)
        state.stamp("positive_pcr", positive)
        state.stamp("negative_pcr", ids[is_positive == 0])
    state.arrays[f"recorded/{today.day % INCIDENCE_DAYS}"] = recorded
    ledger.count(today, "recorded_cases", recorded)
    line_list.note_detections(today, recorded)
