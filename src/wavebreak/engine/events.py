"""Infections from outside the networks."""

import numpy as np

from wavebreak.engine import immunity, ledger
from wavebreak.engine.context import Context
from wavebreak.engine.transmission import Infections, without_source
from wavebreak.model import outcomes
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array


def add_imports(context: Context, infections: Infections) -> Infections:
    for name, event in context.in_force(context.spec.events).items():
        wanted = draws.rounded(context.keys("event size", name), context.head_count(event.per_100k))
        strain = list(context.spec.strains).index(event.strain) if event.strain else 0
        ids = NO_IDS
        if wanted.any():
            pool = context.evaluator.who(event.who) - immunity.out_of_reach(context)
            pool -= context.copies.with_ids(infections.ids)
            ids = _draw_infected(context, name, strain, wanted, pool)
            ledger.note(context, outcomes.IMPORTS_DROPPED, wanted - context.copies.tally(ids))
        infections = infections.followed_by(without_source(ids, strain, name))
    return infections


def _draw_infected(context: Context, name: str, strain: int, wanted: Array, pool: People) -> Array:
    """People are exposed in the order of their draws, until enough of them are infected."""
    keys, copies, tried = context.keys("event", name), context.copies, wanted
    while True:
        ids = draws.sample(keys, tried, pool)
        exposure = immunity.exposure(context, ids, np.full(len(ids), strain, np.uint8))
        caught = ids[draws.uniforms(context.keys("event immunity", name), ids) < exposure]
        goes_on = (copies.tally(caught) < wanted) & (copies.tally(ids) == tried)
        if not goes_on.any():
            return draws.sample(keys, wanted, copies.with_ids(caught))
        tried = np.where(goes_on, 4 * tried + 16, tried)
