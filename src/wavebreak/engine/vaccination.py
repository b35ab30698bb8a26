"""Doses go down a fixed queue, to those who are due. Later doses follow down the same queue."""

import hashlib
from typing import NamedTuple

import numpy as np

from wavebreak.engine import dose_supply, ledger
from wavebreak.engine.context import Context
from wavebreak.engine.dose_supply import Recipients
from wavebreak.engine.state import NEVER
from wavebreak.model import outcomes
from wavebreak.model.binding.fingerprint import fingerprint
from wavebreak.model.sections.base import SUM_TOLERANCE
from wavebreak.model.sections.measures import Vaccine
from wavebreak.population.derived import PLACES, in_turn, ranked
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS, People, union
from wavebreak.selection.trait import Array

MOST_DOSES = 255
STRETCHES = 64  # Into which a group's queue is cut, so that only its head is sorted.


class Queue(NamedTuple):
    places: Array  # By id. Those who refuse stand last.
    willing: People

    def turns(self, ids: Array, stride: int) -> Array:
        """Numbers that rise along a run's queue, and that no two people share."""
        return self.places.take(ids).astype(np.int64) << 32 | ids % np.uint32(stride)


class Doses(NamedTuple):
    """Of one vaccine on one day, by run."""

    given: Array
    lapsed: Array


def give_doses(context: Context) -> dict[str, Doses]:
    copies, doses = context.copies, {}
    lapsed = np.zeros(copies.count, np.int64)
    for name, vaccine in dose_supply.on_offer(context).items():
        if vaccine.supply:
            ids, unused = _from_stock(context, name, vaccine)
        else:
            ids, unused = _due(context, name, vaccine).ids(), np.zeros_like(lapsed)
        if len(ids):
            vaccinate(context, name, ids, np.full(len(ids), context.day))
        doses[name] = Doses(copies.tally(ids), unused)
        lapsed += unused
        ledger.note(context, outcomes.DOSES, doses[name].given)
        ledger.note(context, outcomes.DOSES, doses[name].given, "vaccine", name)
    ledger.note(context, outcomes.DOSES_UNUSED, lapsed)
    return doses


def _from_stock(context: Context, name: str, vaccine: Vaccine) -> tuple[Array, Array]:
    """Those who get a dose today, and how many doses of each run lapse."""
    state, copies, groups = context.state, context.copies, dose_supply.recipients(context, vaccine)
    stock = state.doses_in_stock.get(name, np.zeros(groups.sizes.shape)).reshape(copies.count, -1)
    if stock.shape != groups.sizes.shape:  # A scenario has changed the groups.
        stock = stock.sum(axis=1, keepdims=True) * groups.sizes / copies.people
    stock = stock + dose_supply.delivered(context, vaccine)
    # One draw for the whole run: fractions add up, and each group's total is right to one dose.
    offsets = draws.run_uniforms(context.seeds.derive("doses", name))[:, None]
    doses = np.floor(stock + (offsets + np.arange(stock.shape[1]) / stock.shape[1]) % 1)
    doses = doses.astype(np.int64).clip(0)
    ids, given = NO_IDS, np.zeros_like(doses)
    if doses.any() and groups.trait:
        ids, given = _next_in_groups(context, _due(context, name, vaccine), groups, doses)
    elif doses.any():
        ids = _next_in_queue(context, vaccine, _due(context, name, vaccine), doses[:, 0])
        given = copies.tally(ids)[:, None]
    used = given if vaccine.keep_unused else doses
    state.doses_in_stock[name] = stock - used
    return ids, (used - given).sum(axis=1)


def queue(context: Context) -> Queue:
    rules, evaluator, seeds = context.spec.vaccination, context.evaluator, context.population.seeds

    def keys(purpose: str) -> draws.Keys:
        earlier = context.state.queue_keys.get(purpose)
        return seeds.derive(purpose) if earlier is None else draws.Keys(earlier, seeds.stride)

    def refusers() -> People:
        return evaluator.chance(rules.refusers, keys("refusers"), evaluator.everyone)

    def line_up() -> Queue:
        refusing = refusers()
        willing = evaluator.everyone - refusing
        groups = [*in_turn(rules.priority, evaluator, willing), refusing]
        return Queue(ranked(groups, keys("queue")).codes, willing)

    def shared() -> Queue:
        # Batches with other members' values may have the same population.
        own = hashlib.sha256(refusers().words.tobytes()).digest() if context.batch.values else b""
        key = fingerprint(rules.priority, rules.refusers), own
        return context.population.derived(key, line_up)

    return context.memo("queue", shared)


def _due(context: Context, name: str, vaccine: Vaccine) -> People:
    """Those who would take this vaccine today."""
    state, copies = context.state, context.copies
    if vaccine.dose == 1:
        due = queue(context).willing - state.vaccinated
    else:
        due = state.doses.within(vaccine.dose - 1, vaccine.dose - 1, copies)
        due &= state.dose_day.within(NEVER + 1, context.day - vaccine.gap_days, copies)
    if vaccine.follows:
        codes = (list(context.spec.vaccination.vaccines).index(one) + 1 for one in vaccine.follows)
        due &= union((state.vaccine.within(code, code, copies) for code in codes), copies)
    due -= state.dead
    if vaccine.who:
        due = context.evaluator.who(vaccine.who, due)
    return context.evaluator.chance(vaccine.uptake, context.seeds.derive("uptake", name), due)


def _next_in_queue(context: Context, vaccine: Vaccine, due: People, doses: Array) -> Array:
    state, copies, line = context.state, context.copies, queue(context)
    served = state.vaccinated
    if vaccine.dose > 1:
        served = state.doses.within(vaccine.dose, MOST_DOSES, copies)
    # The next are most often right behind those who were served, which spares sorting the rest.
    ahead = served.counts() + state.dead.counts() + doses + 2 * np.sqrt(copies.people)
    last_place = np.minimum(ahead / copies.people * PLACES, PLACES - 1).astype(np.int64)
    candidates = due & copies.in_range(line.places, 0, last_place)
    ids = (candidates | (due & copies.whole(candidates.counts() < doses))).ids()
    return draws.lowest(ids, line.turns(ids, copies.stride), doses, copies.stride)


def _next_in_groups(
    context: Context, due: People, groups: Recipients, doses: Array
) -> tuple[Array, Array]:
    """The first in the queue of each group, and how many those are by run and group."""
    assert groups.trait is not None
    ids, wanted = due.ids(), doses.ravel()
    cells = groups.group_of_level.take(context.population.trait(groups.trait).codes.take(ids))
    cells += context.copies.copy_of(ids).astype(np.int64) * doses.shape[1]
    places = queue(context).places.take(ids)
    if len(ids) > len(wanted) * STRETCHES:
        stretches = cells * STRETCHES + places // (PLACES // STRETCHES)
        waiting = np.bincount(stretches, minlength=len(wanted) * STRETCHES).reshape(-1, STRETCHES)
        near = (waiting.cumsum(axis=1) - waiting < wanted[:, None]).ravel().take(stretches)
        ids, cells, places = ids[near], cells[near], places[near]
    order = np.argsort(cells * PLACES + places, kind="stable")
    sizes = np.bincount(cells, minlength=len(wanted))
    given = np.minimum(sizes, wanted)
    served = np.arange(len(ids)) < np.repeat(sizes.cumsum() - sizes + given, sizes)
    return np.sort(ids[order[served]]), given.reshape(doses.shape)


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
    wait = _days_until_immune(context, name, ids)
    due = np.maximum(days + wait, state.first_day)
    state.protection_due.add(due[wait >= 0], ids[wait >= 0], code)


def _days_until_immune(context: Context, name: str, ids: Array) -> Array:
    """-1 for those whom the dose does not make immune."""
    shares = context.spec.vaccination.vaccines[name].immune_after
    uniform = draws.uniforms(context.seeds.derive("protection", name), ids)
    wait, total = np.full(len(ids), -1), np.zeros(len(ids))
    for days, share in shares.items():
        total = total + context.evaluator.number_or_numbers(share, ids)
        wait[(wait < 0) & (uniform < total)] = days
        if (highest := total.max(initial=0)) > 1 + SUM_TOLERANCE:
            cause = f"the shares in immune_after sum to {highest:g} on {context.date}"
            raise share.error(cause, "Keep them within 1.")
    return wait
