"""Today's infections through contacts: in groups, then in random networks."""

import math
from typing import NamedTuple

import numpy as np

from wavebreak.engine import calibration, immunity, infectiousness
from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.group_contacts import group_contacts
from wavebreak.engine.meetings import Meetings
from wavebreak.engine.random_contacts import RandomPool
from wavebreak.engine.thinning import Contacts
from wavebreak.selection.bits import has, put
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import NO_IDS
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


def season(context: Context, network: str) -> Array:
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
    keys = context.keys("pairs", name, gathering.layer, day=gathering.day)
    return group_contacts(groups, gathering, sources, probability, keys)


def infect(context: Context, meetings: Meetings) -> Infections:
    spec, evaluator, state = context.spec, context.evaluator, context.state
    sources = state.infectious.ids()
    names = sorted(spec.networks, key=lambda name: spec.networks[name].type == "random")
    if not len(sources):
        return without_source(NO_IDS, 0, "")._replace(origins=names)
    strength = _strength(context, sources)
    out_of_reach = immunity.out_of_reach(context)

    def in_network(name: str) -> list[Contacts]:
        gatherings = meetings.gatherings(name)
        if not gatherings:
            return []
        beta = evaluator.number_or_numbers(spec.networks[name].infection_probability, sources)
        probability = strength * (beta * context.copies.for_each(season(context, name), sources))
        return [contacts_in(context, one, sources, probability) for one in gatherings]

    by_network = [in_network(name) for name in names]
    nothing = Contacts(NO_IDS, NO_IDS, np.empty(0))
    source, target, uniform = map(
        np.concatenate, zip(nothing, *(c for one in by_network for c in one), strict=True)
    )
    found = [sum(len(part.source) for part in one) for one in by_network]
    origin = np.repeat(np.arange(len(names)), found)
    open_ = np.flatnonzero(~out_of_reach.contains(target))
    exposed, strain = target[open_], state.strain.at(source[open_])
    susceptibility = evaluator.number_or_numbers(spec.disease.susceptibility, exposed)
    risk = susceptibility * immunity.exposure(context, exposed, strain)
    caught = _first_success(exposed, uniform[open_] < risk, out_of_reach.words.copy())
    rows = open_[caught]
    return Infections(exposed[caught], source[rows], strain[caught], origin[rows], names)


def _strength(context: Context, sources: Array) -> Array:
    """The factor of each source's infection and strain, and that of R0."""
    spec, state, copies = context.spec, context.state, context.copies
    strength = infectiousness.of_sources(context, sources)
    if spec.disease.r0:
        strength *= copies.for_each(calibration.scale(context), sources)
    if context.batch.transmission is not None:
        strength *= copies.for_each(context.batch.transmission, sources)
    by_strain = [context.evaluator.number(one.transmissibility) for one in spec.strains.values()]
    if len(by_strain) == 1:
        return strength * copies.for_each(by_strain[0], sources)
    table = np.array([copies.one_each(one, float) for one in by_strain])
    return strength * table[state.strain.at(sources), copies.copy_of(sources)]


@kernel
def _first_success(targets: Array, success: Array, taken: Array) -> Array:
    first = success.copy()
    for at in range(len(targets)):
        if success[at]:
            first[at] = not has(taken, targets[at])
            put(taken, targets[at])
    return first
