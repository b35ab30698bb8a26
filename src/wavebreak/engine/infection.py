"""Registers the day's infections."""

import numpy as np

from wavebreak.engine import course, ledger, line_list
from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.engine.transmission import NO_SOURCE, Infections
from wavebreak.selection.compiled import kernel
from wavebreak.selection.levels import levels_of
from wavebreak.selection.trait import Array

MOST_OFFSPRING = np.iinfo(np.uint16).max


def register(context: Context, infections: Infections) -> None:
    state, ids = context.state, infections.ids
    line_list.note_infections(context, infections)
    if len(again := ids[state.at("infection", ids) != NEVER]):
        state.writable("reinfection")[again] = context.day
        state.writable("offspring")[again] = 0
        state["known_case"] = state["known_case"].minus(again)
    state.stamp("infection", ids)
    if "strain" in state.columns or infections.strain.any():
        state.writable("strain")[ids] = infections.strain
    state["recovered"] = state["recovered"].plus(ids)
    state.arrays["infected_yesterday"] = np.array(len(ids))
    _credit(state.writable("offspring"), infections.source)
    context.evaluator.forget()
    course.begin(context, ids)
    _record(context, infections)


@kernel
def _credit(offspring: Array, sources: Array) -> None:
    for source in sources:
        if source != NO_SOURCE:
            offspring[source] = min(offspring[source] + 1, MOST_OFFSPRING)


def _record(context: Context, infections: Infections) -> None:
    spec, ids = context.spec, infections.ids
    ledger.count(context, "infections", ids)
    for number, strain in enumerate(spec.strains):
        with_strain = ids[infections.strain == number]
        ledger.note(context, "infections", len(with_strain), "strain", strain)
        if len(spec.strains) > 1:
            ledger.count(context, f"_strain/{strain}", with_strain)
    by = spec.output.by[0] if spec.output.by else None
    groups = len(levels_of(context.trait(by)).sizes) if by else 1
    cells = infections.origin * groups + (context.trait(by).codes[ids] if by else 0)
    counts = np.bincount(cells, minlength=len(infections.origins) * groups).reshape(-1, groups)
    for origin, by_group in zip(infections.origins, counts, strict=True):
        ledger.note(context, "infections", by_group.sum(), "network", origin)
        if by:
            ledger.note(context, f"_origin/{origin}", by_group, by, ledger.EVERY_LEVEL)
