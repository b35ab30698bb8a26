"""Registers the day's infections."""

import numpy as np

from wavebreak.engine import course, ledger, line_list, reproduction
from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.engine.transmission import Infections
from wavebreak.model import outcomes
from wavebreak.selection.trait import Array

# Parts of outcomes, which `series.py` puts together.
BY_STRAIN, BY_ORIGIN = "_strain/", "_origin/"


def register(context: Context, infections: Infections) -> None:
    state, ids = context.state, infections.ids
    line_list.note_infections(context, infections)
    again = ids[state.ever_infected.contains(ids)]
    if len(again):
        _keep_the_last_infection(context, again)
    if state.strain.trait or infections.strain.any():
        state.strain.write(ids, infections.strain)
    course.begin(context, ids)  # Its risks read the new strain, and all else as it was before.
    state.infection_day.write(ids, context.day)
    state.known_case = state.known_case.minus(again)
    state.ever_infected = state.ever_infected.plus(ids)
    state.infected_yesterday = context.copies.tally(ids)
    reproduction.count_infections(context, ids)
    if context.row >= 0:
        _record(context, infections)


def _keep_the_last_infection(context: Context, ids: Array) -> None:
    """It still gives immunity, and a result for it may be on its way."""
    state = context.state
    state.earlier_infections.write(ids, state.earlier_infections.at(ids) + 1)
    day, strain = state.infection_day.at(ids), state.strain.at(ids)
    for number, name in enumerate(context.spec.strains):
        if (own := strain == number).any():
            earlier = state.earlier_infection_day.setdefault(name, state.new_column())
            earlier.write(ids[own], day[own])
            if state.immunity_ends.trait:
                ends = state.earlier_immunity_ends.setdefault(name, state.new_column())
                ends.write(ids[own], np.maximum(ends.at(ids), state.immunity_ends.at(ids))[own])
    if not state.immunity_drawn.is_nobody:
        state.immunity_drawn = state.immunity_drawn.minus(ids)
    waiting = state.awaiting_pcr.contains(ids) & (state.sampled_infection.at(ids) == NEVER)
    state.sampled_infection.write(ids[waiting], day[waiting])


def _record(context: Context, infections: Infections) -> None:
    spec, ids, copies = context.spec, infections.ids, context.copies
    ledger.count(context, outcomes.INFECTIONS, ids)
    for number, strain in enumerate(spec.strains):
        own = ids[infections.strain == number] if len(spec.strains) > 1 else ids
        ledger.note(context, outcomes.INFECTIONS, copies.tally(own), "strain", strain)
        if number:  # The first strain has the rest, also from before there was a second.
            ledger.count(context, outcomes.Outcome(BY_STRAIN + strain, "flow", by_group=True), own)
    by = spec.output.by[0] if spec.output.by else None
    levels = context.population.levels(by) if by else None
    shape = (len(infections.origins), *(levels.shape if levels else (copies.count, 1)))
    cells = infections.origin * shape[1] * shape[2] + (levels.cells if levels else copies.copy_of)(
        ids
    )
    counts = np.bincount(cells, minlength=shape[0] * shape[1] * shape[2]).reshape(shape)
    for origin, by_group, total in zip(infections.origins, counts, counts.sum(axis=2), strict=True):
        ledger.note(context, outcomes.INFECTIONS, total, "network", origin)
        if by:
            part = outcomes.Outcome(BY_ORIGIN + origin, "flow")
            ledger.note(context, part, by_group, by, ledger.EVERY_LEVEL)
