"""Finds keys in the schema, and changes them in a model as it was read."""

import functools
import types
import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.expressions.formula import Formula, Written
from wavebreak.model.loading.origin import too_deep
from wavebreak.model.sections.base import Section
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.model.sections.spec import KeyPath, Spec
from wavebreak.tables import TableSource

Raw = dict[str, Any]
INITIAL_STRAINS = ("initial", "strains")
HOME_SIZES = ("population", "institutions", "sizes")  # Without the name of the institution.


def _forms(annotation: Any) -> list[Any]:
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        return _forms(typing.get_args(annotation)[0])
    if origin in (typing.Union, types.UnionType):
        return [form for option in typing.get_args(annotation) for form in _forms(option)]
    return _forms(Written) if annotation is Formula else [annotation]


def _is_a(form: Any, kind: Any) -> bool:
    return isinstance(form, type) and issubclass(form, kind)


def _forms_at(path: KeyPath) -> list[Any]:
    forms: list[Any] = [Spec]
    for key in path:
        inner = []
        for form in forms:
            if typing.get_origin(form) in (dict, list):
                inner += _forms(typing.get_args(form)[-1])
            elif _is_a(form, BaseModel) and key in form.model_fields:
                inner += _forms(form.model_fields[key].annotation)
        forms = inner
    return forms


def keys_allowed_at(path: KeyPath) -> list[str]:
    return [key for form in _forms_at(path) if _is_a(form, BaseModel) for key in form.model_fields]


@functools.lru_cache(maxsize=4096)
def _is_merged(path: KeyPath) -> bool:
    """Sections and collections of named entries are merged. All else is replaced whole."""
    return _is_collection(path) or any(
        _is_a(form, (Section, PopulationSpec)) for form in _forms_at(path)
    )


def _is_collection(path: KeyPath) -> bool:
    forms = _forms_at(path)
    is_shares = path[-1:] == ("shares",) or path == INITIAL_STRAINS
    is_shares |= path[:2] + path[3:] == HOME_SIZES
    if is_shares or any(_is_a(form, TableSource) for form in forms):
        return False
    return any(
        typing.get_origin(form) is dict and _forms(typing.get_args(form)[0]) == [str]
        for form in forms
    )


def entry_names(raw: Any, path: KeyPath = ()) -> set[str]:
    """The names of all scenarios, networks, vaccines and so on."""
    if not isinstance(raw, dict) or path in (("labels",), ("prices",)) or not _is_merged(path):
        return set()
    names = set(raw) if _is_collection(path) else set()
    if path != ("scenarios",):
        names.update(*(entry_names(one, (*path, key)) for key, one in raw.items()))
    return names


def split_key(key: str) -> KeyPath:
    if key.count(".") > limits.NESTING:
        raise too_deep()
    return tuple(part.strip() for part in key.split("."))


def assignments(changes: Mapping[str, Any], within: KeyPath = ()) -> list[tuple[KeyPath, Any]]:
    """Flatten nested tables into the single values that they replace."""
    flat = []
    for key, value in changes.items():
        path = (*within, str(key)) if within else split_key(key)
        if isinstance(value, Mapping) and value and _is_merged(path):
            flat += assignments(value, path)
        else:
            flat.append((path, value))
    return flat


def _position(items: list[Any], key: str, path: KeyPath) -> int:
    if not (key.isdecimal() and int(key) < len(items)):
        raise InputError(
            f"'{'.'.join(path)}' points into a list of {len(items)} entries",
            f"Name an entry by its position, from 0 to {len(items) - 1}, or set the whole list."
            if items
            else "Set the whole list.",
        )
    return int(key)


def assigned(raw: Any, path: KeyPath, value: Any, depth: int = 0) -> Any:
    """A copy with one key set. What is not on the way to it is shared."""
    if depth == len(path):
        keeps_section = isinstance(value, dict) and not value and _is_merged(path)
        return raw if keeps_section and isinstance(raw, dict) else value
    key = path[depth]
    if isinstance(raw, list):
        at = _position(raw, key, path)
        return [*raw[:at], assigned(raw[at], path, value, depth + 1), *raw[at + 1 :]]
    table = raw if isinstance(raw, dict) else {}
    return {**table, key: assigned(table.get(key), path, value, depth + 1)}


def value_at(raw: Any, path: KeyPath) -> Any:
    for key in path:
        if isinstance(raw, list):
            raw = raw[_position(raw, key, path)]
        elif isinstance(raw, dict) and key in raw:
            raw = raw[key]
        else:
            known = raw if isinstance(raw, dict) else ()
            raise InputError(f"the model has no key '{'.'.join(path)}'", suggest(key, known))
    return raw


def removed(raw: Raw, path: KeyPath) -> Raw:
    value_at(raw, path)
    parent = value_at(raw, path[:-1])
    if isinstance(parent, list):
        rest: Any = [item for at, item in enumerate(parent) if at != int(path[-1])]
    else:
        rest = {key: item for key, item in parent.items() if key != path[-1]}
    return typing.cast(Raw, assigned(assigned(raw, path[:-1], None), path[:-1], rest))
