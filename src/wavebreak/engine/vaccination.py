"""Doses go down a fixed queue. Later doses follow the earlier ones down the same queue."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.model import outcomes
from wavebreak.model.binding.fingerprint import fingerprint
from wavebreak.model.expressions.nodes import Constant, Daily, Timed
from wavebreak.model.expressions.schedule_checks import DAY
from wavebreak.model.sections.measures import Vaccine
from wavebreak.model.sections.spec import Spec
from wavebreak.population.derived import PLACES, in_turn, ranked
from wavebreak.selection import draws
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

MOST_DOSES = 255
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Queue(NamedTuple):
    places: Array  # By id. Those who refuse stand last.
    willing: People

    def turns(self, ids: Array, stride: int) -> Array:
        """Numbers that rise along a run's queue, and that no two people share."""
        return self.places.take(ids).astype(np.int64) << 32 | ids % np.uint32(stride)


def first_date(spec: Spec, vaccine: Vaccine) -> datetime.date:
    """Doses begin with the vaccine's `start`, with a table's first date, or with the first date of
    a schedule that changes before the burn-in. Otherwise they begin with the burn-in: a first step
    is often dated early only to cover the period."""
    nodes, burn_in = list(vaccine.daily_share.node.walk()), spec.burn_in_start
    tables = [one.first for one in nodes if isinstance(one, Daily)]
    if vaccine.start:
        return max(vaccine.start, min(tables, default=vaccine.start))
    timed = [one.dates for one in nodes if isinstance(one, Timed)]
    texts = (str(one.value) for one in nodes if isinstance(one, Constant))
    dates = (
        tables
        or [one[0] for one in timed if one[0] > burn_in or (one[1:] and one[1] <= spec.start)]
        or [datetime.date.fromisoformat(one) for one in texts if ISO_DATE.fullmatch(one)]
    )
    first = min(dates, default=burn_in)
    return first if first <= burn_in + DAY else burn_in


def supply(context: Context) -> dict[str, Array]:
    """Today's doses of each vaccine and run, lower doses first. They need not be whole."""
    spec, vaccines = context.spec, context.spec.vaccination.vaccines
    firsts = context.memo(
        "first doses", lambda: {name: first_date(spec, one) for name, one in vaccines.items()}
    )
    return {
        name: context.evaluator.number(one.daily_share) * context.copies.people
        for name, one in sorted(context.in_force(vaccines).items(), key=lambda one: one[1].dose)
        if context.date >= firsts[name]
    }


def give_doses(context: Context) -> Array:
    """Returns how many doses of each run lapsed."""
    state, copies = context.state, context.copies
    lapsed = np.zeros(copies.count, np.int64)
    for name, delivered in supply(context).items():
        vaccine = context.spec.vaccination.vaccines[name]
        stock = state.doses_in_stock.get(name, 0.0) + copies.one_each(delivered, float)
        # One draw for the whole run: fractions add up, and the total is right to one dose.
        doses = draws.rounded(context.seeds.derive("doses", name), stock).clip(0)
        given = np.zeros_like(doses)
        if doses.any():
            ids = _next_in_queue(context, vaccine, doses)
            vaccinate(context, name, ids, np.full(len(ids), context.day))
            given = copies.tally(ids)
        state.doses_in_stock[name] = stock - (given if vaccine.keep_unused else doses)
        lapsed += 0 if vaccine.keep_unused else doses - given
        ledger.note(context, outcomes.DOSES, given)
        ledger.note(context, outcomes.DOSES, given, "vaccine", name)
    ledger.note(context, outcomes.DOSES_UNUSED, lapsed)
    return lapsed


def queue(context: Context) -> Queue:
    rules, evaluator, seeds = context.spec.vaccination, context.evaluator, context.population.seeds

    def line_up() -> Queue:
        refusing = draws.chance(seeds.derive("refusers"), rules.refusers, evaluator.everyone)
        willing = evaluator.everyone - refusing
        groups = [*in_turn(rules.priority, evaluator, willing), refusing]
        return Queue(ranked(groups, seeds.derive("queue")).codes, willing)

    def shared() -> Queue:
        return context.population.derived(fingerprint(rules.priority, rules.refusers), line_up)

    return context.memo("queue", shared)


def _next_in_queue(context: Context, vaccine: Vaccine, doses: Array) -> Array:
    state, copies, line = context.state, context.copies, queue(context)
    if vaccine.dose == 1:
        served, due = state.vaccinated, line.willing - state.vaccinated
    else:
        served = state.doses.within(vaccine.dose, MOST_DOSES, copies)
        due = state.doses.within(vaccine.dose - 1, vaccine.dose - 1, copies)
        due &= state.dose_day.within(NEVER + 1, context.day - vaccine.gap_days, copies)
    due -= state.dead
    # The next are most often right behind those who were served, which spares sorting the rest.
    ahead = served.counts() + state.dead.counts() + doses + 2 * np.sqrt(copies.people)
    last_place = np.minimum(ahead / copies.people * PLACES, PLACES - 1).astype(np.int64)
    candidates = due & copies.in_range(line.places, 0, last_place)
    ids = (candidates | (due & copies.whole(candidates.counts() < doses))).ids()
    return draws.lowest(ids, line.turns(ids, copies.stride), doses, copies.stride)


def vaccinate(context: Context, name: str, ids: Array, days: Array) -> None:
    """Give these people a dose, each on their own day."""
    state, vaccines = context.state, context.spec.vaccination.vaccines
    vaccine, code = vaccines[name], list(vaccines).index(name) + 1
    if vaccine.dose > 1:
        before, day_before = state.vaccine.at(ids), state.dose_day.at(ids)
        for number, other in enumerate(vaccines, 1):
            if (had := before == number).any():
                earlier = state.earlier_dose_day.setdefault(other, state.new_column())
                earlier.write(ids[had], day_before[had])
    state.vaccinated = state.vaccinated.plus(ids)
    state.doses.write(ids, vaccine.dose)
    state.vaccine.write(ids, code)
    state.dose_day.write(ids, days)
    wait = draws.draw_from(vaccine.immune_after, context.seeds.derive("protection", name), ids, -1)
    due = np.maximum(days + wait, state.first_day)
    state.protection_due.add(due[wait >= 0], ids[wait >= 0], code)
