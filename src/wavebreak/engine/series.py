"""Turns a run's counts into its table of outcomes, ratios included."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.engine import line_list
from wavebreak.engine.ledger import ALL, EVERY_LEVEL
from wavebreak.engine.state import FIRST_DAY, Series, State
from wavebreak.model.bound import BoundModel
from wavebreak.model.outcomes import outcome_kinds
from wavebreak.population.population import Population
from wavebreak.selection.levels import levels_of
from wavebreak.selection.trait import Array

R_WINDOW = 8
R_WARM_UP = 14
DETECTION_WINDOW = 7


@dataclass(frozen=True, eq=False)
class RunTable:
    """One run: a row of `values` for each series, and a column for each day from `start`."""

    start: pd.Timestamp
    series: list[Series]
    values: Array
    line_list: pd.DataFrame | None = None

    def frame(self) -> pd.DataFrame:
        days = self.values.shape[1]
        labels = {
            name: pd.Categorical(column, list(dict.fromkeys(column))).repeat(days)
            for name, column in zip(
                ("outcome", "by", "group"), zip(*self.series, strict=True), strict=True
            )
        }
        dates = np.tile(pd.date_range(self.start, periods=days).to_numpy(), len(self.series))
        return pd.DataFrame({"date": dates, **labels, "value": self.values.ravel()})


def trailing_sum(values: Array, window: int) -> Array:
    """Along the first axis. The window is shorter at the start."""
    sums = np.cumsum(values, axis=0, dtype=float)
    sums[window:] -= sums[:-window].copy()
    return sums


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)


def tabulate(model: BoundModel, population: Population, state: State) -> RunTable:
    spec = model.spec
    days = max(state.day - FIRST_DAY - spec.initial.burn_in_days, 0)
    counts = {key: values.reshape(spec.days, -1)[:days] for key, values in state.ledger.items()}
    for outcome, kind in outcome_kinds(spec).items():
        if kind != "ratio":
            counts.setdefault((outcome, ALL, ALL), np.zeros((days, 1)))
    for by in (ALL, *spec.output.by) if days else ():
        sizes = levels_of(population.trait(by)).sizes if by != ALL else population.size
        key = (by, ALL if by == ALL else EVERY_LEVEL)
        own = {outcome: values for (outcome, *rest), values in counts.items() if tuple(rest) == key}
        counts |= {(outcome, *key): values for outcome, values in _ratios(own, sizes).items()}
    rows: dict[Series, Array] = {}
    for (outcome, by, group), values in counts.items():
        labels = model.binder.labels(by) if group == EVERY_LEVEL else [group]
        if outcome.startswith("_origin/"):
            labels = [f"{outcome.removeprefix('_origin/')}+{label}" for label in labels]
            outcome, by = "infections", f"network+{by}"
        if not outcome.startswith("_"):
            rows |= {(outcome, by, label): row for label, row in zip(labels, values.T, strict=True)}
    # Sorted by outcome and breakdown, with the groups of a trait in the model's order.
    series = sorted(
        rows,
        key=lambda key: (key[1] != ALL, key[1], key[0], key[1] not in spec.output.by and key[2]),
    )
    cases = line_list.table(spec, state) if spec.output.line_list else None
    return RunTable(
        pd.Timestamp(spec.start), series, np.array([rows[key] for key in series], float), cases
    )


def _ratios(counts: dict[str, Array], sizes: Array | int) -> dict[str, Array]:
    def recent(outcome: str, window: int) -> Array:
        return trailing_sum(counts[outcome], window)

    r_t = _ratio(recent("_offspring", R_WINDOW), recent("_ended", R_WINDOW))
    r_t[:R_WARM_UP] = np.nan
    ratios = {
        "r_t": r_t,
        "r_t_without_immunity": _ratio(r_t * sizes, sizes - counts["immune"]),
        "share_detected": _ratio(
            recent("known_infected", DETECTION_WINDOW), recent("infected", DETECTION_WINDOW)
        ),
    }
    for outcome, values in counts.items():
        if outcome.startswith("_strain/"):
            ratios[f"share_{outcome.removeprefix('_strain/')}"] = _ratio(
                values, counts["infections"]
            )
    return ratios
