"""Immunity from infections and vaccines: all or nothing, or a level that rises and wanes."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.state import LONG_AGO
from wavebreak.model.disease import Waning
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

COUNTS_AS_IMMUNE = 0.5


def out_of_reach(context: Context) -> People:
    """Those whom no strain can infect today."""
    state = context.state
    ill = state["infected"] | state["dead"]
    return ill if _escape(context).any() else ill | _fully_immune(context)


def exposure(context: Context, ids: Array, strain: Array) -> Array | float:
    """The factor that immunity leaves of an infection probability."""
    escape, sources = _escape(context), _waning_sources(context)
    if not sources and not escape.any():
        return 1.0
    level = _fully_immune(context).contains(ids).astype(float)
    for column, waning in sources.items():
        level = np.maximum(level, _level_by_day(context, waning)[context.state.at(column, ids)])
    return 1 - (1 - escape[strain]) * level


def update(context: Context) -> None:
    state, lasts = context.state, context.spec.disease.immunity_days
    state["protected"] = state["protected"].plus(state.calendars["protection"].pop(context.day)[0])
    if lasts is not None and context.day - lasts >= LONG_AGO and "infection" in state.columns:
        state["recovered"] -= People.in_range(
            state.columns["infection"], LONG_AGO, context.day - lasts
        )
    immune = _fully_immune(context) | state["infected"]
    for column, waning in _waning_sources(context).items():
        days = np.flatnonzero(_level_by_day(context, waning) >= COUNTS_AS_IMMUNE)
        if len(days):
            immune |= People.in_range(state.columns[column], int(days[0]), int(days[-1]))
    state["immune"] = immune


def _fully_immune(context: Context) -> People:
    state = context.state
    return (
        state["protected"]
        if context.spec.disease.waning
        else state["protected"] | state["recovered"]
    )


def _escape(context: Context) -> Array:
    return np.array(
        [context.evaluator.number(one.immune_escape) for one in context.spec.strains.values()]
    )


def _waning_sources(context: Context) -> dict[str, Waning]:
    """By the column that holds the day on which each began."""
    sources = {
        f"dose/{name}": one.waning for name, one in context.spec.vaccination.vaccines.items()
    }
    sources["infection"] = context.spec.disease.waning
    return {
        column: one for column, one in sources.items() if one and column in context.state.columns
    }


def _level_by_day(context: Context, waning: Waning) -> Array:
    days = context.day - np.arange(context.day + 1.0)
    rising = waning.peak * (days / max(waning.rise_days, 1)) ** 3
    falling = waning.peak - waning.decline_per_day * (days - waning.rise_days)
    level = np.where(days < waning.rise_days, rising, np.maximum(falling, 0))
    level[:LONG_AGO] = 0
    return level
