"""Counts outcomes as they happen, in total and by the traits that the model asks for."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.model.outcomes import Outcome
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

ALL = "all"
EVERY_LEVEL = ""
SPARSE = 4  # With more words than this for each person, people are counted one by one.


def note(
    context: Context, outcome: Outcome, amounts: Array, by: str = ALL, group: str = ALL
) -> None:
    """Add an amount for each run to one series. The burn-in is not recorded."""
    if context.row < 0 or (outcome.shortfall and context.outcomes.get(outcome.name) is not outcome):
        return
    values = context.state.ledger.get((outcome.name, by, group))
    if values is None:
        values = np.zeros((context.spec.days, context.copies.count, *amounts.shape[1:]))
        context.state.ledger[outcome.name, by, group] = values
    row = values[context.row]
    row += amounts


def count(context: Context, outcome: Outcome, who: People | Array) -> None:
    """Add these people to the total and to their groups."""
    if context.row < 0:
        return
    traits = context.spec.output.by if outcome.by_group else ()
    if isinstance(who, People):
        totals = who.counts()
        if traits and totals.sum() * SPARSE < context.copies.words:
            who = who.ids()
    else:
        totals = context.copies.tally(who)
    note(context, outcome, totals)
    for by in traits:
        levels = context.population.levels(by)
        counts = levels.count(who) if isinstance(who, People) else levels.count_ids(who)
        note(context, outcome, counts, by, EVERY_LEVEL)
