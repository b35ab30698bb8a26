"""The course of the disease: planned whole at infection, and then played from the calendar."""

import numpy as np

from wavebreak.engine import expected, infectiousness, ledger, plans, protection, reproduction
from wavebreak.engine.calendar import CODE_BITS
from wavebreak.engine.context import Context
from wavebreak.engine.plans import NOT_REACHED, Plans
from wavebreak.engine.state import LAST_DAY
from wavebreak.model import outcomes
from wavebreak.selection import draws
from wavebreak.selection.bits import bit, copy_of, word_of
from wavebreak.selection.compiled import kernel
from wavebreak.selection.people import People, union
from wavebreak.selection.trait import Array

LEAVES, DIES = 64, 128  # Codes in the calendar. Entering a stage is its number.


def begin(context: Context, ids: Array) -> None:
    if not len(ids):
        return
    state, factors = context.state, infectiousness.stage_factors(context)
    planned, capped = plans.draw(context, ids)
    timeline = plans.timeline(context.model.course, planned)
    if context.memo("keeps plans", lambda: plans.are_kept(context)):
        plans.keep(context, ids, planned)
    elif not state.planned.is_nobody:
        state.planned = state.planned.minus(ids)
    days, entries = np.empty((2, 2 * timeline.enters.size + len(ids)), np.int64)
    onset = np.full(len(ids), NOT_REACHED)
    by_bin = np.zeros((len(reproduction.BIN_STARTS), context.copies.count))
    given = ids, context.copies.stride, *timeline, factors.by_run, factors.curves
    count = _schedule(*given, reproduction.BIN_OF_DAY, days, entries, onset, by_bin)
    state.stages_due.add_entries(days[:count] + context.day, entries[:count])
    _note_onset(context, ids, onset + context.day)
    reproduction.add_infectiousness(context, by_bin)
    protection.begin(context, ids)
    expected.add(context, ids)
    if reached := [
        one & (timeline.enters[:, stage] < NOT_REACHED)
        for stage, one in capped.items()
        if one.any()
    ]:
        ledger.note(context, outcomes.RISK_CAPPED, context.copies.tally(ids[np.any(reached, 0)]))


def _note_onset(context: Context, ids: Array, days: Array) -> None:
    state, onset = context.state, np.where(days < NOT_REACHED, np.minimum(days, LAST_DAY), 0)
    state.infectious_from.write(ids, onset)
    state.last_infectious_from = max(state.last_infectious_from, int(onset.max()))


@kernel
def _schedule(
    ids: Array,
    stride: int,
    enters: Array,
    leaves: Array,
    dies: Array,
    factors: Array,
    curves: Array,
    bin_of_day: Array,
    days: Array,
    entries: Array,
    onset: Array,
    by_bin: Array,
) -> int:
    """Fills in the calendar's days and entries, whose number it returns; the days until each
    person is infectious; and infectiousness by bin of days since infection and by run."""
    count, last_of_curve = 0, curves.shape[1] - 1
    for at in range(len(ids)):
        run, person = copy_of(ids[at], stride), np.int64(ids[at]) << CODE_BITS
        for stage in range(len(factors)):
            entry, end = enters[at, stage], leaves[at, stage]
            if entry < NOT_REACHED:
                days[count], entries[count] = entry, person | stage
                days[count + 1], entries[count + 1] = end, person | LEAVES | stage
                count += 2
                if factors[stage, run] > 0 and entry < end:
                    onset[at] = min(onset[at], entry)
                    for day in range(entry, min(end, LAST_DAY)):
                        curve = curves[stage, min(day - entry, last_of_curve), run]
                        by_bin[bin_of_day[day + 1], run] += factors[stage, run] * curve
        if dies[at] < NOT_REACHED:
            days[count], entries[count] = dies[at], person | DIES
            count += 1
    return count


class Change:
    """Infections under way, whose `plans` are altered and then made to hold from this evening."""

    def __init__(self, context: Context, ids: Array, *, has_advanced: bool) -> None:
        """`has_advanced` says whether this evening's changes of stage have been made."""
        self.context, self.ids = context, ids
        self.plans: Plans = plans.kept(context, ids)
        self.infected_on = context.state.infection_day.at(ids).astype(np.int64)[:, None]
        self.today = context.day - self.infected_on  # In days since infection, as all that follows.
        done = self.today - (not has_advanced)
        enters, leaves, _ = plans.timeline(context.model.course, self.plans)
        self._was_entered = enters <= done
        # By person and stage.
        self.is_ahead = leaves > done
        self.is_current = self.is_ahead & (enters <= np.maximum(done, 0))
        self.days_so_far = np.where(self.is_current, self.today - enters, 0)

    def leave_now(self, which: Array, to: int) -> None:
        """`which` is by person and stage."""
        self.plans.to[which], self.plans.wait[which] = to, 0

    def settle(self) -> None:
        context, ids, state = self.context, self.ids, self.context.state
        self.plans.wait[:] = np.maximum(self.plans.wait, self.days_so_far)
        plans.keep(context, ids, self.plans)
        enters, leaves, dies = plans.timeline(context.model.course, self.plans)
        inside = np.array(
            [state.stage(name).contains(ids) for name in context.spec.disease.stages]
        ).T
        reached = enters < NOT_REACHED
        entering = reached & ~inside & (~self._was_entered | (leaves > self.today))
        state.stages_due.cancel(context.copies.with_ids(ids), after=context.day - 1)
        for which, days, code in (
            (entering, enters, 0),
            (entering | inside, leaves * reached, LEAVES),
            (dies[:, None] < NOT_REACHED, dies[:, None], DIES),
        ):
            person, stage = np.nonzero(which)
            due = np.maximum(days + self.infected_on, context.day)[which]
            state.stages_due.add(due, ids[person], code | stage)
        factors = infectiousness.stage_factors(context).by_run.T[context.copies.copy_of(ids)]
        onsets = np.where((factors > 0) & (enters < leaves), enters, NOT_REACHED)
        _note_onset(context, ids, onsets.min(axis=1) + self.infected_on[:, 0])


def advance(context: Context) -> None:
    """Make the changes that fall due this evening."""
    state, stages = context.state, context.spec.disease.stages
    ids, codes = _apply_what_is_due(context)
    names = list(stages)
    diverts = any(one.without_bed != "dead" for one in stages.values())
    for number in context.model.course.order.tolist() if diverts else range(len(names)):
        if stages[names[number]].beds_per_100k and _turn_away(
            context, number, ids[codes == number]
        ):
            more = _apply_what_is_due(context)
            ids, codes = np.append(ids, more[0]), np.append(codes, more[1])

    inside, copies = [state.stage(name) for name in names], context.copies
    by_stage = list(zip(stages.values(), inside, strict=True))
    was_symptomatic = state.symptomatic
    state.infected = union(inside, copies)
    state.infectious = infectiousness.infectious(context, inside)
    state.symptomatic = union((who for stage, who in by_stage if stage.symptoms), copies)
    confined = (who for stage, who in by_stage if not stage.contacts)
    state.without_contacts = union([state.dead, *confined], copies)
    state.symptom_onset.write((state.symptomatic - was_symptomatic).ids(), context.day)


def _apply_what_is_due(context: Context) -> tuple[Array, Array]:
    state, stages, copies = context.state, context.spec.disease.stages, context.copies
    ids, codes = state.stages_due.pop(context.day)
    words = np.array([*(state.stage(name).words for name in stages), state.dead.words])
    by = context.spec.output.by
    counts = np.zeros((len(words), copies.count), np.int64)
    entering = np.empty(len(ids) * bool(by), np.int8)
    _apply(words, ids, codes, copies.stride, counts, entering)
    state.stages = {name: People(row, copies) for name, row in zip(stages, words, strict=False)}
    if counts[-1].any():
        state.dead = People(words[-1].copy(), copies)
    for row, outcome in context.memo("entries", lambda: _counted(context)):
        if by:
            ledger.count(context, outcome, ids[entering == row])
        else:
            ledger.note(context, outcome, counts[row])
    return ids, codes


def _counted(context: Context) -> list[tuple[int, outcomes.Outcome]]:
    """Each outcome that counts those who enter a row of `words`."""
    wanted = [*map(outcomes.entries, context.spec.disease.stages), outcomes.DEATHS]
    return [(row, one) for row, one in enumerate(wanted) if context.outcomes[one.name] == one]


def _turn_away(context: Context, number: int, arrivals: Array) -> bool:
    """Returns whether anyone has to leave the stage this evening."""
    state, copies = context.state, context.copies
    name, stage = list(context.spec.disease.stages.items())[number]
    assert stage.beds_per_100k
    # One draw for the whole run, so that the bed that a fraction stands for stays.
    beds = draws.rounded(
        context.seeds.derive("beds", name), context.head_count(stage.beds_per_100k)
    )
    patients, keys = state.stage(name), context.keys("beds", name)
    excess = patients.counts() - beds
    if stage.without_bed == "dead":
        ids = draws.sample(keys, excess, patients)
        state.stages_due.add(np.full(len(ids), context.day), ids, DIES)
    else:
        newcomers = patients & copies.with_ids(arrivals)
        others = draws.sample(keys, excess - newcomers.counts(), patients - newcomers)
        if len(ids := np.append(draws.sample(keys, excess, newcomers), others)):
            change = Change(context, ids, has_advanced=True)
            which = np.zeros(change.is_current.shape, bool)
            which[:, number] = True
            change.leave_now(which, context.model.course.numbers[stage.without_bed])
            change.settle()
    ledger.count(context, outcomes.TURNED_AWAY, ids)
    return len(ids) > 0


@kernel
def _apply(
    words: Array, ids: Array, codes: Array, stride: int, counts: Array, entering: Array
) -> None:
    """`words` has a row for the people of each stage, and last the dead. Counts those who enter,
    by row and run. Unless `entering` is empty, it gets the row that each entry enters, or -1."""
    dead = len(words) - 1
    for at in range(len(ids)):
        word, mask, code, row = word_of(ids[at]), bit(ids[at]), np.int64(codes[at]), -1
        if code & LEAVES:
            words[code - LEAVES, word] &= ~mask
        elif not words[dead, word] & mask:
            row = dead if code == DIES else int(code)
            for stage in range(dead if code == DIES else 0):
                words[stage, word] &= ~mask
            words[row, word] |= mask
            counts[row, copy_of(ids[at], stride)] += 1
        if len(entering):
            entering[at] = row
