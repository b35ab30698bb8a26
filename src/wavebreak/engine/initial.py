"""The first infections: who is infected on each day of the burn-in."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wavebreak.engine.allotment import ONE_CELL, Cells, allot
from wavebreak.engine.calibration import typical_cases
from wavebreak.engine.context import Context
from wavebreak.engine.transmission import Infections, without_source
from wavebreak.model.sections.base import SUM_TOLERANCE
from wavebreak.notices import Notice, say
from wavebreak.selection import draws
from wavebreak.selection.draws import Keys, make_key
from wavebreak.selection.evaluator import PERSONAL
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array

LOWEST_SHARE_KNOWN = 0.05


class Seeding(NamedTuple):
    seeded: People  # During the burn-in.
    earlier: Array  # The ids of the recorded cases from before it.
    earlier_days: Array


def keys(context: Context, *purpose: str) -> Keys:
    seeds, seed = context.seeds, context.spec.initial.seed
    if seed is not None:
        seeds = Keys(np.full(context.copies.count, make_key(seed)), seeds.stride)
    return seeds.derive("initial", *purpose)


def plan(context: Context) -> Seeding:
    """Put the burn-in's infections into the calendar."""
    ids, days = _from_cases(context) if context.model.cases else _from_numbers(context)
    late = days >= context.day
    context.state.seeds_due.add(days[late], ids[late])
    return Seeding(context.copies.with_ids(ids[late]), ids[~late], days[~late])


def seeded_today(context: Context) -> Infections:
    ids = context.state.seeds_due.pop(context.day)[0]
    return without_source(ids, draw_strains(context, ids, context.day), "initial")


def draw_strains(context: Context, ids: Array, day: int) -> Array:
    """By the shares on the date on which the infections of that day were recorded."""
    rules, today = context.spec.initial, context.day
    strains = np.zeros(len(ids), np.uint8)
    if not rules.strains:
        return strains
    context.turn_to(day + rules.lag_days)
    shares = {name: context.evaluator.number(one) for name, one in rules.strains.items()}
    if (total := np.max(sum(shares.values()))) > 1 + SUM_TOLERANCE:
        cause = f"the shares sum to {total:g} on {context.date}"
        origins = context.model.binder.origins
        raise origins.error(("initial", "strains"), cause, "Keep them within 1.")
    context.turn_to(today)
    uniform = draws.uniforms(keys(context, "strain"), ids)
    for name, share in shares.items():
        share = context.copies.for_each(share, ids)
        strains[(uniform >= 0) & (uniform < share)] = list(context.spec.strains).index(name)
        uniform -= share
    return strains


def _from_numbers(context: Context) -> tuple[Array, Array]:
    rules, copies, number = context.spec.initial, context.copies, context.evaluator.number
    chosen = context.evaluator.who(rules.who) if rules.who else copies.everyone
    if rules.share is not None:
        key, amount = "share", number(rules.share) * copies.people
    elif rules.real_people is not None:
        key = "real_people"
        amount = number(rules.real_people) * copies.people / context.model.residents.real
    elif rules.simulated_people is not None:
        key, amount = "simulated_people", np.array(rules.simulated_people)
    else:
        key, amount = "who", chosen.counts() * (rules.who is not None)
    lots = {"seeds": (chosen, amount * rules.under_reporting)}
    if key == "who":
        unreported = amount * (rules.under_reporting - 1)
        lots = {"seeds": (chosen, amount), "unreported": (copies.everyone - chosen, unreported)}
    days = np.arange(rules.burn_in_days)
    by_day = np.exp((days - (rules.growth > 1) * rules.burn_in_days) * np.log(rules.growth))
    parts = [(NO_IDS, np.empty(0, np.int32))]
    for name, (among, amount) in lots.items():
        wanted = copies.one_each(amount, float)
        _refuse_too_many(context, key, wanted, among.counts())
        if wanted.any():
            expected = wanted[:, None, None] * (by_day / by_day.sum())
            drawn = typical_cases(context, keys(context, name), among, wanted)
            parts.append(allot(keys(context, name), drawn, ONE_CELL, expected))
    ids, offsets = map(np.concatenate, zip(*parts, strict=True))
    return ids, context.day + offsets


def _refuse_too_many(context: Context, key: str, wanted: Array, available: Array) -> None:
    run = int(np.argmax(wanted - available))
    if wanted[run] <= available[run] + 1e-6:
        return
    rules, factor = context.spec.initial, context.spec.initial.under_reporting
    each = {
        "share": 1 / context.copies.people,
        "real_people": context.model.residents.real / context.copies.people,
        "simulated_people": 1,
    }
    mend = "Lower under_reporting."
    if key in each:
        most = available[run] / factor * each[key]
        most = np.floor(most * 1e4) / 1e4 if key == "share" else np.floor(most)
        mend = f"Give {key} = {most:.12g} or less."
    if key == "share" and rules.who:
        mend += " It is a share of all people, not of those who meet 'who'."
    raise context.model.binder.origins.error(
        ("initial", key),
        f"{wanted[run]:,.0f} simulated people are to be infected, but there are only "
        f"{available[run]:,}{' to choose from' if rules.who else ''}",
        mend,
    )


def _recorded_cases(context: Context) -> tuple[Array, Cells]:
    """Real people by date and cell, and each person's cell."""
    rules, dates = context.spec.initial, context.model.cases[0].index
    cases, cells = np.ones((len(dates), 1)), np.zeros(context.copies.size, np.uint32)
    for source, frame in zip((rules.cases, rules.split), context.model.cases, strict=False):
        assert source is not None
        labels = [context.model.binder.labels(trait) for trait in source.by] or [["all"]]
        columns = pd.MultiIndex.from_product(labels) if len(labels) > 1 else labels[0]
        values = frame.reindex(index=dates, columns=columns, fill_value=0).to_numpy(float)
        if source is rules.split:
            values = values + 1e-9 * (values.sum(axis=0) + 1e-9)  # Days with none follow the rest.
            values /= values.sum(axis=1, keepdims=True)
        cases = (cases[:, :, None] * values[:, None, :]).reshape(len(dates), -1)
        for trait in map(context.population.trait, source.by):
            cells *= np.uint32(trait.level_count)
            cells += trait.codes
    return cases, Cells(cells, cases.shape[1])


def _from_cases(context: Context) -> tuple[Array, Array]:
    rules, copies, today = context.spec.initial, context.copies, context.day
    cases, cells = _recorded_cases(context)
    sizes, dates = cells.sizes(copies.everyone), context.model.cases[0].index
    expected, floored = np.zeros((*sizes.shape, len(dates))), 0.0
    # The latest first, so that it is the earliest who go short where a cell is too small.
    for lot, (date, recorded) in enumerate(zip(dates[::-1], cases[::-1], strict=True)):
        if recorded.any():
            context.turn_to(context.day_of(date.date()))
            known = _mean_share_known(context, cells, sizes)
            floored += recorded @ ((known < LOWEST_SHARE_KNOWN) & (sizes > 0))[0]
            expected[:, :, lot] = recorded / np.maximum(known, LOWEST_SHARE_KNOWN)
    context.turn_to(today)
    expected *= copies.people / context.model.residents.real
    if floored:
        text = f"is below {LOWEST_SHARE_KNOWN} for {floored:,.0f} cases, and is raised to that."
        say(Notice(f"The share {text}", place="initial.share_known"))
    if (excess := np.maximum(expected.sum(axis=2) - sizes, 0)[0].sum()) >= 0.5:
        text = "infections are dropped, as their groups have too few people."
        say(Notice(f"{context.as_real_people(excess)} {text}", place="initial.cases"))
    ids, lots = allot(keys(context, "cases"), copies.everyone, cells, expected)
    return ids, today + rules.burn_in_days - 1 - lots


def _mean_share_known(context: Context, cells: Cells, sizes: Array) -> Array:
    """[run, cell]. Within a cell, everyone is taken to be as likely to have been infected."""
    evaluator, copies, share = context.evaluator, context.copies, context.spec.initial.share_known
    if evaluator.is_same_within_runs(share):
        return copies.one_each(evaluator.number(share), float)[:, None]
    value, runs = evaluator.value(share.node), copies.count
    ids = context.memo("everyone", copies.everyone.ids)

    def kinds() -> tuple[Array, Array]:
        """One person of each run, cell and level, and how many there are like them."""
        place = copies.copy_of(ids).astype(np.int64) * cells.count + cells.of[ids]
        kind = place * value.trait.level_count + value.trait.codes[ids]
        _, first, alike = np.unique(kind, return_index=True, return_counts=True)
        return ids[first], alike

    asked, alike = (ids, 1) if value is PERSONAL else context.memo(value.trait, kinds)
    place = copies.copy_of(asked).astype(np.int64) * cells.count + cells.of[asked]
    # In whole billionths, which add up to the same in any order.
    weights = np.round(evaluator.numbers(share, asked) * 2**30) * alike
    totals = np.bincount(place, weights, runs * cells.count).reshape(sizes.shape)
    return totals / 2**30 / np.maximum(sizes, 1)
