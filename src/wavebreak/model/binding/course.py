"""Reads the stages, and the table of their transitions, into arrays."""

import graphlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.remembered import remembered
from wavebreak.model.expressions.entries import entry_for, entry_of_each_level
from wavebreak.model.sections.base import SUM_TOLERANCE
from wavebreak.model.sections.disease import Disease
from wavebreak.notices import Notice, say
from wavebreak.tables import Table, read_table

ENDINGS = ("end", "recovered", "dead")
COLUMNS = ("from", "to", "days", "probability")
REMARKS = ("source", "note")
END, RECOVERED, DEAD = -1, -2, -3


class Transitions(NamedTuple):
    """The table. A stage that has its own `days` has no rows."""

    trait: str | None
    rows: NDArray[Any]  # [stage, level of the trait] -> the first row and the one after the last
    to: NDArray[Any]
    days: NDArray[Any]
    probability: NDArray[Any]


@dataclass(frozen=True)
class Course:
    """Stages are numbered as the model lists them; `order` puts each after those it follows."""

    numbers: dict[str, int]  # Of the stages and the endings.
    order: NDArray[Any]
    first: int
    also_starts: NDArray[Any]  # [stage, other]
    destinations: list[list[int]]  # By stage: all to which it leads while there are beds.
    table: Transitions


def read_course(binder: Binder) -> Course:
    disease = binder.spec.disease
    stages = list(disease.stages)
    numbers = {name: number for number, name in enumerate(stages)}
    numbers |= dict(zip(ENDINGS, (END, RECOVERED, DEAD), strict=True))
    _check_names(binder, numbers)
    table = _transitions(binder, numbers)
    beside = np.array([[s in one.also_starts for s in stages] for one in disease.stages.values()])
    destinations = [
        [numbers[name] for name in stage.ways]
        or np.unique(table.to[rows.min() : rows.max()]).tolist()
        for stage, rows in zip(disease.stages.values(), table.rows, strict=True)
    ]
    order = _in_order(disease, numbers, destinations)
    first = numbers[disease.first_stage or stages[0]]
    return Course(numbers, order, first, beside, destinations, table)


def _check_names(binder: Binder, numbers: dict[str, int]) -> None:
    disease = binder.spec.disease
    for name in (
        disease.first_stage,
        *(s for one in disease.stages.values() for s in one.also_starts),
    ):
        if name is not None and name not in disease.stages:
            raise InputError(f"there is no stage '{name}'", suggest(name, disease.stages))
    for name, stage in disease.stages.items():
        with binder.at("disease", "stages", name):
            for way in (*stage.ways, stage.without_bed):
                if way not in numbers:
                    raise InputError(f"there is no stage or ending '{way}'", suggest(way, numbers))
            if not stage.ways and disease.transitions is None:
                raise InputError(
                    f"nothing follows the stage '{name}'",
                    "Give it 'days' and 'next', or rows in a table disease.transitions.",
                )


def _transitions(binder: Binder, numbers: dict[str, int]) -> Transitions:
    disease = binder.spec.disease
    if (source := disease.transitions) is None:
        rows = np.zeros((len(disease.stages), 1, 2), np.int64)
        return Transitions(None, rows, np.empty(0, np.int64), np.empty(0), np.empty(0))

    def read() -> Transitions:
        return _read_transitions(binder, read_table(source), numbers)

    stages = tuple((name, bool(stage.ways)) for name, stage in disease.stages.items())
    layout = source.file, source.checksum(), source.model_dump_json(exclude={"rows"}), stages
    # The table says by which trait it differs, and the course depends on that trait's levels.
    trait = remembered(layout, lambda: read().trait)
    return remembered((layout, trait and tuple(binder.labels(trait))), read)


def _read_transitions(binder: Binder, table: Table, numbers: dict[str, int]) -> Transitions:
    stages = binder.spec.disease.stages
    origin = table.match("from", list(stages))
    to = np.array(list(numbers.values()))[table.match("to", list(numbers))]
    days, probability = table.numbers("days"), probabilities(table)
    for row in np.flatnonzero((days < 0) | (days > limits.STAGE_DAYS)):
        mend = f"Give days from 0 to {limits.STAGE_DAYS:,}."
        raise table.error(f"{days[row]:g} is no number of days", mend, int(row), "days")
    trait = _trait_column(table)
    levels = binder.levels(trait) if trait else np.zeros(1)
    groups = table.text(trait) if trait else np.full(len(table), "all")
    bounds = np.zeros((len(stages), len(levels), 2), np.int64)
    kept: list[int] = []
    for stage, name in enumerate(stages):
        own = np.flatnonzero(origin == stage)
        if stages[name].ways:
            if len(own):
                text = f"The stage has its own 'days', so its {len(own)} rows are not used."
                say(Notice(text, place=f"disease.stages.{name}"))
            continue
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
    return Transitions(trait, bounds, to[kept], days[kept].astype(float), probability[kept])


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


def _in_order(
    disease: Disease, numbers: dict[str, int], destinations: list[list[int]]
) -> NDArray[Any]:
    stages = list(disease.stages.values())
    after = [
        {*ways, *(numbers[name] for name in (*stage.also_starts, stage.without_bed))}
        for stage, ways in zip(stages, destinations, strict=True)
    ]
    every = range(len(stages))
    before = {stage: [other for other in every if stage in after[other]] for stage in every}
    try:
        return np.array(list(graphlib.TopologicalSorter(before).static_order()))
    except graphlib.CycleError as error:
        circle = [list(numbers)[stage] for stage in error.args[1]]
        cause = f"the stages run in a circle: {' → '.join(circle)}"
        if any(disease.stages[name].without_bed in circle for name in circle):
            raise InputError(cause, "Give those without a bed a stage of their own.") from None
        mend = "Give a relapse a stage of its own."
        if disease.transitions and not all(disease.stages[name].ways for name in circle):
            raise read_table(disease.transitions).error(cause, mend) from None
        raise InputError(cause, mend) from None
