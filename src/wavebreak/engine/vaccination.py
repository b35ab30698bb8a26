"""Doses go down a fixed queue. Later doses follow the earlier ones down the same queue."""

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.engine.state import FIRST_DAY
from wavebreak.model.fingerprint import fingerprint
from wavebreak.population.derived import PLACES, in_turn, ranked
from wavebreak.selection import draws
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array


def give_doses(context: Context) -> None:
    vaccines = context.spec.vaccination.vaccines
    for dose in {vaccine.dose for vaccine in vaccines.values()}:
        reached = _reached(context, dose)
        reached[context.day] = reached[context.day - 1]
    for code, (name, vaccine) in sorted(
        enumerate(vaccines.items(), 1), key=lambda one: one[1][1].dose
    ):
        share = context.evaluator.number(vaccine.daily_share)
        if share == 0:
            continue
        queue, willing = _queue(context)
        limit = len(willing) / context.size
        if vaccine.dose > 1:
            limit = _reached(context, vaccine.dose - 1)[max(context.day - vaccine.gap_days, 0)]
        reached = _reached(context, vaccine.dose)
        first = round(reached[context.day] * PLACES)
        reached[context.day] = max(reached[context.day], min(reached[context.day] + share, limit))
        if (end := round(reached[context.day] * PLACES)) > first:
            _vaccinate(
                context, name, code, (People.in_range(queue, first, end - 1) & willing).ids()
            )


def _reached(context: Context, dose: int) -> Array:
    """How far down the queue a dose had come at the end of each day."""
    days = FIRST_DAY + context.spec.initial.burn_in_days + context.spec.days
    return context.state.arrays.setdefault(f"dose_reached/{dose}", np.zeros(days))


def _queue(context: Context) -> tuple[Array, People]:
    """Everyone's place, and those who will come when it is their turn."""
    if "queue" not in context.memo:
        rules, evaluator = context.spec.vaccination, context.evaluator
        seed, derived = context.spec.population.seed, context.population.derived
        identity = fingerprint(rules.priority, rules.refusers)
        if derived.get("queue", (None,))[0] != identity:
            refusing = draws.chance(
                draws.make_key(seed, "refusers"), rules.refusers, evaluator.everyone
            )
            willing = evaluator.everyone - refusing
            groups = [*in_turn(rules.priority, evaluator, willing), refusing]
            derived["queue"] = (
                identity,
                ranked(groups, draws.make_key(seed, "queue")).codes,
                willing,
            )
        context.memo["queue"] = derived["queue"][1:]
    return context.memo["queue"]


def _vaccinate(context: Context, name: str, code: int, ids: Array) -> None:
    state, vaccine = context.state, context.spec.vaccination.vaccines[name]
    state["vaccinated"] = state["vaccinated"].plus(ids)
    state.writable("doses")[ids] = vaccine.dose
    state.writable("vaccine")[ids] = code
    state.stamp("dose", ids)
    if vaccine.waning:
        state.stamp(f"dose/{name}", ids)
    wait = draws.draw_from(
        vaccine.immune_after, draws.make_key(context.seed, "protection", name), ids, rest=-1
    )
    state.calendars["protection"].add(context.day + wait[wait >= 0], ids[wait >= 0])
    ledger.note(context, "doses", len(ids))
    ledger.note(context, "doses", len(ids), "vaccine", name)
