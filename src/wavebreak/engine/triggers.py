"""Switches that follow the epidemic, for the whole population or region by region."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.model.formula import Formula
from wavebreak.selection.trait import Array
from wavebreak.selection.values import ByLevel


def update(context: Context) -> None:
    """In the morning, from the cases recorded until last night."""
    for name, trigger in context.spec.triggers.items():
        regions = context.trait(trigger.by).level_count if trigger.by else 1
        on, streak = context.state.arrays.get(f"trigger/{name}", np.zeros((2, regions), np.int64))
        should_start = _holds(context, trigger.on)
        should_stop = _holds(context, trigger.off) if trigger.off else ~should_start
        streak = (streak + 1) * np.where(on, should_stop, should_start)
        flips = streak >= np.where(on, trigger.off_days, trigger.on_days)
        context.state.arrays[f"trigger/{name}"] = np.stack([on ^ flips, streak * ~flips])
        context.evaluator.forget()


def _holds(context: Context, condition: Formula) -> Array:
    value = context.evaluator.value(condition.node)
    return np.asarray(value.values if isinstance(value, ByLevel) else value).astype(bool)
