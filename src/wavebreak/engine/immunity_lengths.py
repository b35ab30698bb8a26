"""How long full immunity lasts after an infection, and how a level of immunity rises and falls."""

from collections.abc import Callable

import numpy as np

from wavebreak.engine import durations
from wavebreak.engine.context import Context
from wavebreak.engine.state import LAST_DAY, NEVER, Column
from wavebreak.model import limits
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.sections.disease import Waning
from wavebreak.model.sections.durations import Distribution
from wavebreak.model.sections.spec import Spec, find
from wavebreak.selection import draws
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

COUNTS_AS_IMMUNE = 0.5
# An infection without a date lies at least a month back, and a year at most if immunity lasts.
LATEST_UNDATED, EARLIEST_UNDATED = 30, 365
REDRAWS = 20


def _is_plain(model: BoundModel, key: str) -> bool:
    """Whether this key of `[disease]` has the same plain numbers in all runs."""
    formulas = find(Formula, getattr(model.spec.disease, key))
    is_varied = any(one.startswith(f"disease.{key}") for one in model.members)
    return not is_varied and all(isinstance(one.written, float) for _, one in formulas)


def common_length(context: Context) -> int | None:
    """The days of immunity if they are the same for all. Otherwise each infection draws its own."""

    def find_length() -> list[int | None]:
        written = context.spec.disease.immunity_days
        if written is None:
            return [LAST_DAY]
        is_plain = isinstance(written, Formula) and _is_plain(context.model, "immunity_days")
        return [int(written.written) if is_plain and written.written % 1 == 0 else None]

    return context.memo("length of immunity", find_length)[0]


def recovered(context: Context) -> People:
    """Those whose full immunity from their latest infection lasts beyond this evening."""
    state, copies = context.state, context.copies
    if (lasts := common_length(context)) is not None:
        return state.ever_infected - state.infection_day.within(
            NEVER + 1, context.day - lasts, copies
        )
    ids = (state.ever_infected - state.immunity_drawn).ids()
    _note_ends(context, ids, _ends(context, ids, 0))
    return state.ever_infected - state.immunity_ends.within(NEVER + 1, context.day, copies)


def _ends(context: Context, ids: Array, attempt: int) -> Array:
    if not len(ids):
        return np.empty(0, np.int64)

    def uniform(purpose: str) -> Array:
        keys = context.seeds.derive("immunity", purpose, attempt)
        return draws.numbered_uniforms(keys, ids, context.state.earlier_infections.at(ids))

    written = context.spec.disease.immunity_days
    assert written is not None
    days = durations.draw(context.evaluator, written, ids, lambda: uniform("length"))
    days = durations.whole_days(np.minimum(days, LAST_DAY), uniform("whole days"))
    return context.state.infection_day.at(ids) + days


def _note_ends(context: Context, ids: Array, ends: Array) -> None:
    context.state.immunity_ends.write(ids, np.minimum(ends, LAST_DAY))
    context.state.immunity_drawn = context.state.immunity_drawn.plus(ids)


def keep_immune(context: Context, ids: Array) -> None:
    """These people were infected in the past, and are known to be immune at the start."""
    if common_length(context) is None:
        start, ends = context.day_of(context.spec.start), _ends(context, ids, 0)
        for attempt in range(1, REDRAWS):
            ends[ends < start] = _ends(context, ids[ends < start], attempt)
        _note_ends(context, ids, np.maximum(ends, start))


def _level(peak: Array, rise_days: Array, decline: Array, days: Array) -> Array:
    rising = peak * (days / np.where(rise_days > 0, rise_days, 1)) ** 3
    return np.where(days < rise_days, rising, np.maximum(peak - decline * (days - rise_days), 0))


def _numbers(context: Context, waning: Waning) -> list[Array]:
    formulas = waning.peak, waning.rise_days, waning.decline_per_day
    return context.memo(formulas, lambda: [context.evaluator.number(one) for one in formulas])


def level(context: Context, waning: Waning, dated: Column, ids: Array) -> Array:
    """Today's level, for people whose infection or dose has its day in the column."""
    day, numbers = dated.at(ids), _numbers(context, waning)
    peak, rise_days, decline = (context.copies.for_each(one, ids) for one in numbers)
    return _level(peak, rise_days, decline, context.day - day.astype(float)) * (day != NEVER)


def above_half(context: Context, waning: Waning, dated: Column) -> People:
    copies = context.copies

    def span() -> tuple[Array, Array]:
        """By run: the first and last day since the date. Rounding may move either by one."""
        peak, rise, decline = (copies.one_each(one, float) for one in _numbers(context, waning))
        up = rise * np.cbrt(COUNTS_AS_IMMUNE / np.maximum(peak, COUNTS_AS_IMMUNE))
        down = rise + (peak - COUNTS_AS_IMMUNE) / np.maximum(decline, 1e-12)
        down = np.where(decline > 0, down, LAST_DAY)
        days = np.clip(np.floor([up, up + 1, up + 2, down - 1, down, down + 1]), 0, LAST_DAY)
        holds = _level(peak, rise, decline, days) >= COUNTS_AS_IMMUNE
        return np.where(holds, days, LAST_DAY).min(axis=0), np.where(holds, days, -1).max(axis=0)

    soonest, latest = context.memo(("above half", waning.peak), span)
    low, high = np.maximum(context.day - latest, NEVER + 1), np.maximum(context.day - soonest, 0)
    if dated.trait is None or (np.ptp(low) == np.ptp(high) == 0):
        return dated.within(int(low[0]), int(high[0]), copies)
    return copies.in_range(dated.trait.codes, low, np.maximum(high, low)) & copies.whole(
        low <= high
    )


def undated_span(context: Context) -> tuple[Array, Array]:
    """By run: the days before the start over which those who are still immune were infected."""
    latest, earliest = _span(
        context.spec, lambda one: context.evaluator.highest(one, context.copies.everyone)
    )
    return context.copies.one_each(latest, np.int64), context.copies.one_each(earliest, np.int64)


def earliest_undated(model: BoundModel) -> int:
    """A bound on `undated_span` in any run."""
    if _is_plain(model, "immunity_days") and _is_plain(model, "waning"):
        return int(_span(model.spec, lambda one: np.array(one.written))[1])
    return limits.STAGE_DAYS


def _span(spec: Spec, number: Callable[[Formula], Array]) -> tuple[Array, Array]:
    latest, earliest = np.array(LATEST_UNDATED), np.array(EARLIEST_UNDATED)
    if_short = earliest
    if (lasts := spec.disease.immunity_days) is not None:
        earliest = np.floor(number(lasts.centre if isinstance(lasts, Distribution) else lasts)) - 1
        if_short = earliest // 2
    elif waning := spec.disease.waning:
        peak, decline = number(waning.peak), number(waning.decline_per_day)
        if_short = rise = np.ceil(number(waning.rise_days))
        latest = np.maximum(latest, rise)
        # A level that never counts as immune is followed to half of its peak.
        fall = np.where(peak > COUNTS_AS_IMMUNE, peak - COUNTS_AS_IMMUNE, peak / 2)
        waned = rise + np.floor(fall / np.maximum(decline, 1e-12))
        earliest = np.where(decline > 0, waned, np.maximum(earliest, 2 * latest))
    earliest = np.minimum(earliest, limits.STAGE_DAYS)
    latest = np.where(latest > earliest, np.minimum(if_short, earliest), latest)
    burn_in = spec.initial.burn_in_days
    return np.maximum(latest, burn_in), np.maximum(earliest, burn_in)
