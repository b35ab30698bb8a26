"""Contact tracing. The last days' gatherings are kept, and a case's contacts are drawn again with
the keys of those days. That gives everyone whom the case met, infected or not.

Random contacts are drawn from one side. A case's own draws stand for all whom the case met, except
for the one meeting that is known from the other side: the one that infected the case."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.meetings import Meetings
from wavebreak.engine.transmission import Infections, contacts_in
from wavebreak.model import outcomes
from wavebreak.model.sections.measures import Tracing
from wavebreak.model.sections.spec import Spec
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS
from wavebreak.selection.trait import Array


def days_to_remember(specs: Iterable[Spec]) -> dict[str, int]:
    """By network: the longest look back of any rule in these versions of a model."""
    days: dict[str, int] = {}
    for spec in specs:
        for rule in spec.tracing.values():
            for network in spec.networks_named(rule.reach):
                days[network] = max(days.get(network, 0), rule.lookback_days)
    return days


def remember(context: Context, meetings: Meetings, infections: Infections) -> None:
    state, days = context.state, days_to_remember([context.spec])
    for network, later in context.batch.traced_later.items():
        days[network] = max(days.get(network, 0), later)
    if days or state.gatherings:
        kept = [one for one in state.gatherings if context.day - one.day < days.get(one.network, 0)]
        today = (one for network in days for one in meetings.gatherings(network))
        state.gatherings = kept + [_with_infections(context, one, infections) for one in today]


def _with_infections(context: Context, gathering: Gathering, infections: Infections) -> Gathering:
    if context.spec.networks[gathering.network].type != "random":
        return gathering
    here = infections.origin == infections.origins.index(gathering.network)
    pairs = np.stack([infections.ids[here], infections.source[here]])
    return dataclasses.replace(gathering, infections=pairs)


def trace(context: Context) -> None:
    state, copies = context.state, context.copies
    for name, rule in context.in_force(context.spec.tracing).items():
        cases = context.evaluator.who(rule.who)
        if rule.capacity_per_100k:
            tracers = context.head_count(rule.capacity_per_100k)
            capacity = draws.rounded(context.keys("tracers", name), tracers)
            ids = draws.sample(context.keys("traced cases", name), capacity, cases)
            ledger.note(context, outcomes.UNTRACED_CASES, cases.counts() - copies.tally(ids))
        else:
            ids = cases.ids()
        reached = _reach(context, name, rule, ids)
        keys = context.keys("tracing delay", name)
        delay = draws.draw_from(rule.delay, keys, reached, rest=max(rule.delay))
        state.contacts_due.add(context.day + delay, reached)
    traced = copies.with_ids(state.contacts_due.pop(context.day)[0]) - state.dead
    state.traced.write(traced.ids(), context.day)
    if context.spec.tracing:
        ledger.count(context, outcomes.TRACED, traced)
        ledger.count(context, outcomes.TRACED_UNINFECTED, traced - state.infected)


def _reach(context: Context, name: str, rule: Tracing, cases: Array) -> Array:
    reached, copies = [NO_IDS], context.copies
    networks, keys = context.spec.networks_named(rule.reach), context.keys("reach", name)
    for gathering in context.state.gatherings if len(cases) else ():
        network = gathering.network
        if network not in networks or context.day - gathering.day >= rule.lookback_days:
            continue
        reach = rule.reach.get(network) or rule.reach[str(context.spec.networks[network].kind)]
        if (share := context.evaluator.number(reach)).any():
            source, target = _met(context, gathering, cases)
            # One draw for a pair, however often the two met.
            uniform = draws.numbered_uniforms(keys, source, target % np.uint32(copies.stride))
            reached.append(target[uniform < copies.for_each(share, source)])
    return copies.with_ids(np.concatenate(reached)).ids()


def _met(context: Context, gathering: Gathering, cases: Array) -> tuple[Array, Array]:
    """The cases, and whom they met. An infector takes the place of one of the case's own draws,
    none of which can have passed this infection on, so that the number of contacts stays."""
    source, target, _ = contacts_in(context, gathering, cases, np.ones(len(cases)))
    infected, infector = gathering.infections[:, np.isin(gathering.infections[0], cases)]
    if not len(infected):
        return source, target
    owners, firsts = np.unique(source, return_index=True)
    replaced = firsts[np.isin(owners, infected)]
    return (
        np.concatenate([np.delete(source, replaced), infected]),
        np.concatenate([np.delete(target, replaced), infector]),
    )
