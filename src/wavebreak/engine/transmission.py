"""Today's infections: in groups, then in random networks, then by events."""

import math
from typing import NamedTuple

import numpy as np

from wavebreak.engine import immunity
from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.group_contacts import group_contacts
from wavebreak.engine.meetings import Meetings
from wavebreak.engine.random_contacts import RandomPool
from wavebreak.engine.thinning import Contacts
from wavebreak.selection import draws
from wavebreak.selection.bits import has, put
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array

HALF_YEAR = 182.5
NO_SOURCE = np.iinfo(np.uint32).max


class Infections(NamedTuple):
    ids: Array
    source: Array
    strain: Array
    origin: Array  # A position in `origins`.
    origins: list[str]  # Networks and events.

    def followed_by(self, other: "Infections") -> "Infections":
        return Infections(
            np.concatenate([self.ids, other.ids]),
            np.concatenate([self.source, other.source]),
            np.concatenate([self.strain, other.strain]),
            np.concatenate([self.origin, other.origin + len(self.origins)]),
            self.origins + other.origins,
        )


def without_source(ids: Array, strain: Array | int, origin: str) -> Infections:
    strains = np.broadcast_to(strain, len(ids)).astype(np.uint8)
    return Infections(
        ids,
        np.full(len(ids), NO_SOURCE, np.uint32),
        strains,
        np.zeros(len(ids), np.int64),
        [origin],
    )


def season(context: Context, network: str) -> float:
    amplitude = context.evaluator.number(context.spec.networks[network].seasonality)
    days = context.date.timetuple().tm_yday - context.spec.disease.peak_day
    return 1 - amplitude / 2 * (1 - math.cos(math.pi * days / HALF_YEAR))


def contacts_in(
    context: Context, gathering: Gathering, sources: Array, probability: Array
) -> Contacts:
    name = gathering.network
    if context.spec.networks[name].type == "random":
        return RandomPool(context, gathering).contacts(sources, probability)
    groups = context.population.layers(name)[gathering.layer]
    key = context.key("pairs", name, gathering.layer, day=gathering.day)
    return group_contacts(groups, gathering, sources, probability, key)


def infect(context: Context, meetings: Meetings) -> Infections:
    infections = _through_contacts(context, meetings)
    for name, event in context.in_force(context.spec.events).items():
        count = draws.rounded(context.key("event size", name), context.head_count(event.per_100k))
        strain = list(context.spec.strains).index(event.strain) if event.strain else 0
        ids = NO_IDS
        if count:
            pool = (
                context.evaluator.who(event.who) - context.state["immune"] - context.state["dead"]
            )
            ids = draws.sample(context.key("event", name), count, pool)
        ids = ids[~np.isin(ids, infections.ids)]
        infections = infections.followed_by(without_source(ids, strain, name))
    return infections


def _through_contacts(context: Context, meetings: Meetings) -> Infections:
    spec, evaluator = context.spec, context.evaluator
    sources = context.state["infectious"].ids()
    strength = _strength(context, sources)
    out_of_reach = immunity.out_of_reach(context)
    names = sorted(spec.networks, key=lambda name: spec.networks[name].type == "random")

    def in_network(name: str) -> list[Contacts]:
        gatherings = meetings.gatherings(name)
        if not gatherings or not len(sources):
            return []
        beta = evaluator.number_or_numbers(spec.networks[name].infection_probability, sources)
        probability = strength * (beta * season(context, name))
        return [contacts_in(context, one, sources, probability) for one in gatherings]

    by_network = context.each(in_network, names)
    nothing = Contacts(NO_IDS, NO_IDS, np.empty(0))
    source, target, uniform = map(
        np.concatenate, zip(nothing, *(c for one in by_network for c in one), strict=True)
    )
    origin = np.repeat(
        np.arange(len(names)), [sum(len(c.uniform) for c in one) for one in by_network]
    )
    open_ = np.flatnonzero(~out_of_reach.contains(target))
    exposed, strain = target[open_], context.state.at("strain", source[open_])
    risk = evaluator.number_or_numbers(spec.disease.susceptibility, exposed) * immunity.exposure(
        context, exposed, strain
    )
    caught = _first_success(exposed, uniform[open_] < risk, out_of_reach.words.copy())
    rows = open_[caught]
    return Infections(exposed[caught], source[rows], strain[caught], origin[rows], names)


def _strength(context: Context, sources: Array) -> Array:
    """The factor of each source's strain and stage."""
    by_strain = np.array(
        [context.evaluator.number(one.transmissibility) for one in context.spec.strains.values()]
    )
    stages = {
        n: one.infectiousness
        for n, one in context.spec.disease.stages.items()
        if one.infectiousness
    }
    by_stage: Array | float = min(stages.values(), default=0.0)
    for name, factor in stages.items():
        if factor > min(stages.values()):
            inside: People = context.state[f"stage/{name}"]
            by_stage = np.maximum(by_stage, factor * inside.contains(sources))
    if len(by_strain) == 1:
        return np.full(len(sources), by_strain[0] * by_stage)
    return by_strain.take(context.state.at("strain", sources)) * by_stage


@kernel
def _first_success(targets: Array, success: Array, taken: Array) -> Array:
    first = success.copy()
    for at in range(len(targets)):
        if success[at]:
            first[at] = not has(taken, targets[at])
            put(taken, targets[at])
    return first
