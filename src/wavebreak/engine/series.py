"""Turns a batch's counts into its table of outcomes, ratios included."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.engine import line_list
from wavebreak.engine.infection import BY_ORIGIN, BY_STRAIN
from wavebreak.engine.ledger import ALL, EVERY_LEVEL
from wavebreak.engine.state import SeriesKey, State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.outcomes import GROUP_SIZE, outcomes_of, strain_share
from wavebreak.population.population import Population
from wavebreak.selection.trait import Array

DETECTION_WINDOW = 7


@dataclass(frozen=True, eq=False)
class RunTable:
    """One run: a row of `values` for each series, and a column for each day from `start`."""

    start: pd.Timestamp
    series: list[SeriesKey]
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


@dataclass(frozen=True, eq=False)
class BatchTable:
    runs: Sequence[int]
    start: pd.Timestamp
    series: list[SeriesKey]
    values: Array  # [run, series, day]
    line_list: pd.DataFrame | None = None  # With a column `run`.

    def run(self, position: int) -> RunTable:
        cases = self.line_list
        if cases is not None:
            cases = cases[cases["run"] == self.runs[position]].drop(columns="run")
            cases = cases.assign(network=cases["network"].cat.remove_unused_categories())
            cases = cases.reset_index(drop=True)
        return RunTable(self.start, self.series, self.values[position], cases)


def trailing_sum(values: Array, window: int) -> Array:
    """Along the first axis. The window is shorter at the start."""
    sums = np.cumsum(values, axis=0, dtype=float)
    sums[window:] -= sums[:-window].copy()
    return sums


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)


def tabulate(
    model: BoundModel, population: Population, state: State, runs: Sequence[int]
) -> BatchTable:
    spec = model.spec
    days = max(state.day - state.first_day - spec.initial.burn_in_days, 0)
    # [day, run, group]
    counts = {
        key: one.reshape(spec.days, len(runs), -1)[:days] for key, one in state.ledger.items()
    }
    declared = outcomes_of(spec).values()
    for one in declared:
        if one.kind != "ratio":
            counts.setdefault((one.name, ALL, ALL), np.zeros((days, len(runs), 1)))
    for by in (ALL, *spec.output.by) if days else ():
        key = (by, ALL if by == ALL else EVERY_LEVEL)
        own = {outcome: values for (outcome, *rest), values in counts.items() if tuple(rest) == key}
        if GROUP_SIZE in declared:
            sizes = population.size if by == ALL else population.levels(by).sizes
            counts[GROUP_SIZE.name, *key] = np.broadcast_to(sizes, own["infected"].shape)
        ratios = _ratios(own, list(spec.strains))
        counts |= {(outcome, *key): values for outcome, values in ratios.items()}

    rows: dict[SeriesKey, Array] = {}
    for (outcome, by, group), values in counts.items():
        labels = model.binder.labels(by) if group == EVERY_LEVEL else [group]
        if outcome.startswith(BY_ORIGIN):
            labels = [f"{outcome.removeprefix(BY_ORIGIN)}+{label}" for label in labels]
            outcome, by = "infections", f"network+{by}"
        if not outcome.startswith(BY_STRAIN):
            rows |= {(outcome, by, label): row for label, row in zip(labels, values.T, strict=True)}
    # Sorted by outcome and breakdown, with the groups of a trait in the model's order.
    series = sorted(
        rows,
        key=lambda key: (key[1] != ALL, key[1], key[0], key[1] not in spec.output.by and key[2]),
    )
    cases = None
    if spec.output.line_list:
        cases = line_list.table(spec, state)
        cases["run"] = np.asarray(runs)[cases["run"]]
    values = np.empty((len(runs), len(series), days))
    for number, name in enumerate(series):
        values[:, number] = rows[name]
    return BatchTable(runs, pd.Timestamp(spec.start), series, values, cases)


def _ratios(counts: dict[str, Array], strains: list[str]) -> dict[str, Array]:
    known, infected = (
        trailing_sum(counts[outcome], DETECTION_WINDOW)
        for outcome in ("known_infected", "infected")
    )
    ratios = {"share_detected": _ratio(known, infected)}
    if len(strains) > 1:
        infections = counts["infections"]
        later = [counts.get(BY_STRAIN + name, 0 * infections) for name in strains[1:]]
        for name, own in zip(strains, [infections - sum(later), *later], strict=True):
            ratios[strain_share(name).name] = _ratio(own, infections)
    return ratios
