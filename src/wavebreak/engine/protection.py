"""The protection that people have from their latest dose that has taken effect."""

from collections.abc import Iterator

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.sections.effects import INFECTION, TRANSMISSION
from wavebreak.selection.trait import Array

# The state holds the share of transmission that is blocked in so many parts.
WHOLE = np.iinfo(np.uint16).max


def against(context: Context, risk: str, ids: Array) -> Iterator[tuple[int, Array]]:
    """For each vaccine that protects against this risk: its position, and each person's share."""
    state, vaccines = context.state, context.spec.vaccination.vaccines
    if not state.dose_day.trait or not any(risk in one.protection for one in vaccines.values()):
        return
    holding, since = np.full(len(ids), -1), np.full(len(ids), NEVER)
    for position, (name, vaccine) in enumerate(vaccines.items()):
        if vaccine.protection:
            day = state.dose_day.at(ids) * (state.vaccine.at(ids) == position + 1)
            wait = np.maximum(context.evaluator.numbers(vaccine.protection_after_days, ids), 1)
            earlier = state.earlier_dose_day.get(name)
            for given in (day, earlier.at(ids)) if earlier else (day,):
                is_later = (given > since) & (given + wait <= context.day)
                holding[is_later], since[is_later] = position, given[is_later]
    for position, vaccine in enumerate(vaccines.values()):
        if risk in vaccine.protection:
            shares, own = np.zeros(len(ids)), holding == position
            if own.any():
                shares[own] = context.evaluator.numbers(vaccine.protection[risk], ids[own])
            yield position, shares


def named_in(protection: dict[str, Formula]) -> list[str]:
    """The stages and endings."""
    return [name for name in protection if name not in (INFECTION, TRANSMISSION)]


def of_course(context: Context, ids: Array) -> dict[int, Array]:
    """By the number of a stage or ending: the chance that each person is spared it."""
    vaccines = context.spec.vaccination.vaccines.values()
    names = sorted({name for one in vaccines for name in named_in(one.protection)})
    if not context.state.dose_day.trait:  # Nobody has had a dose.
        return {}
    return {
        context.model.course.numbers[name]: np.sum(
            [one for _, one in against(context, name, ids)], 0
        )
        for name in names
    }


def begin(context: Context, ids: Array) -> None:
    """For new infections."""
    if context.state.transmission_blocked.trait:
        context.state.transmission_blocked.write(ids, 0)
    for _, shares in against(context, TRANSMISSION, ids):
        block_transmission(context, ids, shares)


def block_transmission(context: Context, ids: Array, shares: Array) -> None:
    left = transmission_left(context, ids) * (1 - shares)
    context.state.transmission_blocked.write(ids, np.round((1 - left) * WHOLE))


def transmission_left(context: Context, ids: Array) -> Array:
    return 1 - context.state.transmission_blocked.at(ids) / WHOLE
