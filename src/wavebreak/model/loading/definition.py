"""A model as it was written, with its keys validated."""

import contextlib
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.loading.files import files_named, find_model, read_model_file
from wavebreak.model.loading.keys import (
    INITIAL_STRAINS,
    Raw,
    assigned,
    assignments,
    entry_names,
    removed,
    split_key,
    value_at,
)
from wavebreak.model.loading.members import fixed_after
from wavebreak.model.loading.origin import KeySource, Origins
from wavebreak.model.loading.validation import validate
from wavebreak.model.sections.spec import KeyPath, Spec
from wavebreak.notices import Notice


@dataclass(frozen=True, eq=False)
class Definition:
    raw: Raw
    origins: Origins
    new_parameters: frozenset[str] = frozenset()  # Added by changes, and so perhaps misspelt.
    notices: tuple[Notice, ...] = ()
    # Of a scenario with `r0`: the model without it, and with its undated changes alone.
    before_changes: tuple["Definition", ...] = ()

    @functools.cached_property
    def spec(self) -> Spec:
        return validate(self.raw, self.origins)

    @functools.cached_property
    def _table_files(self) -> list[str]:
        return sorted(set(files_named(self.raw)))

    def state_of_tables(self) -> tuple[object, ...]:
        """Changes when a table's file does."""
        return tuple(map(_state_of_file, self._table_files))

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the model as it was written, and read it themselves."""
        return {"raw": self.raw, "origins": self.origins, "before_changes": self.before_changes}

    @classmethod
    def of(cls, raw: Raw, source: KeySource) -> "Definition":
        return cls(raw, Origins().after([()], source))

    def changed(
        self, source: KeySource, changes: Mapping[str, Any], remove: Iterable[str] = ()
    ) -> "Definition":
        remove = [*remove, *_as_keys(changes.get("remove", []))]
        try:
            if "extend" in changes:
                raise InputError("'extend' cannot be changed", "Write it in a model file.")
            new_values = assignments({key: one for key, one in changes.items() if key != "remove"})
            raw = without(self.raw, [split_key(key) for key in remove])
            raw = _without_labels(raw, _scenarios_replaced(raw, new_values))
            for path, value in new_values:
                raw = assigned(raw, path, value)
        except InputError as error:
            raise Definition.of({}, source).origins.placed((), error) from None
        paths = [path for path, _ in new_values]
        held: list[str] = []
        if self.raw.keys() & {"members", "priors"}:
            fixed, held = fixed_after(self.raw, raw, [*paths, *map(split_key, remove)])
            raw = raw | {"fixed": fixed} if fixed else {k: raw[k] for k in raw if k != "fixed"}
        origins = self.origins.after(paths, source)
        said = self.notices
        if held and not source.note:  # A note names a scenario, or another part of the model.
            text = (
                f"The change takes the place of the members' or priors' values of "
                f"{', '.join(held)}, so the results carry no doubt about that."
            )
            said += (Notice(text, source.name),)
        lost = _initial_strains(self.raw) - _initial_strains(raw)
        if lost and any(path == INITIAL_STRAINS for path, _ in new_values):
            text = f"the shares are replaced whole, which drops {', '.join(sorted(lost))}."
            said += (Notice(text, *origins.locate(INITIAL_STRAINS)),)
        new_parameters = self.new_parameters | (
            _keys(raw, "parameters") - _keys(self.raw, "parameters")
        )
        return Definition(raw, origins, new_parameters, said, self.before_changes)


def _as_keys(given: Any) -> list[str]:
    return [str(key) for key in given] if isinstance(given, list | tuple) else [str(given)]


def without(raw: Raw, paths: list[KeyPath]) -> Raw:
    """With these keys taken out, and with them the labels of what they held."""
    rest = raw
    for path in paths:
        if len(path) == 2 and path[0] == "labels":
            rest = _without_labels(rest, {path[1]})  # It may have gone with its entry.
        else:
            rest = removed(rest, path)
    if not paths or "labels" not in rest:
        return rest
    scenarios = _keys(raw, "scenarios") - _keys(rest, "scenarios")
    return _without_labels(rest, scenarios | (entry_names(raw) - entry_names(rest)))


def _without_labels(raw: Raw, names: set[str]) -> Raw:
    if not names or not names & _keys(raw, "labels"):
        return raw
    return raw | {"labels": {key: one for key, one in raw["labels"].items() if key not in names}}


def _scenarios_replaced(raw: Raw, new_values: list[tuple[KeyPath, Any]]) -> set[str]:
    """A scenario's label says what it changes, and is not true of other values."""
    names = set()
    for path, value in new_values:
        if len(path) > 2 and path[0] == "scenarios":
            with contextlib.suppress(InputError):  # What is only added replaces nothing.
                earlier = value_at(raw, path)
                if not isinstance(value, str | int | float) or str(earlier) != str(value):
                    names.add(path[1])
    return names


def _state_of_file(path: str) -> object:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _keys(raw: Any, section: str) -> set[str]:
    entries = raw.get(section) if isinstance(raw, dict) else None
    return set(entries) if isinstance(entries, dict) else set()


def _initial_strains(raw: Raw) -> set[str]:
    return _keys(raw.get("initial"), "strains")


def load(name: str | Path) -> Definition:
    path = find_model(name, Path())
    return extended(*read_model_file(path), path.parent, (path.resolve(),))


def extended(raw: Raw, source: KeySource, folder: Path, chain: tuple[Path, ...] = ()) -> Definition:
    """The model with all that it extends merged in."""
    alone = Definition.of(raw, source)
    changes = {key: value for key, value in raw.items() if key not in ("extend", "remove")}
    remove = _as_keys(raw.get("remove", []))
    if "extend" not in raw:
        if remove:
            raise alone.origins.error(("remove",), "nothing is extended", "Add 'extend'.")
        return alone
    try:
        path = find_model(str(raw["extend"]), folder, not_this=chain[-1] if chain else None)
        if path.resolve() in chain:
            raise InputError(f"{path} extends itself, in a circle", "Take out one 'extend'.")
        if len(chain) > limits.EXTEND_DEPTH:
            raise InputError(
                f"more than {limits.EXTEND_DEPTH} models extend each other", "Merge some of them."
            )
    except InputError as error:
        raise alone.origins.placed(("extend",), error) from None
    base = extended(*read_model_file(path), path.parent, (*chain, path.resolve()))
    return base.changed(source, changes, remove)
