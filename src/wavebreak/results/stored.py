"""Reads an output folder."""

import functools
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wavebreak.errors import InputError, suggest
from wavebreak.results.files import read_csv
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore


class StoredResults:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest.read(folder)
        if not self.manifest.complete:
            mend = "Give the command that began them again, and it goes on."
            raise InputError("these results are not finished", mend, str(folder))
        self._read = functools.cache(self._read_table)

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file of the folder, such as "effects" or "inputs/observed". Empty if absent."""
        return self._read(name).copy(deep=False)

    def _read_table(self, name: str) -> pd.DataFrame:
        path = self.folder / f"{name}.csv"
        try:
            return read_csv(path) if path.is_file() else pd.DataFrame()
        except (OSError, pa.ArrowException):
            mend = "Give the command that made the folder again."
            raise InputError("the table is damaged", mend, str(path)) from None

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
        store, parts = RunStore(self.folder / kind), []
        for scenario in filters.pop("scenario", self.manifest.scenarios):
            for run in store.runs_of(scenario):
                part = store.read_file(scenario, run)
                for column, values in filters.items():
                    part = part.filter(pc.is_in(part[column], pa.array(values)))
                parts.append(part)
        frame = pa.concat_tables(parts).to_pandas() if parts else pd.DataFrame()
        for column in frame.select_dtypes("category").columns:
            frame[column] = frame[column].cat.remove_unused_categories()
        return frame
