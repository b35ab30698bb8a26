"""Reads an output folder, if it is whole."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wavebreak.errors import InputError, suggest
from wavebreak.results import format_1, layout
from wavebreak.results.files import read_csv
from wavebreak.results.inventory import Inventory, checksum_of
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore


class StoredResults:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest.read(folder)
        if not self.manifest.complete:
            mend = "Wait for the command that began them, or give it again, and it goes on."
            raise InputError("these results are not finished", mend, str(folder))
        self._files = Inventory(folder, self.manifest)
        self._read = functools.cache(self._read_table)
        self.require_whole()

    def require_whole(self) -> None:
        """The report is left out, as it can be drawn again, and the model has its own check."""
        self.require_current()
        if not self._files.has_list:
            format_1.require_whole(self._files, self.manifest, self.table)
        for name in self.manifest.files:
            if not (layout.is_of_report(name) or layout.is_of_model(name)):
                self._files.read(name)

    def require_current(self) -> None:
        def results(manifest: Manifest) -> object:
            files = {
                name: one for name, one in manifest.files.items() if not layout.is_of_report(name)
            }
            return manifest.complete, manifest.fingerprint, files

        if results(Manifest.read(self.folder)) != results(self.manifest):
            cause = "a later command has written to the folder since these results were opened"
            raise InputError(cause, "Open them again with read_results.", str(self.folder))

    def model_folder(self) -> Path:
        self.require_current()
        for name in filter(layout.is_of_model, self.manifest.files):
            self._files.read(name)
        for table, checksum in () if self._files.has_list else self.manifest.tables.items():
            if checksum_of(self._files.read(name := f"{layout.MODEL}/{table}")) != checksum:
                raise self._files.damaged(name, "is not as it was written")
        return self.folder / layout.MODEL

    def store(self, subfolder: str) -> RunStore:
        return RunStore(self.folder / subfolder, self._files)

    def has_table(self, name: str) -> bool:
        return self._files.has(f"{name}.csv")

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file of the folder, such as "effects" or "inputs/observed". Empty if absent."""
        return self._read(name).copy(deep=False)

    def _read_table(self, name: str) -> pd.DataFrame:
        if not self.has_table(name):
            return pd.DataFrame()
        try:
            return read_csv(self._files.read(f"{name}.csv"))
        except InputError:
            self.require_current()
            raise
        except (OSError, pa.ArrowException):
            raise self._files.damaged(f"{name}.csv", "cannot be read") from None

    def runs(self, kind: str, **wanted: str | Sequence[str] | None) -> pd.DataFrame:
        """The rows of "daily" or "line_list" whose columns have the wanted values."""
        filters = {
            name: [one] if isinstance(one, str) else list(one)
            for name, one in wanted.items()
            if one
        }
        for column, known in (
            ("scenario", self.manifest.scenarios),
            ("outcome", self.manifest.outcomes),
        ):
            for name in set(filters.get(column, ())) - set(known):
                raise InputError(f"the results have no {column} '{name}'", suggest(name, known))
        self.require_current()
        store = self.store(kind)
        scenarios = filters.pop("scenario", self.manifest.scenarios)
        parts = [part for name in scenarios for part in _filtered(store, name, filters)]
        frame = _joined(parts).to_pandas() if parts else pd.DataFrame()
        for column in frame.select_dtypes("category").columns:
            frame[column] = frame[column].cat.remove_unused_categories()
        return frame


def _filtered(store: RunStore, scenario: str, filters: dict[str, list[str]]) -> list[pa.Table]:
    parts = []
    for part in store.tables(scenario):
        for column, values in filters.items():
            part = part.filter(pc.is_in(part[column], pa.array(values)))
        parts.append(part)
    # A batch that filled the gaps of another lies among its runs.
    if len(parts) > 1 and (np.diff(runs := _joined(parts)["run"].to_numpy()) < 0).any():
        return [_joined(parts).take(np.argsort(runs, kind="stable"))]
    return parts


def _joined(parts: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(parts, promote_options="default")
