"""Immunity from infections and vaccines: all or nothing, or a level that rises and wanes.

Each strain that a person has had, and each vaccine, gives a level. Against a strain, a share of
each level holds, and the highest product counts.
"""

from collections.abc import Iterator

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER, Column
from wavebreak.model.sections.disease import Waning
from wavebreak.selection import draws
from wavebreak.selection.people import People, union
from wavebreak.selection.trait import Array

COUNTS_AS_IMMUNE = 0.5
# Partial immunity is averaged over one person in twenty, within these bounds.
FEWEST_SAMPLED, MOST_SAMPLED = 50, 2_000


def out_of_reach(context: Context) -> People:
    """Those whom no strain can infect today."""
    ill = context.state.infected | context.state.dead
    return ill if _protection(context).min() < 1 else ill | _fully_immune(context)


def exposure(context: Context, ids: Array, strain: Array) -> Array | float:
    """For those within reach: the factor that immunity leaves of an infection probability."""
    protection = _protection(context)
    if protection.min() == 1 and not _wanes(context):
        return 1.0
    runs, highest = context.copies.copy_of(ids), np.zeros(len(ids))
    for source, level in _levels(context, ids):
        highest = np.maximum(highest, level * protection[source, strain, runs])
    return 1 - highest


def share_susceptible(context: Context) -> Array:
    """By strain and run: the mean of `exposure` over the living."""
    state, copies, strains = context.state, context.copies, len(context.spec.strains)
    living = np.maximum(copies.people - state.dead.counts(), 1)
    counted = (copies.people - (state.immune | state.dead).counts()) / living
    is_partial = (_protection(context) < 1).any(axis=(0, 1)) | _wanes(context)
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
    state.recovered = state.ever_infected
    if (lasts := spec.disease.immunity_days) is not None:
        state.recovered -= state.infection_day.within(NEVER + 1, context.day - lasts, copies)

    immune = _fully_immune(context) | state.infected
    if spec.disease.waning:
        for column in (state.infection_day, *state.earlier_infection_day.values()):
            immune |= _above_half(context, column, spec.disease.waning)
    for code, (name, vaccine) in enumerate(spec.vaccination.vaccines.items(), 1):
        if vaccine.waning:
            latest = state.vaccine.within(code, code, copies)
            immune |= latest & _above_half(context, state.dose_day, vaccine.waning)
            if earlier := state.earlier_dose_day.get(name):
                immune |= _above_half(context, earlier, vaccine.waning)
    state.immune = immune


def _above_half(context: Context, column: Column, waning: Waning) -> People:
    days = np.flatnonzero(_level_by_day(context, waning) >= COUNTS_AS_IMMUNE)
    if not len(days):
        return context.copies.nobody
    return column.within(int(days[0]), int(days[-1]), context.copies)


def _fully_immune(context: Context) -> People:
    protected = union(context.state.protected.values(), context.copies)
    return protected if context.spec.disease.waning else protected | context.state.recovered


def _wanes(context: Context) -> bool:
    vaccines = context.spec.vaccination.vaccines.values()
    return bool(context.spec.disease.waning) or any(one.waning for one in vaccines)


def _protection(context: Context) -> Array:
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
    state, spec, disease = context.state, context.spec, context.spec.disease
    strain, day = state.strain.at(ids), state.infection_day.at(ids)
    if disease.waning:
        by_day = _level_by_day(context, disease.waning)
        latest = by_day[day]
    else:
        lasts = context.day if disease.immunity_days is None else disease.immunity_days
        by_day = np.arange(context.day + 1) >= max(context.day - lasts, NEVER + 1)
        latest = state.recovered.contains(ids)
    for number, name in enumerate(spec.strains):
        yield number, latest * (strain == number)
        if earlier := state.earlier_infection_day.get(name):
            yield number, by_day[earlier.at(ids)]
    for code, (name, vaccine) in enumerate(spec.vaccination.vaccines.items(), 1):
        source = len(spec.strains) + code - 1
        if name in state.protected:
            yield source, state.protected[name].contains(ids)
        if vaccine.waning:
            by_day = _level_by_day(context, vaccine.waning)
            yield source, by_day[state.dose_day.at(ids)] * (state.vaccine.at(ids) == code)
            if earlier := state.earlier_dose_day.get(name):
                yield source, by_day[earlier.at(ids)]


def _level_by_day(context: Context, waning: Waning) -> Array:
    """By the day of the infection or dose."""
    days = context.day - np.arange(context.day + 1.0)
    rising = waning.peak * (days / max(waning.rise_days, 1)) ** 3
    falling = waning.peak - waning.decline_per_day * (days - waning.rise_days)
    level = np.where(days < waning.rise_days, rising, np.maximum(falling, 0))
    level[NEVER] = 0
    return level
