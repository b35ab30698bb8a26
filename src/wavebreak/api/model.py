"""A model, as Python programs see it."""

import contextlib
import datetime
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.api.overview import overview
from wavebreak.errors import InputError
from wavebreak.model.loading.definition import Definition, extended, load, without
from wavebreak.model.loading.export import export
from wavebreak.model.loading.files import MODEL_FILE, with_files
from wavebreak.model.loading.origin import KeySource
from wavebreak.model.sections.spec import Spec
from wavebreak.population.build import build_population, prepare
from wavebreak.population.population import Population
from wavebreak.results.files import write_bytes
from wavebreak.study import resources
from wavebreak.study.batching import model_of_run

FROM_PYTHON = KeySource("the model given in Python")


class Model:
    """A model that never changes: its methods return new ones.

    `Model(keys)` takes the keys of a model file as nested dictionaries. A pandas frame may stand
    for a table, and a function for a condition or schedule.
    """

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._definition = with_own_size(extended(absolute(keys), FROM_PYTHON, Path()))
        _ = self._definition.spec

    def __repr__(self) -> str:
        spec = self._definition.spec
        return f"<Model {spec.title!r}, {spec.start} to {spec.end}>"

    @property
    def scenarios(self) -> list[str]:
        return list(self._definition.spec.scenarios)

    @property
    def experiments(self) -> list[str]:
        return list(self._definition.spec.experiments)

    def change(
        self, set: Mapping[str, Any] | None = None, *, remove: Iterable[str] = ()
    ) -> "Model":
        """The model with new values by dotted key, and with some keys taken out."""
        return wrap(self._definition.changed(FROM_PYTHON, absolute(set or {}), _listed(remove)))

    def with_scenario(
        self,
        name: str,
        set: Mapping[str, Any] | None = None,
        *,
        start: datetime.date | str | None = None,
        remove: Iterable[str] = (),
    ) -> "Model":
        """The model with one more scenario: these changes, from `start` on."""
        scenario = {"set": dict(set or {}), "remove": _listed(remove), "start": start}
        rest = self._definition
        if name in self.scenarios:
            rest = replace(rest, raw=without(rest.raw, [("scenarios", name)]))
        return wrap(rest.changed(FROM_PYTHON, absolute({"scenarios": {name: scenario}})))

    def check(self) -> str:
        """Validate everything, scenarios and targets too, and say what was understood."""
        return overview(self._definition)

    def people(self, run: int = 0) -> pd.DataFrame:
        """The population of a run, with a column for each trait."""
        model = model_of_run(prepare(self._definition, None), None, run)
        resources.runs_that_fit(model, summed_up=False)
        return traits_frame(build_population(model, [run]))

    def save(self, folder: str | Path) -> Path:
        """Write the model and its tables into a new or empty folder. Returns the model file."""
        write_new_folder(Path(folder), standalone_files(self._definition))
        return Path(folder) / MODEL_FILE

    @staticmethod
    def schema() -> dict[str, Any]:
        """The JSON Schema of a model file."""
        schema = Spec.model_json_schema()
        # A file that extends another may leave out any key of a section.
        for part in (schema, *schema["$defs"].values()):
            part.pop("required", None)
        return schema


def load_model(source: str | Path) -> Model:
    """Read a TOML file, a folder with a `model.toml`, an output folder or a bundled model."""
    return wrap(load(source))


def wrap(definition: Definition) -> Model:
    model = object.__new__(Model)
    model._definition = with_own_size(definition)
    _ = definition.spec
    return model


def definition_of(model: Model | str | Path) -> Definition:
    return model._definition if isinstance(model, Model) else with_own_size(load(model))


def with_own_size(definition: Definition) -> Definition:
    """`population.people` takes the place of a `study_people` that the model only inherited."""
    if "study_people" not in definition.raw:
        return definition
    origins = definition.origins
    own, inherited = map(origins.source_of, [("population", "people"), ("study_people",)])
    oldest_first = [layer.source for layer in origins.layers]
    if oldest_first.index(own) <= oldest_first.index(inherited):
        return definition
    return definition.changed(own, {}, ["study_people"])


def absolute(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Tables that are named outside a model file are found from the current folder."""
    return with_files(dict(keys), lambda path: str(Path(path).absolute()))


def _listed(keys: Iterable[str]) -> list[str]:
    return [keys] if isinstance(keys, str) else list(keys)


def standalone_files(definition: Definition) -> dict[str, bytes]:
    exported = export(definition)
    if exported.has_functions:
        raise InputError(
            "a model with a Python function cannot be saved", "Write it as an expression."
        )
    return exported.files


def write_new_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("something is there already", "Choose a new or empty folder.", str(folder))
    with (
        contextlib.ExitStack() as undo
    ):  # A folder that is half written would be refused next time.
        for name, content in files.items():
            write_bytes(folder / name, content)
            undo.callback((folder / name).unlink)
        undo.pop_all()


def traits_frame(population: Population) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name in population.traits:
        trait = population.trait(name)
        if trait.levels is not None and trait.levels.dtype.kind in "UOT":
            columns[name] = pd.Categorical.from_codes(
                trait.codes.astype(np.int64), pd.Index(trait.labels)
            )
        else:
            columns[name] = trait.values()
    return pd.DataFrame(columns)
