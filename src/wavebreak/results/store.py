"""A folder of finished runs. Each Parquet file holds a batch of one scenario's runs."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from wavebreak.engine.state import SeriesKey
from wavebreak.results import run_files
from wavebreak.results.files import DEVICE_NAME, safe_name
from wavebreak.results.inventory import Inventory
from wavebreak.results.layout import RUN_FILE
from wavebreak.results.run_files import StoredBatch
from wavebreak.selection.trait import Array

LABELS = run_files.LABELS


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of one scenario."""

    dates: pd.DatetimeIndex
    series: dict[SeriesKey, Array]  # [run, day]


class RunStore:
    """Knows the runs that were there when it was first asked, and those that it wrote since."""

    def __init__(self, folder: Path, files: Inventory | None = None) -> None:
        self.folder = folder
        self._files = files or Inventory.of(folder.parent)
        self._runs_in: dict[str, list[int]] = {}  # By file.
        self._stem = functools.cache(safe_name)
        # Runs are mostly asked for in order, so the next one is in the file that was read last.
        self._last_batch: tuple[str, StoredBatch] | None = None
        self._last_table: tuple[tuple[str, list[str] | None], pa.Table, Array] | None = None

    def has(self, scenario: str, run: int) -> bool:
        return run in self._file_of(scenario)

    def runs_of(self, scenario: str) -> list[int]:
        return sorted(self._file_of(scenario))

    def write_batch(
        self,
        scenario: str,
        runs: Sequence[int],
        start: pd.Timestamp,
        series: list[SeriesKey],
        values: Array,
    ) -> None:
        """`values` is [run, series, day]. A run that is stored already is left as it is."""
        if values.shape[:2] != (len(runs), len(series)):
            raise ValueError(f"{len(runs)} runs of {len(series)} series are not {values.shape}")
        if rows := self._new(scenario, runs):
            in_order = list(rows.values()) == list(range(len(runs)))
            batch = StoredBatch(
                list(rows), series, values if in_order else values[list(rows.values())]
            )
            self._store(scenario, batch.runs, run_files.encode_batch(scenario, start, batch))

    def write_line_lists(self, scenario: str, runs: Sequence[int], cases: pd.DataFrame) -> None:
        """`cases` has a column `run`. A run that is stored already is left as it is."""
        if new := list(self._new(scenario, runs)):
            cases = cases[cases["run"].isin(new)].sort_values("run", kind="stable")
            self._store(scenario, new, run_files.encode_line_list(scenario, new, cases))

    def batches(self, scenario: str) -> Iterator[StoredBatch]:
        """File by file, so that memory does not grow with the runs. Their series may differ."""
        return map(self._batch, self._files_of(scenario))

    def read(self, scenario: str, runs: Iterable[int], dates: pd.DatetimeIndex) -> Runs:
        """A series that a run lacks is zero in it."""
        numbers = list(runs)
        rows_by_file: dict[str, list[int]] = {}
        for row, run in enumerate(numbers):
            rows_by_file.setdefault(self._file_with(scenario, run), []).append(row)
        series: dict[SeriesKey, Array] = {}
        for name, rows in rows_by_file.items():
            batch = self._batch(name)
            if batch.values.shape[2] != len(dates):
                raise self._files.damaged(name, "has other days than the manifest")
            places, targets = np.searchsorted(batch.runs, np.take(numbers, rows)), np.array(rows)
            for column, key in enumerate(batch.series):
                if key not in series:
                    series[key] = np.zeros((len(numbers), len(dates)))
                series[key][targets] = batch.values[places, column]
        return Runs(dates, series)

    def tables(self, scenario: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """The rows as they are stored, file by file."""
        return (self._table(name, columns) for name in self._files_of(scenario))

    def read_file(self, scenario: str, run: int, columns: list[str] | None = None) -> pa.Table:
        """The rows of one run."""
        key = (self._file_with(scenario, run), columns)
        if self._last_table is None or self._last_table[0] != key:
            table = self._table(key[0], columns and list(dict.fromkeys(["run", *columns])))
            self._last_table = (
                key,
                table.select(columns or table.column_names),
                table["run"].to_numpy(),
            )
        _, table, runs = self._last_table
        first, last = np.searchsorted(runs, np.array([run, run + 1], runs.dtype))
        return table.slice(first, last - first)

    @functools.cached_property
    def _index(self) -> dict[str, dict[int, str]]:
        """The file of each run, by the scenario's part of the file name."""
        index: dict[str, dict[int, str]] = {}
        for name in self._files.readable_in(self.folder.name):
            if not (parts := RUN_FILE.fullmatch(name)):
                continue
            if parts["gaps"]:
                with self._opened(name) as file:
                    runs = run_files.runs_in(file)
            else:
                runs = list(range(int(parts["first"]), int(parts["last"] or parts["first"]) + 1))
            self._runs_in[name] = runs
            stem = parts["scenario"]
            stem = safe_name(stem) if DEVICE_NAME.fullmatch(stem) else stem  # As 0.1.0 named it.
            index.setdefault(stem, {}).update(dict.fromkeys(runs, name))
        return index

    def _file_of(self, scenario: str) -> dict[int, str]:
        return self._index.setdefault(self._stem(scenario), {})

    def _files_of(self, scenario: str) -> list[str]:
        return list(dict.fromkeys(name for _, name in sorted(self._file_of(scenario).items())))

    def _file_with(self, scenario: str, run: int) -> str:
        if name := self._file_of(scenario).get(run):
            return name
        raise self._files.damaged(self._name(scenario, [run]), "is missing")

    def _new(self, scenario: str, runs: Sequence[int]) -> dict[int, int]:
        """The position of each run that is not stored yet, by rising run."""
        stored = self._file_of(scenario)
        return dict(sorted((int(run), row) for row, run in enumerate(runs) if run not in stored))

    def _name(self, scenario: str, runs: list[int]) -> str:
        span = f"{runs[0]:05}" if len(runs) == 1 else f"{runs[0]:05}-{runs[-1]:05}"
        gaps = "-gaps" if runs[-1] - runs[0] >= len(runs) else ""
        return f"{self.folder.name}/{self._stem(scenario)}.{span}{gaps}.parquet"

    def _store(self, scenario: str, runs: list[int], content: bytes) -> None:
        self._files.write(name := self._name(scenario, runs), content)
        self._runs_in[name] = runs
        self._file_of(scenario).update(dict.fromkeys(runs, name))

    def _batch(self, name: str) -> StoredBatch:
        if self._last_batch is None or self._last_batch[0] != name:
            with self._opened(name) as file:
                self._last_batch = name, run_files.decode_batch(file, self._runs_in[name])
        return self._last_batch[1]

    def _table(self, name: str, columns: list[str] | None) -> pa.Table:
        with self._opened(name) as file:
            return file.read(columns, use_threads=False)

    @contextlib.contextmanager
    def _opened(self, name: str) -> Iterator[pq.ParquetFile]:
        content = self._files.read(name)
        try:
            yield pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)
        except MemoryError:
            raise
        except (OSError, LookupError, ValueError, pa.ArrowException):
            raise self._files.damaged(name, "cannot be read") from None
