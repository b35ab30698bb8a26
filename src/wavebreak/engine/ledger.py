"""Counts outcomes as they happen, in total and by the traits that the model asks for."""

import numpy as np

from wavebreak.engine.today import Today
from wavebreak.selection.levels import levels_of
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

ALL = "all"
EVERY_LEVEL = ""


def note(
    today: Today, outcome: str, amount: float | Array, by: str = ALL, group: str = ALL
) -> None:
    """Add to one series. The burn-in is not recorded."""
    if today.row >= 0:
        values = today.state.ledger.get((outcome, by, group))
        if values is None:
            values = np.zeros((today.spec.days, *np.shape(amount)), np.int64)
            today.state.ledger[outcome, by, group] = values
        values[today.row] += amount


def count(today: Today, outcome: str, who: People | Array, weights: Array | None = None) -> None:
    """Add these people to the total and to their groups."""
    if today.row < 0:
        return
    note(today, outcome, len(who) if weights is None else int(weights.sum()))
    for by in today.spec.output.by:
        levels = levels_of(today.trait(by))
        counts = levels.count(who) if isinstance(who, People) else levels.count_ids(who, weights)
        note(today, outcome, counts.astype(np.int64, copy=False), by, EVERY_LEVEL)
