"""A new model in a folder of its own."""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wavebreak import notices
from wavebreak.api.model import Model, load_model, write_new_folder
from wavebreak.errors import InputError, suggest
from wavebreak.model.loading.files import MODEL_FILE, bundled_files, bundled_names
from wavebreak.templates.countries import find_country
from wavebreak.templates.writing import find_pathogen, model_files, pathogens


def new_model(
    template: str,
    folder: str | Path,
    *,
    country: str | None = None,
    data: str | Path | pd.DataFrame | None = None,
    read: Mapping[str, Any] | None = None,
    quiet: bool = False,
) -> Model:
    """Write a model of a pathogen in a country, or copy a bundled model, into a new folder.

    `data` has dates and any of cases, admissions and deaths, and `read` the options that its
    layout needs. What is assumed is said in the model file, and printed unless `quiet`.
    """
    if read and data is None:
        raise InputError("there is no table to read", "Give one with --data.", "--read")
    with notices.collected() as heard:
        if template in bundled_names():
            files = _bundled(template, is_plain=country is None and data is None)
        else:
            files = _from_template(template, country, data, _nested(read or {}))
    write_new_folder(Path(folder), files)
    for notice in () if quiet else heard:
        print("".join(c if c.isprintable() else " " for c in str(notice)), file=sys.stderr)
    return load_model(Path(folder) / MODEL_FILE)


def _bundled(name: str, *, is_plain: bool) -> dict[str, bytes]:
    if not is_plain:
        raise InputError(
            f"'{name}' is a finished model, which takes no country or data",
            f"Leave out --country and --data, or name a pathogen: {', '.join(pathogens())}.",
        )
    return bundled_files(name)


def _from_template(
    template: str, country: str | None, data: str | Path | pd.DataFrame | None, read: dict[str, Any]
) -> dict[str, bytes]:
    if (pathogen := find_pathogen(template)) is None:
        choices = [*pathogens(), *(bundled_names() if country is None else ())]
        raise InputError(
            f"there is no pathogen or bundled model '{template}'", suggest(template, choices)
        )
    if country is None:
        raise InputError(f"a model of {pathogen} needs a country", "Give one, as in --country BE.")
    found = find_country(country)
    if not isinstance(data, pd.DataFrame):
        return model_files(pathogen, found, None if data is None else Path(data), read)
    with tempfile.TemporaryDirectory(prefix="wavebreak-") as scratch:
        data.to_csv(file := Path(scratch, "data.csv"), index=any(data.index.names))
        return model_files(pathogen, found, file, read)


def _nested(options: Mapping[str, Any]) -> dict[str, Any]:
    """`where.state` is the entry `state` of the option `where`."""
    nested: dict[str, Any] = {}
    for key, value in options.items():
        option, dot, entry = key.partition(".")
        earlier = nested.get(option)
        nested[option] = (
            (earlier if isinstance(earlier, dict) else {}) | {entry: value} if dot else value
        )
    return nested
