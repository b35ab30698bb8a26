"""Members: a value of some of a model's numbers for each run. Which keys they give, and which of
those a change takes from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.model.loading.keys import Raw, split_key, value_at
from wavebreak.model.sections.spec import KeyPath
from wavebreak.tables import Table, TableSource, read_table

OWN_COLUMNS = NUMBER_COLUMN, RUN_COLUMN = "member", "run"
ALL = "all"  # In `fixed`: every number is as written.
Members = dict[str, NDArray[np.float64]]  # By the model's key, and by member.


def values_for(members: Members, runs: Sequence[int]) -> Members:
    """Run n has member n. After the last member they are used again, with other seeds."""
    return {key: values[np.asarray(runs, int) % len(values)] for key, values in members.items()}


def is_fixed(fixed: Sequence[str], *names: str) -> bool:
    return bool({ALL, *map(str.lower, names)} & set(map(str.lower, fixed)))


def fixed_after(before: Raw, after: Raw, paths: list[KeyPath]) -> tuple[list[str], list[str]]:
    """What is fixed after a change to these paths, and the keys that the change itself fixes.

    A change has the last word: over members and priors if it sets a number, and over earlier
    changes if it gives members or a prior.
    """
    fixed = set(_fixed(after))
    of_priors = {name: _keys_of_prior(name, one) for name, one in _priors(before).items()}
    renewed = {
        key
        for name, one in _priors(after).items()
        if _touches(paths, ("priors", name))
        for key in (name, *_keys_of_prior(name, one))
    }
    held = {key for keys in of_priors.values() for key in keys if _touches(paths, split_key(key))}
    held -= renewed
    lapsed = renewed | (of_priors.keys() - _priors(after).keys())
    columns = _columns(before)
    if _touches(paths, ("members",)):
        lapsed |= fixed - {key for name, keys in of_priors.items() for key in (name, *keys)}
        columns = {}
    if ("fixed",) not in paths:
        fixed -= lapsed
    for column, keys in columns.items():
        held |= {key for key in keys if _touches(paths, split_key(key))}
        is_orphan = family_of(before, column) and not family_of(after, column)
        if is_orphan or (keys and held.issuperset(keys)):
            fixed.add(column)
    return sorted(fixed | held), sorted(key for key in held if not is_fixed(_fixed(before), key))


def _fixed(raw: Raw) -> list[str]:
    return _texts(raw.get("fixed", []))


def _texts(given: Any) -> list[str]:
    return [str(one) for one in given] if isinstance(given, list | tuple) else [str(given)]


def _touches(paths: list[KeyPath], key: KeyPath) -> bool:
    return any(path[: len(key)] == key[: len(path)] for path in paths)


def _columns(raw: Raw) -> dict[str, list[str]]:
    try:
        return keys_by_column(raw, read_table(TableSource.model_validate(raw["members"])))
    except (KeyError, ValueError, InputError):  # A fault is named when the model is bound.
        return {}


def _section(raw: Any, name: str) -> dict[str, Any]:
    section = raw.get(name) if isinstance(raw, dict) else None
    return section if isinstance(section, dict) else {}


def _free(raw: Raw) -> dict[str, Any]:
    return _section(_section(raw, "fit"), "parameters")


def _priors(raw: Raw) -> dict[str, Any]:
    return {name: one for name, one in _section(raw, "priors").items() if isinstance(one, dict)}


def _keys_of_prior(name: str, prior: dict[str, Any]) -> list[str]:
    return _texts(prior.get("key") or f"parameters.{name}")


def names_for_columns(raw: Raw) -> list[str]:
    return [*_priors(raw), *_free(raw), *_section(raw, "parameters")]


def family_of(raw: Raw, column: str) -> str | None:
    for name, prior in _priors(raw).items():
        if prior.keys() & {"by", "every_days"} and column.startswith(f"{name.lower()}."):
            return name
    return None


def keys_by_column(raw: Raw, table: Table) -> dict[str, list[str]]:
    """A column is named as a prior, a free parameter, a parameter or a key, in any case. That of a
    family has no key here, as its keys come with binding."""
    named = {
        name.lower(): _texts(rule.get("key", []))
        for name, rule in _free(raw).items()
        if isinstance(rule, dict)
    }
    named |= {name.lower(): _keys_of_prior(name, one) for name, one in _priors(raw).items()}
    found = {}
    for column in table.columns:
        for options in (named.get(column, []), [f"parameters.{column}"], [column]):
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
