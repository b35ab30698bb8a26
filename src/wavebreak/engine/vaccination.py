"""Doses go down a fixed queue. Later doses follow the earlier ones down the same queue."""

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.state import FIRST_DAY
from wavebreak.engine.today import Today
from wavebreak.model.fingerprint import fingerprint
from wavebreak.population.derived import PLACES, in_turn, ranked
from wavebreak.selection import draws
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array


def give_doses(today: Today) -> None:
    vaccines = today.spec.vaccination.vaccines
    for dose in {vaccine.dose for vaccine in vaccines.values()}:
        reached = _reached(today, dose)
        reached[today.day] = reached[today.day - 1]
    for code, (name, vaccine) in sorted(
        enumerate(vaccines.items(), 1), key=lambda one: one[1][1].dose
    ):
        share = today.evaluator.number(vaccine.daily_share)
        if share == 0:
            continue
        queue, willing = _queue(today)
        limit = len(willing) / today.size
        if vaccine.dose > 1:
            limit = _reached(today, vaccine.dose - 1)[max(today.day - vaccine.gap_days, 0)]
        reached = _reached(today, vaccine.dose)
        first = round(reached[today.day] * PLACES)
        reached[today.day] = max(reached[today.day], min(reached[today.day] + share, limit))
        if (end := round(reached[today.day] * PLACES)) > first:
            _vaccinate(today, name, code, (People.in_range(queue, first, end - 1) & willing).ids())


def _reached(today: Today, dose: int) -> Array:
    """How far down the queue a dose had come at the end of each day."""
    days = FIRST_DAY + today.spec.initial.burn_in_days + today.spec.days
    return today.state.arrays.setdefault(f"dose_reached/{dose}", np.zeros(days))


def _queue(today: Today) -> tuple[Array, People]:
    """Everyone's place, and those who will come when it is their turn."""
    if "queue" not in today.memo:
        rules, evaluator = today.spec.vaccination, today.evaluator
        seed, derived = today.spec.population.seed, today.population.derived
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
        today.memo["queue"] = derived["queue"][1:]
    return today.memo["queue"]


def _vaccinate(today: Today, name: str, code: int, ids: Array) -> None:
    state, vaccine = today.state, today.spec.vaccination.vaccines[name]
    state["vaccinated"] = state["vaccinated"].plus(ids)
    state.writable("doses")[ids] = vaccine.dose
    state.writable("vaccine")[ids] = code
    state.stamp("dose", ids)
    if vaccine.waning:
        state.stamp(f"dose/{name}", ids)
    wait = draws.draw_from(
        vaccine.immune_after, draws.make_key(today.seed, "protection", name), ids, rest=-1
    )
    state.calendars["protection"].add(today.day + wait[wait >= 0], ids[wait >= 0])
    ledger.note(today, "doses", len(ids))
    ledger.note(today, "doses", len(ids), "vaccine", name)
