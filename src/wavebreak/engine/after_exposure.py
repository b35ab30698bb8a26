"""Doses and treatments that change a course which has begun."""

import numpy as np

from wavebreak.engine import course, durations, ledger, plans, protection
from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER
from wavebreak.model import outcomes
from wavebreak.model.binding.course import RECOVERED
from wavebreak.model.sections.effects import TRANSMISSION, AfterExposure
from wavebreak.selection import draws
from wavebreak.selection.trait import Array


def apply_doses(context: Context) -> None:
    """Today's doses, before the evening's changes of stage."""
    state = context.state
    for code, (name, vaccine) in enumerate(context.spec.vaccination.vaccines.items(), 1):
        if vaccine.after_exposure:
            ids = state.dose_day.within(context.day, context.day, context.copies).ids()
            is_ill = state.infected.contains(ids) | (state.infection_day.at(ids) == context.day)
            ids = ids[is_ill & (state.vaccine.at(ids) == code)]
            _act(context, f"dose {name}", vaccine.after_exposure, ids, has_advanced=False)


def treat(context: Context) -> bool:
    """Returns whether any course has changed."""
    state, evaluator, copies = context.state, context.evaluator, context.copies
    has_changed = False
    for name, treatment in context.in_force(context.spec.disease.treatments).items():
        last = state.treatment_day.setdefault(name, state.new_column())
        since = max(context.day - treatment.gap_days, NEVER) + 1
        due = evaluator.who(treatment.who) - state.dead - last.within(since, context.day, copies)
        ids = evaluator.chance(treatment.probability, context.keys("treatment", name), due).ids()
        last.write(ids, context.day)
        ledger.count(context, outcomes.TREATED, ids)
        ledger.note(context, outcomes.TREATED, copies.tally(ids), "treatment", name)
        if _act(context, name, treatment, ids[state.infected.contains(ids)], has_advanced=True):
            course.advance(context)
            has_changed = True
    return has_changed


def _act(
    context: Context, name: str, effect: AfterExposure, ids: Array, *, has_advanced: bool
) -> bool:
    evaluator, numbers = context.evaluator, context.model.course.numbers
    if effect.within_days and len(ids):
        days = context.day - context.state.infection_day.at(ids).astype(np.int64)
        ids = ids[days <= evaluator.numbers(effect.within_days, ids)]
    if not len(ids):
        return False

    def luck(*purpose: str) -> Array:
        return draws.uniforms(context.keys("after exposure", name, *purpose), ids)

    change = course.Change(context, ids, has_advanced=has_advanced)
    shares = {risk: evaluator.numbers(one, ids) for risk, one in effect.protection.items()}
    if TRANSMISSION in shares:
        protection.block_transmission(context, ids, shares[TRANSMISSION])
    spares = {numbers[risk]: shares[risk] for risk in protection.named_in(effect.protection)}
    plans.planner_for(context, ids).spare(change.plans, spares, change.is_ahead, luck)
    if effect.shortens_days:
        days = durations.whole_days(evaluator.numbers(effect.shortens_days, ids), luck("shortens"))
        change.plans.wait[:] = change.plans.wait - days[:, None] * change.is_current
    if effect.prevents:
        ends = luck("prevents") < evaluator.numbers(effect.prevents, ids)
        change.leave_now(change.is_current & ends[:, None], RECOVERED)
        ledger.count(context, outcomes.INFECTIONS_ENDED, ids[ends])
    change.settle()
    return True
