"""A model as it was written, with its keys validated."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.files import find_model, read_model_file
from wavebreak.model.keys import Raw, assigned, assignments, removed, split_key
from wavebreak.model.origin import Origins, Source
from wavebreak.model.spec import Spec
from wavebreak.model.validation import validate


@dataclass(frozen=True, eq=False)
class Definition:
    raw: Raw
    origins: Origins
    new_parameters: frozenset[str] = frozenset()  # Added by changes, and so perhaps misspelt.

    @functools.cached_property
    def spec(self) -> Spec:
        return validate(self.raw, self.origins)

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the model as it was written, and read it themselves."""
        return {"raw": self.raw, "origins": self.origins}

    @classmethod
    def of(cls, raw: Raw, source: Source) -> "Definition":
        return cls(raw, Origins((((), source),)))

    def changed(
        self, source: Source, changes: Mapping[str, Any], remove: Iterable[str] = ()
    ) -> "Definition":
        raw = self.raw
        new_values = assignments(changes)
        try:
            for key in remove:
                raw = removed(raw, split_key(key))
            for path, value in new_values:
                raw = assigned(raw, path, value)
        except InputError as error:
            raise Definition.of({}, source).origins.placed((), error) from None
        origins = self.origins.after([path for path, _ in new_values], source)
        return Definition(
            raw, origins, self.new_parameters | (_parameters(raw) - _parameters(self.raw))
        )


def _parameters(raw: Raw) -> set[str]:
    return set(names) if isinstance(names := raw.get("parameters"), dict) else set()


def load(name: str | Path) -> Definition:
    path = find_model(name, Path())
    return extended(*read_model_file(path), path.parent, (path.resolve(),))


def extended(raw: Raw, source: Source, folder: Path, chain: tuple[Path, ...] = ()) -> Definition:
    """The model with all that it extends merged in."""
    alone = Definition.of(raw, source)
    changes = {key: value for key, value in raw.items() if key not in ("extend", "remove")}
    remove = raw.get("remove", [])
    remove = [str(key) for key in remove] if isinstance(remove, list) else [str(remove)]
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
