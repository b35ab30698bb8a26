"""The course of the disease: drawn whole at infection, and then played from the calendar."""

import numpy as np

from wavebreak.engine import ledger
from wavebreak.engine.calendar import CODE_BITS
from wavebreak.engine.context import Context
from wavebreak.model.course import DEAD, RECOVERED
from wavebreak.selection import draws
from wavebreak.selection.bits import has, put, take_out
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import hashed, make_key, unit
from wavebreak.selection.people import People, union, word_count
from wavebreak.selection.trait import Array

LEAVES, DIES = 64, 128  # Codes in the calendar. Entering a stage is its number.
NOT_REACHED = 1 << 40
LAST_DAY = np.iinfo(np.uint16).max


def begin(context: Context, ids: Array) -> None:
    if not len(ids):
        return
    state, course, stages = context.state, context.model.course, context.spec.disease.stages
    level = context.trait(course.trait).codes[ids] if course.trait else np.zeros(len(ids))
    risk = np.ones((len(ids) if any(one.risk for one in stages.values()) else 0, len(stages)))
    for number, stage in enumerate(stages.values()):
        if stage.risk:
            risk[:, number] = context.evaluator.numbers(stage.risk, ids)
    # A first infection takes the same course whenever it comes, which pairs scenarios closely.
    again = state.at("reinfection", ids).astype(np.int64)
    keys = np.array([make_key(context.seed, "course", name) for name in stages])
    infectious = np.array([stage.infectiousness > 0 for stage in stages.values()])
    days, entries, onset = _draw(
        ids,
        level.astype(np.int64),
        again,
        risk,
        keys,
        infectious,
        course.order,
        course.first,
        course.also_starts,
        course.rows,
        course.to,
        course.days,
        course.probability,
    )
    state.calendars["course"].add_entries(days + context.day, entries)
    onset = np.where(onset < NOT_REACHED, np.minimum(onset + context.day, LAST_DAY), 0)
    state.stamp("infectious_day", ids, onset)
    state.arrays["last_onset"] = np.maximum(state.arrays.get("last_onset", 0), onset.max())


@kernel
def _next_row(
    first: int, last: int, to: Array, probability: Array, risk: Array, uniform: float
) -> int:
    """Rows into a stage with a risk factor are scaled by it, and the others fill the rest."""
    scaled = unscaled = 0.0
    for row in range(first, last):
        if to[row] >= 0 and risk[to[row]] != 1:
            scaled += probability[row] * risk[to[row]]
        else:
            unscaled += probability[row]
    rest = max(1 - scaled, 0.0) / unscaled if unscaled > 0 else 0.0
    uniform *= scaled + rest * unscaled
    for row in range(first, last - 1):
        uniform -= probability[row] * (
            risk[to[row]] if to[row] >= 0 and risk[to[row]] != 1 else rest
        )
        if uniform < 0:
            return row
    return last - 1


@kernel
def _draw(
    ids: Array,
    level: Array,
    again: Array,
    risk: Array,
    keys: Array,
    infectious: Array,
    order: Array,
    first_stage: int,
    also_starts: Array,
    rows: Array,
    to: Array,
    wait: Array,
    probability: Array,
) -> tuple[Array, Array, Array]:
    stages = len(order)
    days = np.empty(len(ids) * (2 * stages + 1), np.int64)
    entries = np.empty_like(days)
    onset = np.full(len(ids), NOT_REACHED)
    enters, leaves = np.empty(stages, np.int64), np.empty(stages, np.int64)
    count = 0
    for at in range(len(ids)):
        enters[:] = NOT_REACHED
        enters[first_stage] = 0
        over, dies = NOT_REACHED, False
        for stage in order:
            if enters[stage] == NOT_REACHED:
                continue
            uniform = unit(hashed(keys[stage], ids[at]), again[at])
            row, last = rows[stage, level[at], 0], rows[stage, level[at], 1]
            if len(risk):
                row = _next_row(row, last, to, probability, risk[at], uniform)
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
        person = np.int64(ids[at]) << CODE_BITS
        for stage in range(stages):
            if enters[stage] < min(leaves[stage], over):
                days[count], entries[count] = enters[stage], person | stage
                days[count + 1], entries[count + 1] = (
                    min(leaves[stage], over),
                    person | LEAVES | stage,
                )
                count += 2
                if infectious[stage]:
                    onset[at] = min(onset[at], enters[stage])
        if dies:
            days[count], entries[count] = over, person | DIES
            count += 1
    return days[:count], entries[:count], onset


def advance(context: Context) -> None:
    """Make the changes that fall due this evening."""
    state, stages = context.state, context.spec.disease.stages
    was_infectious, was_symptomatic, was_dead = (
        state["infectious"],
        state["symptomatic"],
        state["dead"],
    )
    words = np.empty((len(stages) + 1, word_count(context.size)), np.uint64)
    for row, name in enumerate([*(f"stage/{name}" for name in stages), "dead"]):
        words[row] = state[name].words
    _apply(words, *state.calendars["course"].pop(context.day))
    for number, (name, stage) in enumerate(stages.items()):
        if stage.beds_per_100k:
            patients = People(words[number], context.size)
            excess = len(patients) - int(context.head_count(stage.beds_per_100k))
            turned_away = draws.sample(context.key("beds", name), excess, patients)
            _apply(words, turned_away, np.full(len(turned_away), DIES, np.uint8))
    *inside, state["dead"] = (People(row, context.size) for row in words)
    by_stage = list(zip(stages.values(), inside, strict=True))
    state.sets |= {f"stage/{name}": people for name, people in zip(stages, inside, strict=True)}
    state["infected"] = union(inside, context.size)
    state["infectious"] = union(
        (who for stage, who in by_stage if stage.infectiousness), context.size
    )
    state["symptomatic"] = union((who for stage, who in by_stage if stage.symptoms), context.size)
    confined = (who for stage, who in by_stage if not stage.contacts)
    state["without_contacts"] = union([state["dead"], *confined], context.size)

    state.stamp("symptom_onset", (state["symptomatic"] - was_symptomatic).ids())
    ledger.count(context, "deaths", (state["dead"] - was_dead).ids())
    ended = (was_infectious - state["infectious"]).ids()
    ledger.count(context, "_ended", ended)
    ledger.count(context, "_offspring", ended, state.at("offspring", ended))


@kernel
def _apply(words: Array, ids: Array, codes: Array) -> None:
    dead = words[-1]
    for at in range(len(ids)):
        person, code = ids[at], codes[at]
        if code == DIES:
            for stage in range(len(words) - 1):
                take_out(words[stage], person)
            put(dead, person)
        elif code & LEAVES:
            take_out(words[code - LEAVES], person)
        elif not has(dead, person):
            put(words[code], person)
