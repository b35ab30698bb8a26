"""Switches that follow the epidemic, for the whole population or region by region."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.model.expressions.formula import Formula
from wavebreak.selection.trait import Array
from wavebreak.selection.values import ByLevel, truth


def update(context: Context) -> None:
    """In the morning, from the cases recorded until last night."""
    state = context.state
    for name, trigger in context.spec.triggers.items():
        regions = context.population.trait(trigger.by).level_count if trigger.by else 1
        shape = (2, context.copies.count, regions)
        on, streak = state.triggers.get(name, np.zeros(shape, np.int64))
        should_start = _holds(context, trigger.on, trigger.by)
        should_stop = _holds(context, trigger.off, trigger.by) if trigger.off else ~should_start
        streak = (streak + 1) * np.where(on, should_stop, should_start)
        flips = streak >= np.where(on, trigger.off_days, trigger.on_days)
        state.triggers = {**state.triggers, name: np.stack([on ^ flips, streak * ~flips])}


def _holds(context: Context, condition: Formula, by: str | None) -> Array:
    """By run and region, or for all of either."""
    value = context.evaluator.value(condition.node)
    if isinstance(value, ByLevel):
        return truth(value.values)
    if context.evaluator.is_same_within_runs(condition):
        return truth(value)
    chosen = context.evaluator.who(condition)
    return (context.population.levels(by).count(chosen) if by else chosen.counts()[:, None]) > 0
