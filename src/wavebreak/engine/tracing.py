"""Contact tracing. The last days' gatherings are kept, and a case's contacts are drawn again with
the keys of those days. That gives everyone whom the case met, infected or not."""

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.meetings import Meetings
from wavebreak.engine.transmission import contacts_in
from wavebreak.model.measures import Tracing
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS
from wavebreak.selection.trait import Array


def remember(context: Context, meetings: Meetings) -> None:
    state, rules = context.state, context.spec.tracing.values()
    oldest = context.day - max((rule.lookback_days for rule in rules), default=0)
    for store in (state.sets, state.arrays):
        for key in [
            key for key in store if key.startswith("met/") and int(key.split("/")[1]) <= oldest
        ]:
            del store[key]
    for network in context.spec.networks_named(name for rule in rules for name in rule.reach):
        for one in meetings.gatherings(network):
            key = f"met/{one.day}/{network}/{one.layer}"
            state[key], state[f"{key}/extra"] = one.people, one.extra
            state.arrays[key] = np.array([one.multiplier, *one.draw_shares])
            state.arrays[f"{key}/keys"] = one.draw_keys


def trace(context: Context) -> None:
    state = context.state
    for name, rule in context.in_force(context.spec.tracing).items():
        cases = context.evaluator.who(rule.who)
        capacity = context.size
        if rule.capacity_per_100k:
            capacity = draws.rounded(
                context.key("tracers", name), context.head_count(rule.capacity_per_100k)
            )
        reached = _reach(
            context, name, rule, draws.sample(context.key("traced cases", name), capacity, cases)
        )
        delay = draws.draw_from(
            rule.delay, context.key("tracing delay", name), reached, rest=max(rule.delay)
        )
        state.calendars["tracing"].add(context.day + delay, reached)
    ids = np.unique(state.calendars["tracing"].pop(context.day)[0])
    state.stamp("traced", ids)
    if context.spec.tracing:
        ledger.note(context, "traced", len(ids))
        ledger.note(context, "traced_uninfected", int((~state["infected"].contains(ids)).sum()))


def _reach(context: Context, name: str, rule: Tracing, cases: Array) -> Array:
    reached, certain = [NO_IDS], np.ones(len(cases))
    for network in context.spec.networks_named(rule.reach) if len(cases) else ():
        reach = rule.reach.get(network) or rule.reach[str(context.spec.networks[network].kind)]
        share = context.evaluator.number(reach)
        for gathering in _recalled(context, network, rule.lookback_days) if share else ():
            source, target, _ = contacts_in(context, gathering, cases, certain)
            # One draw for a pair, however often the two met.
            reached.append(
                target[draws.pair_uniforms(context.key("reach", name), source, target) < share]
            )
    return np.unique(np.concatenate(reached))


def _recalled(context: Context, network: str, days: int) -> list[Gathering]:
    state = context.state
    return [
        Gathering(
            network,
            layer,
            day,
            state[key],
            state[f"{key}/extra"],
            float(state.arrays[key][0]),
            state.arrays[f"{key}/keys"],
            state.arrays[key][1:],
        )
        for day in range(context.day - days + 1, context.day + 1)
        for layer in range(len(context.population.layers(network)))
        if (key := f"met/{day}/{network}/{layer}") in state.arrays
    ]
