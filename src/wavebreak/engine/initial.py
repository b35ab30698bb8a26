"""Initial conditions: who is infected on each day of the burn-in, and who was long before."""

import datetime

import numpy as np
import pandas as pd

from wavebreak.engine.context import Context
from wavebreak.engine.state import FIRST_DAY, LONG_AGO
from wavebreak.engine.transmission import Infections, without_source
from wavebreak.model.section import SUM_TOLERANCE
from wavebreak.population.shuffle import cells_of, shuffle_within
from wavebreak.selection import draws
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Key, unit
from wavebreak.selection.trait import Array

LOWEST_SHARE_KNOWN = 0.05


def plan(context: Context) -> None:
    """Put the burn-in's infections into the calendar, and make the earlier cases immune."""
    days = context.spec.initial.burn_in_days
    # `expected` has a row for each cell, a column for each day, and one for all earlier days.
    cells, sizes, expected = _from_cases(context) if context.model.cases else _from_numbers(context)
    offsets = draws.uniforms(_key(context, "rounding"), np.arange(len(expected), dtype=np.uint32))
    running = np.floor(np.cumsum(expected, axis=1) + offsets[:, None] * (1 - 1e-9) + 1e-10)
    counts = np.diff(np.minimum(running, sizes[:, None]).astype(np.int64), axis=1, prepend=0)
    ids, bounds = _choose(cells, sizes, counts.sum(axis=1), _key(context, "choice"))
    shuffle_within(ids, bounds, _key(context, "order"))
    column = np.repeat(np.tile(np.arange(days + 1, dtype=np.int16), len(counts)), counts.ravel())
    state, earlier = context.state, ids[column == days]
    state.calendars["initial"].add(column[column < days] + FIRST_DAY, ids[column < days])
    state["recovered"] = state["recovered"].plus(earlier)
    state.writable("infection")[earlier] = LONG_AGO


def seeded_today(context: Context) -> Infections:
    ids = context.state.calendars["initial"].pop(context.day)[0]
    rules, strains, day = context.spec.initial, list(context.spec.strains), context.day
    context.turn_to(day + rules.lag_days)
    shares = {
        strains.index(name): context.evaluator.number(one) for name, one in rules.strains.items()
    }
    context.turn_to(day)
    if sum(shares.values()) > 1 + SUM_TOLERANCE:
        cause = f"the shares sum to {sum(shares.values()):g} on {context.date}"
        raise context.model.binder.origins.error(
            ("initial", "strains"), cause, "Keep them within 1."
        )
    return without_source(
        ids, draws.draw_from(shares, _key(context, "strain"), ids, rest=0), "initial"
    )


def _key(context: Context, purpose: str) -> Key:
    seed = context.spec.initial.seed
    return draws.make_key(context.seed if seed is None else seed, "initial", purpose)


def _from_numbers(context: Context) -> tuple[Array, Array, Array]:
    """Cell 1 holds those who meet the condition, and cell 0 the others."""
    rules, size = context.spec.initial, context.size
    chosen = context.evaluator.who(rules.who) if rules.who else context.evaluator.everyone
    sizes = np.array([size - len(chosen), len(chosen)])
    infected = np.array([0.0, rules.under_reporting])
    if rules.share is not None:
        infected *= rules.share * size
    elif rules.real_people is not None:
        infected *= rules.real_people * size / context.model.residents.real
    elif rules.simulated_people is not None:
        infected *= rules.simulated_people
    else:
        infected = np.array([rules.under_reporting - 1, 1]) * (len(chosen) if rules.who else 0)
    infected = np.minimum(infected, sizes)
    by_day = np.exp(
        (np.arange(rules.burn_in_days) - (rules.growth > 1) * rules.burn_in_days)
        * np.log(rules.growth)
    )
    others = sizes - infected
    earlier = max(rules.immune * size - infected.sum(), 0) * others / max(others.sum(), 1)
    cells = np.unpackbits(chosen.words.view(np.uint8), count=size, bitorder="little")
    return cells, sizes, np.column_stack([np.outer(infected, by_day / by_day.sum()), earlier])


def _from_cases(context: Context) -> tuple[Array, Array, Array]:
    rules, binder = context.spec.initial, context.model.binder
    dates = context.model.cases[0].index
    names: list[str] = []
    cases = np.ones((len(dates), 1))
    for source, frame in zip((rules.cases, rules.split), context.model.cases, strict=False):
        assert source is not None
        labels = [binder.labels(trait) for trait in source.by] or [["all"]]
        columns = pd.MultiIndex.from_product(labels) if len(labels) > 1 else labels[0]
        values = frame.reindex(index=dates, columns=columns, fill_value=0).to_numpy(float)
        if source is rules.split:
            values = values + 1e-9 * (
                values.sum(axis=0) + 1e-9
            )  # Days without any follow the rest.
            values /= values.sum(axis=1, keepdims=True)
        cases = (cases[:, :, None] * values[:, None, :]).reshape(len(dates), -1)
        names += source.by
    cells, count = cells_of(
        [context.trait(name) for name in names], context.evaluator.everyone.ids()
    )
    sizes, examples = _sizes_and_examples(cells, count)
    day = context.day
    for row, date in enumerate(dates):
        context.turn_to(
            FIRST_DAY + (date.date() - context.spec.burn_in_start) // datetime.timedelta(1)
        )
        cases[row] /= np.maximum(
            context.evaluator.numbers(rules.share_known, examples), LOWEST_SHARE_KNOWN
        )
    context.turn_to(day)
    cases *= context.size / context.model.residents.real
    days = rules.burn_in_days
    return cells, sizes, np.column_stack([cases[-days:].T, cases[:-days].sum(axis=0)])


@kernel
def _sizes_and_examples(cells: Array, count: int) -> tuple[Array, Array]:
    sizes, examples = np.zeros(count, np.int64), np.zeros(count, np.uint32)
    for person in range(len(cells)):
        sizes[cells[person]] += 1
        examples[cells[person]] = person
    return sizes, examples


@kernel
def _choose(cells: Array, sizes: Array, wanted: Array, key: Key) -> tuple[Array, Array]:
    """Exactly the wanted number from each cell, in one pass (Knuth's selection sampling)."""
    bounds = np.zeros(len(sizes) + 1, np.uint32)
    for cell in range(len(sizes)):
        bounds[cell + 1] = bounds[cell] + wanted[cell]
    ids = np.empty(bounds[-1], np.uint32)
    unseen, missing = sizes.copy(), wanted.copy()
    for person in range(len(cells)):
        cell = cells[person]
        if unit(key, person) * unseen[cell] < missing[cell]:
            ids[bounds[cell + 1] - missing[cell]] = person
            missing[cell] -= 1
        unseen[cell] -= 1
    return ids, bounds
