"""Reads the table of stages and transitions into arrays."""

import graphlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.expressions.entries import entry_for, entry_of_each_level
from wavebreak.model.sections.base import SUM_TOLERANCE
from wavebreak.model.sections.disease import Disease
from wavebreak.tables import Table, read_table

ENDINGS = ("end", "recovered", "dead")
COLUMNS = ("from", "to", "days", "probability")
REMARKS = ("source", "note")
END, RECOVERED, DEAD = -1, -2, -3


@dataclass(frozen=True)
class Course:
    """Stages are numbered as the model lists them; `order` puts each after those it follows."""

    order: NDArray[Any]
    first: int
    also_starts: NDArray[Any]  # [stage, other]
    trait: str | None
    rows: NDArray[Any]  # [stage, level of the trait] -> the first row and the one after the last
    to: NDArray[Any]
    days: NDArray[Any]
    probability: NDArray[Any]


def read_course(disease: Disease, levels_of: Callable[[str], NDArray[Any]]) -> Course:
    stages = list(disease.stages)
    for name in (
        disease.first_stage,
        *(s for one in disease.stages.values() for s in one.also_starts),
    ):
        if name is not None and name not in stages:
            raise InputError(f"there is no stage '{name}'", suggest(name, stages))
    table = read_table(disease.transitions)
    origin = table.match("from", stages)
    to = np.array([*range(len(stages)), END, RECOVERED, DEAD])[
        table.match("to", [*stages, *ENDINGS])
    ]
    days, probability = table.numbers("days"), probabilities(table)
    for row in np.flatnonzero((days < 0) | (days > limits.STAGE_DAYS) | (days % 1 != 0)):
        mend = f"Give whole days from 0 to {limits.STAGE_DAYS:,}."
        raise table.error(f"{days[row]:g} is no number of days", mend, int(row), "days")
    trait = _trait_column(table)
    levels = levels_of(trait) if trait else np.zeros(1)
    groups = table.text(trait) if trait else np.full(len(table), "all")
    bounds = np.zeros((len(stages), len(levels), 2), np.int64)
    kept: list[int] = []
    for stage, name in enumerate(stages):
        own = np.flatnonzero(origin == stage)
        if not len(own):
            raise table.error(f"nothing follows the stage '{name}'", "Add a row from it.")
        labels = list(dict.fromkeys(groups[own]))
        label_of_level = np.zeros(len(levels), int)
        if labels != ["all"]:
            try:
                entries = [entry_for(label, str(trait), levels) for label in labels]
                label_of_level = entry_of_each_level(entries, str(trait), levels)
            except InputError as error:
                raise table.error(f"{error.cause} in '{name}'", error.mend, int(own[0])) from None
        for position, label in enumerate(labels):
            rows = own[groups[own] == label]
            probability[rows] = normalised(table, probability, rows, f"from '{name}' ({label})")
            bounds[stage, label_of_level == position] = len(kept), len(kept) + len(rows)
            kept += rows.tolist()
    beside = np.array([[s in one.also_starts for s in stages] for one in disease.stages.values()])
    follows = beside.copy()
    follows[origin[to >= 0], to[to >= 0]] = True
    first = stages.index(disease.first_stage or stages[0])
    return Course(
        _in_order(follows, stages, table),
        first,
        beside,
        trait,
        bounds,
        to[kept],
        days[kept].astype(np.int64),
        probability[kept],
    )


def probabilities(table: Table) -> NDArray[np.float64]:
    values = table.numbers("probability").copy()
    for row in np.flatnonzero((values < 0) | (values > 1)):
        cause = f"the probability is {values[row]:g}"
        raise table.error(cause, "It must be between 0 and 1.", int(row), "probability")
    return values


def normalised(table: Table, values: NDArray[Any], rows: NDArray[Any], what: str) -> NDArray[Any]:
    total = values[rows].sum()
    if abs(total - 1) > SUM_TOLERANCE:
        cause = f"the probabilities {what} sum to {total:.6g}"
        raise table.error(cause, "Make them sum to 1.", int(rows[0]) if len(rows) else None)
    return values[rows] / total


def _trait_column(table: Table) -> str | None:
    others = [column for column in table.columns if column not in COLUMNS + REMARKS]
    if len(others) > 1:
        raise table.error(
            f"the course can differ by one trait, not by {' and '.join(others)}",
            "Keep one of these columns. Remarks go in a column 'note'.",
        )
    return others[0] if others else None


def _in_order(follows: NDArray[Any], stages: list[str], table: Table) -> NDArray[Any]:
    before = {stage: np.flatnonzero(follows[:, stage]).tolist() for stage in range(len(stages))}
    try:
        return np.array(list(graphlib.TopologicalSorter(before).static_order()))
    except graphlib.CycleError as error:
        circle = " → ".join(stages[stage] for stage in error.args[1])
        raise table.error(
            f"the stages run in a circle: {circle}", "Give a relapse a stage of its own."
        ) from None
