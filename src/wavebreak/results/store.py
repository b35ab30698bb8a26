"""A folder of finished runs: one Parquet file for each scenario and run."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from wavebreak.engine.series import RunTable
from wavebreak.engine.state import Series
from wavebreak.errors import InputError
from wavebreak.results.files import safe_name, write_bytes
from wavebreak.selection.trait import Array

LABELS = ("outcome", "by", "group")


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of one scenario."""

    dates: pd.DatetimeIndex
    series: dict[Series, Array]  # [run, day]


class RunStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, scenario: str, run: int) -> Path:
        return self.folder / f"{safe_name(scenario)}.{run:05}.parquet"

    def has(self, scenario: str, run: int) -> bool:
        return self.path(scenario, run).is_file()

    def runs_of(self, scenario: str) -> list[int]:
        paths = self.folder.glob(f"{safe_name(scenario)}.*.parquet")
        return sorted(
            int(number) for path in paths if (number := path.name.split(".")[1]).isdecimal()
        )

    def write(self, scenario: str, run: int, table: RunTable) -> None:
        count, days = table.values.shape
        dates = pd.date_range(table.start, periods=days, unit="ms").to_numpy()
        labels = dict(zip(LABELS, zip(*table.series, strict=True), strict=True))
        self._write(
            scenario,
            run,
            {
                "date": pa.array(np.tile(dates, count)),
                **{name: _repeated(texts, days) for name, texts in labels.items()},
                "value": pa.array(table.values.ravel()),
            },
        )

    def write_frame(self, scenario: str, run: int, frame: pd.DataFrame) -> None:
        columns = {
            str(name): _repeated(column.astype(str), 1)
            if column.dtype == "category"
            else pa.array(column)
            for name, column in frame.items()
        }
        self._write(scenario, run, columns)

    def _write(self, scenario: str, run: int, columns: dict[str, pa.Array]) -> None:
        rows = len(next(iter(columns.values())))
        keys = {
            "scenario": _repeated([scenario], rows),
            "run": pa.array(np.full(rows, run, np.int32)),
        }
        buffer = io.BytesIO()
        pq.write_table(pa.table(keys | columns), buffer, compression="zstd")
        write_bytes(self.path(scenario, run), buffer.getvalue())

    def read(self, scenario: str, runs: Iterable[int], dates: pd.DatetimeIndex) -> Runs:
        numbers = list(runs)
        series: dict[Series, Array] = {}
        for row, run in enumerate(numbers):
            table = self.read_file(scenario, run, [*LABELS, "value"])
            firsts = table.take(np.arange(0, len(table), len(dates)))
            keys = zip(
                *(firsts[name].cast(pa.string()).to_pylist() for name in LABELS), strict=True
            )
            for key, values in zip(
                keys, table["value"].to_numpy().reshape(-1, len(dates)), strict=True
            ):
                if key not in series:
                    series[key] = np.zeros((len(numbers), len(dates)))
                series[key][row] = values
        return Runs(dates, series)

    def read_file(self, scenario: str, run: int, columns: list[str] | None = None) -> pa.Table:
        path = self.path(scenario, run)
        try:
            return pq.ParquetFile(path).read(columns, use_threads=False)
        except (OSError, pa.ArrowException):
            mend = "Delete the file if it is there, and give the same command again."
            raise InputError("this run is missing or damaged", mend, str(path)) from None


def _repeated(texts: Iterable[str], times: int) -> pa.Array:
    encoded = pa.array(texts, pa.string()).dictionary_encode()
    return pa.DictionaryArray.from_arrays(
        encoded.indices.to_numpy().repeat(times), encoded.dictionary
    )
