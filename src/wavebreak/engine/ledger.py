"""Counts outcomes as they happen, in total and by the traits that the model asks for."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.selection.levels import levels_of
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

ALL = "all"
EVERY_LEVEL = ""


def note(
    context: Context, outcome: str, amount: float | Array, by: str = ALL, group: str = ALL
) -> None:
    """Add to one series. The burn-in is not recorded."""
    if context.row >= 0:
        values = context.state.ledger.get((outcome, by, group))
        if values is None:
            values = np.zeros((context.spec.days, *np.shape(amount)), np.int64)
            context.state.ledger[outcome, by, group] = values
        values[context.row] += amount


def count(
    context: Context, outcome: str, who: People | Array, weights: Array | None = None
) -> None:
    """Add these people to the total and to their groups."""
    if context.row < 0:
        return
    note(context, outcome, len(who) if weights is None else int(weights.sum()))
    for by in context.spec.output.by:
        levels = levels_of(context.trait(by))
        counts = levels.count(who) if isinstance(who, People) else levels.count_ids(who, weights)
        note(context, outcome, counts.astype(np.int64, copy=False), by, EVERY_LEVEL)
