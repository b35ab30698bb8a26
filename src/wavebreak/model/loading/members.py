"""Members: a value of some of a model's numbers for each run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model.loading.keys import Raw, split_key, value_at
from wavebreak.model.sections.spec import KeyPath
from wavebreak.tables import Table, TableSource, read_table

NUMBER_COLUMN = "member"
Members = dict[str, NDArray[np.float64]]  # By the model's key, and by member.


def read_members(raw: Raw, source: TableSource, fixed: Sequence[str]) -> Members:
    table = read_table(source)
    if table.has(NUMBER_COLUMN):
        for row in np.flatnonzero(table.numbers(NUMBER_COLUMN) != np.arange(len(table))):
            mend = f"Number the rows from 0, or take out the column '{NUMBER_COLUMN}'."
            raise table.error(f"member {row} is expected here", mend, int(row), NUMBER_COLUMN)
    members: Members = {}
    for column, keys in _keys_by_column(raw, table).items():
        if column in fixed:
            continue
        if not keys:
            known = [*_section(raw, "parameters"), *_free(raw)]
            cause = f"'{column}' is no free parameter, parameter or key of a number in this model"
            raise table.error(cause, suggest(column, known), column=column)
        for key in keys:
            if key in members:
                cause = f"two columns give '{key}'"
                raise table.error(cause, "Take one of them out.", column=column)
            if key not in fixed:
                members[key] = table.numbers(column)
    return members


def values_for(members: Members, runs: Sequence[int]) -> Members:
    """Run n has member n. After the last member they are used again, with other seeds."""
    return {key: values.take(runs, mode="wrap") for key, values in members.items()}


def overridden(raw: Raw, paths: list[KeyPath]) -> list[str]:
    """What the members give, but these changes set or remove. A change has the last word."""
    try:
        table = read_table(TableSource.model_validate(raw["members"]))
    except (KeyError, ValueError, InputError):  # A fault is named when the model is bound.
        return []

    def is_changed(key: KeyPath) -> bool:
        return any(path[: len(key)] == key[: len(path)] for path in paths)

    found = []
    for column, keys in _keys_by_column(raw, table).items():
        found += [key for key in keys if is_changed(split_key(key))]
        found += [column] if keys and set(keys) <= set(found) else []
    return found


def _section(raw: Any, name: str) -> dict[str, Any]:
    section = raw.get(name) if isinstance(raw, dict) else None
    return section if isinstance(section, dict) else {}


def _free(raw: Raw) -> dict[str, Any]:
    return _section(_section(raw, "fit"), "parameters")


def _keys_by_column(raw: Raw, table: Table) -> dict[str, list[str]]:
    """A column is named as a free parameter, a parameter or a key, in any case."""
    free = {name.lower(): rule for name, rule in _free(raw).items()}
    found = {}
    for column in table.columns:
        named = free[column].get("key", ()) if isinstance(free.get(column), dict) else ()
        for options in (
            [named] if isinstance(named, str) else named,
            [f"parameters.{column}"],
            [column],
        ):
            if keys := [key for one in options if (key := _number_at(raw, split_key(one)))]:
                break
        if column != NUMBER_COLUMN:
            found[column] = keys
    return found


def _number_at(raw: Raw, path: KeyPath) -> str | None:
    """The key as the model spells it, if it holds a plain number."""
    spelt: list[str] = []
    try:
        for part in path:
            within = value_at(raw, tuple(spelt))
            names = within if isinstance(within, dict) and part not in within else ()
            spelt.append(next((one for one in names if one.lower() == part.lower()), part))
        value = value_at(raw, tuple(spelt))
    except InputError:
        return None
    return (
        ".".join(spelt) if isinstance(value, int | float) and not isinstance(value, bool) else None
    )
