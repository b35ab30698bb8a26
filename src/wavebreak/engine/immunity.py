"""Immunity from infections and vaccines: all or nothing, or a level that rises and wanes.

Each strain that a person has had, and each vaccine, gives a level. Against a strain, a share of
each level holds, and the highest product counts.
"""

from collections.abc import Iterator

import numpy as np

from wavebreak.engine import immunity_lengths, protection
from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.model.sections.effects import INFECTION
from wavebreak.selection import draws
from wavebreak.selection.people import People, union
from wavebreak.selection.trait import Array

# Partial immunity is averaged over one person in twenty, within these bounds.
FEWEST_SAMPLED, MOST_SAMPLED = 50, 2_000


def out_of_reach(context: Context) -> People:
    """Those whom no strain can infect today."""
    ill = context.state.infected | context.state.dead
    return ill if _shares_that_hold(context).min() < 1 else ill | _fully_immune(context)


def exposure(context: Context, ids: Array, strain: Array) -> Array | float:
    """For those within reach: the factor that immunity leaves of an infection probability."""
    holds = _shares_that_hold(context)
    if holds.min() == 1 and not _has_levels(context):
        return 1.0
    runs, highest = context.copies.copy_of(ids), np.zeros(len(ids))
    for source, level in _levels(context, ids):
        highest = np.maximum(highest, level * holds[source, strain, runs])
    return 1 - highest


def share_susceptible(context: Context) -> Array:
    """By strain and run: the mean of `exposure` over the living."""
    state, copies, strains = context.state, context.copies, len(context.spec.strains)
    living = np.maximum(copies.people - state.dead.counts(), 1)
    counted = (copies.people - (state.immune | state.dead).counts()) / living
    is_partial = (_shares_that_hold(context) < 1).any(axis=(0, 1)) | _has_levels(context)
    if not is_partial.any():
        return np.tile(counted, (strains, 1))
    size = min(max(copies.people // 20, FEWEST_SAMPLED), MOST_SAMPLED)
    offsets = draws.run_uniforms(context.keys("immunity sample"))[:, None]
    own = ((np.arange(size) + offsets) * (copies.people / size)).astype(np.int64)
    ids = (own + np.arange(copies.count)[:, None] * copies.stride).astype(np.uint32).ravel()
    runs, within_reach = copies.copy_of(ids), ~out_of_reach(context).contains(ids)
    alive = np.maximum(np.bincount(runs, ~state.dead.contains(ids)), 1)
    sampled = [
        np.bincount(runs, within_reach * exposure(context, ids, np.full(len(ids), strain))) / alive
        for strain in range(strains)
    ]
    return np.where(is_partial, np.maximum(sampled, 0.5 / size), counted)


def update(context: Context) -> None:
    state, spec, copies = context.state, context.spec, context.copies
    ids, codes = state.protection_due.pop(context.day)
    for code, name in enumerate(spec.vaccination.vaccines if len(ids) else (), 1):
        protected = state.protected.get(name, copies.nobody).plus(ids[codes == code])
        state.protected = {**state.protected, name: protected}
    state.recovered = immunity_lengths.recovered(context)

    immune = _fully_immune(context) | state.infected
    if spec.disease.waning:
        for column in (state.infection_day, *state.earlier_infection_day.values()):
            immune |= immunity_lengths.above_half(context, spec.disease.waning, column)
    for code, (name, vaccine) in enumerate(spec.vaccination.vaccines.items(), 1):
        if vaccine.waning:
            latest = state.vaccine.within(code, code, copies)
            immune |= latest & immunity_lengths.above_half(context, vaccine.waning, state.dose_day)
            if earlier := state.earlier_dose_day.get(name):
                immune |= immunity_lengths.above_half(context, vaccine.waning, earlier)
    state.immune = immune


def _fully_immune(context: Context) -> People:
    protected = union(context.state.protected.values(), context.copies)
    return protected if context.spec.disease.waning else protected | context.state.recovered


def _has_levels(context: Context) -> bool:
    vaccines = context.spec.vaccination.vaccines.values()
    return bool(context.spec.disease.waning) or any(
        one.waning or INFECTION in one.protection for one in vaccines
    )


def _shares_that_hold(context: Context) -> Array:
    """[source, strain, run]: the share of an immunity that holds. Strains are the first sources,
    and vaccines follow."""

    def table() -> Array:
        strains, number = context.spec.strains, context.evaluator.number
        sources = [*strains, *context.spec.vaccination.vaccines]
        shares = np.empty((len(sources), len(strains), context.copies.count))
        for column, strain in enumerate(strains.values()):
            shares[:, column] = 1 - number(strain.immune_escape)
            shares[column, column] = 1
            for source, share in strain.cross_protection.items():
                shares[sources.index(source), column] = number(share)
        return shares

    return context.today("protection", table)


def _levels(context: Context, ids: Array) -> Iterator[tuple[int, Array]]:
    """Each source's position, and the level that these people have from it."""
    state, spec, waning = context.state, context.spec, context.spec.disease.waning
    strain, lasts = state.strain.at(ids), immunity_lengths.common_length(context)
    if waning:
        latest = immunity_lengths.level(context, waning, state.infection_day, ids)
    else:
        latest = state.recovered.contains(ids)
    for number, name in enumerate(spec.strains):
        yield number, latest * (strain == number)
        if not (earlier := state.earlier_infection_day.get(name)):
            continue
        if waning:
            yield number, immunity_lengths.level(context, waning, earlier, ids)
        elif lasts is not None:
            yield number, earlier.at(ids) >= max(context.day - lasts, NEVER + 1)
        elif ends := state.earlier_immunity_ends.get(name):
            yield number, ends.at(ids) >= context.day
    for code, (name, vaccine) in enumerate(spec.vaccination.vaccines.items(), 1):
        source = len(spec.strains) + code - 1
        if name in state.protected:
            yield source, state.protected[name].contains(ids)
        if vaccine.waning:
            level = immunity_lengths.level(context, vaccine.waning, state.dose_day, ids)
            yield source, level * (state.vaccine.at(ids) == code)
            if earlier := state.earlier_dose_day.get(name):
                yield source, immunity_lengths.level(context, vaccine.waning, earlier, ids)
    for position, shares in protection.against(context, INFECTION, ids):
        yield len(spec.strains) + position, shares
