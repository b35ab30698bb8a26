"""The course of the disease: drawn whole at infection, and then played from the calendar."""

import numpy as np

from wavebreak.engine import ledger, reproduction
from wavebreak.engine.calendar import CODE_BITS
from wavebreak.engine.context import Context
from wavebreak.model import outcomes
from wavebreak.model.binding.course import DEAD, RECOVERED
from wavebreak.selection import draws
from wavebreak.selection.bits import copy_of, has, put, take_out
from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.draws import hashed, unit
from wavebreak.selection.people import People, union
from wavebreak.selection.trait import Array

LEAVES, DIES = 64, 128  # Codes in the calendar. Entering a stage is its number.
NOT_REACHED = 1 << 40
LAST_DAY = np.iinfo(np.uint16).max
NO_RISK = -1.0
ROUNDING = 1e-9


def begin(context: Context, ids: Array) -> None:
    if not len(ids):
        return
    state, course, stages = context.state, context.model.course, context.spec.disease.stages
    level = (
        context.population.trait(course.trait).codes[ids] if course.trait else np.zeros(len(ids))
    )
    has_risks = any(one.risk for one in stages.values())
    risk = np.full((len(ids) if has_risks else 0, len(stages)), NO_RISK)
    for number, stage in enumerate(stages.values()):
        if stage.risk:
            risk[:, number] = context.evaluator.numbers(stage.risk, ids)
    # A person's nth infection takes the same course whenever it comes, which pairs scenarios.
    keys = context.memo(
        "course", lambda: np.array([context.seeds.derive("course", one).by_run for one in stages])
    )
    days, entries, onset, infectiousness, capped = _draw(
        ids,
        level.astype(np.int64),
        state.earlier_infections.at(ids),
        risk,
        keys,
        context.copies.stride,
        np.array([stage.infectiousness for stage in stages.values()]),
        reproduction.BIN_OF_DAY,
        course.order,
        course.first,
        course.also_starts,
        course.rows,
        course.to,
        course.days,
        course.probability,
    )
    state.stages_due.add_entries(days + context.day, entries)
    onset = np.where(onset < NOT_REACHED, np.minimum(onset + context.day, LAST_DAY), 0)
    state.infectious_from.write(ids, onset)
    state.last_infectious_from = max(state.last_infectious_from, int(onset.max()))
    reproduction.add_infectiousness(context, infectiousness)
    ledger.note(context, outcomes.RISK_CAPPED, capped)


@inlined
def _row_at_risk(
    first: int, last: int, to: Array, probability: Array, risk: Array, uniform: float
) -> tuple[int, bool]:
    """Rows into a stage with a risk factor are scaled by it, and the others fill the rest.
    Returns the row, and whether the scaled ones came to more than 1."""
    scaled = unscaled = 0.0
    for row in range(first, last):
        if to[row] >= 0 and risk[to[row]] != NO_RISK:
            scaled += probability[row] * risk[to[row]]
        else:
            unscaled += probability[row]
    rest = max(1 - scaled, 0.0) / unscaled if unscaled > 0 else 0.0
    uniform *= scaled + rest * unscaled
    for row in range(first, last):
        has_risk = to[row] >= 0 and risk[to[row]] != NO_RISK
        uniform -= probability[row] * (risk[to[row]] if has_risk else rest)
        if uniform < 0:
            break
    return row, scaled > 1 + ROUNDING


@kernel
def _draw(
    ids: Array,
    level: Array,
    earlier_infections: Array,
    risk: Array,
    keys: Array,
    stride: int,
    infectiousness: Array,
    bin_of_day: Array,
    order: Array,
    first_stage: int,
    also_starts: Array,
    rows: Array,
    to: Array,
    wait: Array,
    probability: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The calendar's days and entries; the days until each person is infectious; infectiousness by
    bin of days since infection and by run; and the infections of each run whose risk was capped."""
    stages, runs = keys.shape
    days = np.empty(len(ids) * (2 * stages + 1), np.int64)
    entries = np.empty(len(days), np.int64)
    onset = np.empty(len(ids), np.int64)
    longest = 0
    for row in range(len(wait)):
        longest = max(longest, wait[row])
    by_bin = np.zeros((bin_of_day[min(longest * stages, LAST_DAY)] + 1, runs))
    capped = np.zeros(runs, np.int64)
    enters, leaves = np.empty(stages, np.int64), np.empty(stages, np.int64)
    count = 0
    for at in range(len(ids)):
        run = copy_of(ids[at], stride)
        for stage in range(stages):
            enters[stage] = leaves[stage] = NOT_REACHED
        enters[first_stage], onset[at] = 0, NOT_REACHED
        over, dies, is_capped = NOT_REACHED, False, False
        for stage in order:
            if enters[stage] == NOT_REACHED:
                continue
            key = hashed(keys[stage, run], ids[at] - run * stride)
            uniform = unit(key, earlier_infections[at])
            row, last = rows[stage, level[at], 0], rows[stage, level[at], 1]
            if len(risk):
                row, is_above_one = _row_at_risk(row, last, to, probability, risk[at], uniform)
                is_capped |= is_above_one
            else:
                while row < last - 1 and uniform >= probability[row]:
                    uniform, row = uniform - probability[row], row + 1
            leaves[stage] = enters[stage] + wait[row]
            for other in range(stages):
                if also_starts[stage, other]:
                    enters[other] = min(enters[other], enters[stage])
            if to[row] >= 0:
                enters[to[row]] = min(enters[to[row]], leaves[stage])
            elif (to[row] == RECOVERED or to[row] == DEAD) and leaves[stage] < over:
                over, dies = leaves[stage], to[row] == DEAD
        capped[run] += is_capped
        person = np.int64(ids[at]) << CODE_BITS
        for stage in range(stages):
            end = min(leaves[stage], over)
            if enters[stage] < end:
                days[count], entries[count] = enters[stage], person | stage
                days[count + 1], entries[count + 1] = end, person | LEAVES | stage
                count += 2
                if infectiousness[stage] > 0:
                    onset[at] = min(onset[at], enters[stage])
                    for day in range(enters[stage] + 1, min(end, LAST_DAY) + 1):
                        by_bin[bin_of_day[day], run] += infectiousness[stage]
        if dies:
            days[count], entries[count] = over, person | DIES
            count += 1
    return days[:count], entries[:count], onset, by_bin, capped


def advance(context: Context) -> None:
    """Make the changes that fall due this evening."""
    state, stages, copies = context.state, context.spec.disease.stages, context.copies
    ids, codes = state.stages_due.pop(context.day)
    was_symptomatic, was_dead = state.symptomatic, state.dead
    words = np.array([*(state.stage(name).words for name in stages), was_dead.words])
    anyone_dies = _apply(words, ids, codes)
    for number, (name, stage) in enumerate(stages.items()):
        if stage.beds_per_100k:
            # One draw for the whole run, so that the bed that a fraction stands for stays.
            places = context.head_count(stage.beds_per_100k)
            beds = draws.rounded(context.seeds.derive("beds", name), places)
            patients = People(words[number], copies)
            turned_away = draws.sample(
                context.keys("beds", name), patients.counts() - beds, patients
            )
            anyone_dies |= _apply(words, turned_away, np.full(len(turned_away), DIES, np.uint8))
            ledger.count(context, outcomes.TURNED_AWAY, turned_away)

    inside = [People(row, copies) for row in words[:-1]]
    by_stage = list(zip(stages.values(), inside, strict=True))
    state.stages = dict(zip(stages, inside, strict=True))
    state.dead = People(words[-1].copy(), copies) if anyone_dies else was_dead
    state.infected = union(inside, copies)
    state.infectious = union((who for stage, who in by_stage if stage.infectiousness), copies)
    state.symptomatic = union((who for stage, who in by_stage if stage.symptoms), copies)
    confined = (who for stage, who in by_stage if not stage.contacts)
    state.without_contacts = union([state.dead, *confined], copies)
    state.symptom_onset.write((state.symptomatic - was_symptomatic).ids(), context.day)
    ledger.count(context, outcomes.DEATHS, (state.dead - was_dead).ids())


@kernel
def _apply(words: Array, ids: Array, codes: Array) -> bool:
    """`words` has the people of each stage, and last the dead. Returns whether anyone dies."""
    dead, anyone_dies = words[-1], False
    for at in range(len(ids)):
        person, code = ids[at], codes[at]
        if code == DIES:
            for stage in range(len(words) - 1):
                take_out(words[stage], person)
            put(dead, person)
            anyone_dies = True
        elif code & LEAVES:
            take_out(words[code - LEAVES], person)
        elif not has(dead, person):
            put(words[code], person)
    return anyone_dies
