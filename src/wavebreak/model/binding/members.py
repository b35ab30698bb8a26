"""The members of a bound model: those of its table, and draws from the priors for the rest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wavebreak.errors import InputError, suggest
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.ranges import Ranges
from wavebreak.model.binding.remembered import remembered
from wavebreak.model.binding.unknowns import Array, Unknown, Walk
from wavebreak.model.binding.varying import needing_own_models
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.members import (
    ALL,
    NUMBER_COLUMN,
    family_of,
    is_fixed,
    keys_by_column,
    names_for_columns,
)
from wavebreak.notices import Notice, say
from wavebreak.tables import Table, read_table

DRAWS = 2_000  # From the priors, whatever the number of runs, so that runs can be added later.


@dataclass(frozen=True, eq=False)
class Column:
    """One number in which members differ."""

    name: str
    keys: tuple[str, ...]
    values: Array  # By member.
    origin: Literal["table", "prior"]
    unknown: Unknown | None  # Its prior, if it has one.


def read_members(
    definition: Definition, binder: Binder, ranges: Ranges, priors: list[Unknown]
) -> list[Column]:
    spec = binder.spec
    with binder.at("members"):
        table = read_table(spec.members) if spec.members else None
        columns = [] if table is None else _of_table(definition, table, ranges, priors)
    with binder.at("fixed"):
        _check_fixed(definition, table)
    count = DRAWS if table is None else len(table)
    given = {key: one for one in columns for key in one.keys}
    for unknown in priors:
        with binder.at(*unknown.place):
            drawn = _drawn(unknown, given, spec.seed, count)
            for one in drawn:
                _check_drawn(one, ranges)
            if drawn and table is not None:
                what = f"'{drawn[0].name}'" + f" and {len(drawn) - 1} more" * (len(drawn) > 1)
                say(Notice(f"The members have no column for {what}, so the prior is drawn."))
        columns += drawn
    own = set(needing_own_models(spec, (key for one in columns for key in one.keys)))
    if slow := [one.name for one in columns if own.intersection(one.keys)]:
        text = (
            f"Each member needs a model of its own for {', '.join(slow)}, which slows small runs."
        )
        say(Notice(text, "", "members" if spec.members else "priors", "understood"))
    return columns


def _of_table(
    definition: Definition, table: Table, ranges: Ranges, priors: list[Unknown]
) -> list[Column]:
    raw, fixed = definition.raw, definition.spec.fixed
    if not len(table) or table.columns == [NUMBER_COLUMN]:
        raise table.error("the table gives no values", "Give a row for each member.")
    if table.has(NUMBER_COLUMN):
        for row in np.flatnonzero(table.numbers(NUMBER_COLUMN) != np.arange(len(table))):
            mend = f"Number the rows from 0, or take out the column '{NUMBER_COLUMN}'."
            raise table.error(f"member {row} is expected here", mend, int(row), NUMBER_COLUMN)
    prior_of = {key: one for one in priors for keys in one.columns.values() for key in keys}
    of_families = {
        table.heading(name): keys
        for one in priors
        for name, keys in one.columns.items()
        if one.prior.is_family and table.has(name)
    }
    of_whole_families = {one.prior.keys(one.name)[0] for one in priors if one.prior.is_family}
    columns: list[Column] = []
    taken: set[str] = set()
    for column, found in keys_by_column(raw, table).items():
        heading = table.heading(column)
        keys = of_families.get(heading, tuple(found))
        if is_fixed(fixed, column) or (not keys and _is_unused(definition, column, priors)):
            continue
        if not keys:
            known = [*names_for_columns(raw), *(name for one in priors for name in one.columns)]
            cause = f"'{heading}' is no prior, free parameter or number of this model"
            mend = f'{suggest(heading, known)} To leave the column out, add fixed = ["{column}"].'
            raise table.error(cause, mend, column=column)
        if whole := of_whole_families.intersection(keys):
            cause = f"'{min(whole)}' is a family, with a number for each level or step"
            raise table.error(cause, "Take the column out.", column=column)
        if twice := taken.intersection(keys):
            cause = f"two columns give '{min(twice)}'"
            raise table.error(cause, "Take one of them out.", column=column)
        taken.update(keys)
        if keys := tuple(key for key in keys if not is_fixed(fixed, key)):
            values = table.numbers(column)
            _check_given(table, column, keys, ranges, prior_of.get(keys[0]))
            columns.append(Column(heading, keys, values, "table", prior_of.get(keys[0])))
    return columns


def _is_unused(definition: Definition, column: str, priors: list[Unknown]) -> bool:
    """A column of a family that is fixed, or a step of a walk that is after the model's end."""
    name = family_of(definition.raw, column)
    family = next((one for one in priors if one.name == name), None)
    if isinstance(family, Walk):
        date = column.partition(".")[2]
        return date[:4].isdecimal() and date > str(definition.spec.end)
    return name is not None and family is None


def _check_given(
    table: Table, column: str, keys: tuple[str, ...], ranges: Ranges, unknown: Unknown | None
) -> None:
    values = table.numbers(column)
    if unknown and unknown.prior.is_family and values.min() <= 0:
        raise table.error("a factor must be above 0", "Mend it.", int(values.argmin()), column)
    for key in keys:
        for row in (int(values.argmin()), int(values.argmax())):
            if refusal := ranges.refusal(key, float(values[row])):
                raise table.error(f"'{key}' cannot be {values[row]:g}", refusal, row, column)


def _check_drawn(column: Column, ranges: Ranges) -> None:
    is_family = column.unknown and column.unknown.prior.is_family
    mend = (
        "Give a smaller 'sd', or cap the parameter with min() where it is read."
        if is_family
        else "Give 'bounds' that keep it so, or take the prior out."
    )
    for key in column.keys:
        for value in (float(column.values.min()), float(column.values.max())):
            if refusal := ranges.refusal(key, value):
                raise InputError(
                    f"the prior gives '{key}' the value {value:g}", f"{refusal} {mend}"
                )


def _drawn(unknown: Unknown, given: dict[str, Column], seed: int, count: int) -> list[Column]:
    """The columns that the table lacks. A walk goes on from the member's last step."""
    lacking = {
        name: rest
        for name, keys in unknown.columns.items()
        if (rest := tuple(key for key in keys if key not in given))
    }
    names, known = list(unknown.columns), len(unknown.columns) - len(lacking)
    if not lacking:
        return []
    if not known:
        identity = repr(vars(unknown)), seed, count
        values = remembered(identity, lambda: unknown.values(unknown.scores(seed, count)))
    elif isinstance(unknown, Walk) and list(lacking) == names[known:]:
        last = given[unknown.columns[names[known - 1]][0]].values
        values = unknown.values(unknown.scores(seed, count)[:, known:], last)
    else:
        raise InputError(
            f"the members have {known} of the family's columns, but not '{next(iter(lacking))}'",
            "Add the column, or fit the model again with --members.",
        )
    return [
        Column(name, keys, one, "prior", unknown)
        for (name, keys), one in zip(lacking.items(), values.T, strict=True)
    ]


def _check_fixed(definition: Definition, table: Table | None) -> None:
    """A whole key may be that of something that a change has removed. A name must exist."""
    known = [ALL, *names_for_columns(definition.raw), *(() if table is None else table.columns)]
    for name in definition.spec.fixed:
        if "." not in name and name.lower() not in map(str.lower, known):
            raise InputError(f"'{name}' is no prior and no column of members", suggest(name, known))
