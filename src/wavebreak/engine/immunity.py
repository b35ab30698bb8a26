"""Immunity from infections and vaccines: all or nothing, or a level that rises and wanes."""

import numpy as np

from wavebreak.engine.state import LONG_AGO
from wavebreak.engine.today import Today
from wavebreak.model.disease import Waning
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

COUNTS_AS_IMMUNE = 0.5


def out_of_reach(today: Today) -> People:
    """Those whom no strain can infect today."""
    state = today.state
    ill = state["infected"] | state["dead"]
    return ill if _escape(today).any() else ill | _fully_immune(today)


def exposure(today: Today, ids: Array, strain: Array) -> Array | float:
    """The factor that immunity leaves of an infection probability."""
    escape, sources = _escape(today), _waning_sources(today)
    if not sources and not escape.any():
        return 1.0
    level = _fully_immune(today).contains(ids).astype(float)
    for column, waning in sources.items():
        level = np.maximum(level, _level_by_day(today, waning)[today.state.at(column, ids)])
    return 1 - (1 - escape[strain]) * level


def update(today: Today) -> None:
    state, lasts = today.state, today.spec.disease.immunity_days
    state["protected"] = state["protected"].plus(state.calendars["protection"].pop(today.day)[0])
    if lasts is not None and today.day - lasts >= LONG_AGO and "infection" in state.columns:
        state["recovered"] -= People.in_range(
            state.columns["infection"], LONG_AGO, today.day - lasts
        )
    immune = _fully_immune(today) | state["infected"]
    for column, waning in _waning_sources(today).items():
        days = np.flatnonzero(_level_by_day(today, waning) >= COUNTS_AS_IMMUNE)
        if len(days):
            immune |= People.in_range(state.columns[column], int(days[0]), int(days[-1]))
    state["immune"] = immune


def _fully_immune(today: Today) -> People:
    state = today.state
    return (
        state["protected"] if today.spec.disease.waning else state["protected"] | state["recovered"]
    )


def _escape(today: Today) -> Array:
    return np.array(
        [today.evaluator.number(one.immune_escape) for one in today.spec.strains.values()]
    )


def _waning_sources(today: Today) -> dict[str, Waning]:
    """By the column that holds the day on which each began."""
    sources = {f"dose/{name}": one.waning for name, one in today.spec.vaccination.vaccines.items()}
    sources["infection"] = today.spec.disease.waning
    return {column: one for column, one in sources.items() if one and column in today.state.columns}


def _level_by_day(today: Today, waning: Waning) -> Array:
    days = today.day - np.arange(today.day + 1.0)
    rising = waning.peak * (days / max(waning.rise_days, 1)) ** 3
    falling = waning.peak - waning.decline_per_day * (days - waning.rise_days)
    level = np.where(days < waning.rise_days, rising, np.maximum(falling, 0))
    level[:LONG_AGO] = 0
    return level
