"""A batch of runs as the bytes of a Parquet file, with a row for each run, series and day."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from wavebreak.engine.state import SeriesKey
from wavebreak.selection.trait import Array

LABELS = ("outcome", "by", "group")
# The file's runs and series stand in its footer too, so that only `value` has to be decoded.
FOOTER_KEY = b"wavebreak"
ROWS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class StoredBatch:
    runs: list[int]
    series: list[SeriesKey]
    values: Array  # [run, series, day]


def encode_batch(scenario: str, start: pd.Timestamp, batch: StoredBatch) -> bytes:
    count, width, days = batch.values.shape
    rows = width * days
    step = min(max(ROWS_AT_ONCE // rows, 1), count)
    # These columns are the same in every group of rows, and so are built once.
    dates = pd.date_range(start, periods=days, unit="ms").to_numpy()
    alike = {
        "scenario": _repeated([scenario], rows * step),
        "date": pa.array(np.tile(dates, width * step)),
        **{
            name: _repeated(texts, days, step)
            for name, texts in zip(LABELS, zip(*batch.series, strict=True), strict=True)
        },
    }
    types = {name: one.type for name, one in alike.items()}
    types |= {"run": pa.int32(), "value": pa.float64()}
    order = ("scenario", "run", "date", *LABELS, "value")
    # Room for nulls, statistics, and dictionaries of numbers would make writing 3 times as slow.
    schema = pa.schema([pa.field(name, types[name], nullable=False) for name in order])
    buffer = pa.BufferOutputStream()
    with pq.ParquetWriter(
        buffer,
        schema,
        use_dictionary=["scenario", *LABELS],
        compression={name: "lz4" if name == "value" else "zstd" for name in order},
        write_statistics=False,
    ) as writer:
        for first in range(0, count, step):
            runs = np.array(batch.runs[first : first + step], np.int32)
            columns = {name: one[: len(runs) * rows] for name, one in alike.items()}
            columns["run"] = pa.array(runs.repeat(rows))
            columns["value"] = pa.array(
                np.asarray(batch.values[first : first + step], float).ravel()
            )
            writer.write_table(pa.table(columns, schema))
        footer = {"runs": batch.runs, "series": batch.series}
        writer.add_key_value_metadata({FOOTER_KEY: json.dumps(footer)})
    return bytes(buffer.getvalue())


def decode_batch(file: pq.ParquetFile, runs: list[int]) -> StoredBatch:
    if footer := _footer(file):
        series = [(outcome, by, group) for outcome, by, group in footer["series"]]
    else:  # Format 1, with one run in a file.
        table = file.read(["date", *LABELS], use_threads=False)
        dates = table["date"].to_numpy()
        firsts = table.take(np.flatnonzero(dates == dates[0]))
        series = list(zip(*(firsts[name].to_pylist() for name in LABELS), strict=True))
    values = file.read(["value"], use_threads=False)["value"].to_numpy()
    return StoredBatch(runs, series, values.reshape(len(runs), len(series), -1))


def encode_line_list(scenario: str, runs: Sequence[int], cases: pd.DataFrame) -> bytes:
    columns = {
        "scenario": _repeated([scenario], len(cases)),
        "run": pa.array(cases["run"].to_numpy(np.int32)),
    }
    for name, column in cases.drop(columns="run").items():
        columns[str(name)] = _in_use(column) if column.dtype == "category" else pa.array(column)
    table, buffer = pa.table(columns), pa.BufferOutputStream()
    with pq.ParquetWriter(buffer, table.schema, compression="zstd") as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({FOOTER_KEY: json.dumps({"runs": list(runs)})})
    return bytes(buffer.getvalue())


def runs_in(file: pq.ParquetFile) -> list[int]:
    """A run in which nobody was infected has no row in a line list, but is named here."""
    return list(_footer(file)["runs"])


def _footer(file: pq.ParquetFile) -> dict[str, Any]:
    return dict(json.loads((file.metadata.metadata or {}).get(FOOTER_KEY, "{}")))


def _repeated(texts: Iterable[str], each: int, whole: int = 1) -> pa.Array:
    encoded = pa.array(texts, pa.string()).dictionary_encode()
    codes = np.tile(encoded.indices.to_numpy().repeat(each), whole)
    return pa.DictionaryArray.from_arrays(codes, encoded.dictionary)


def _in_use(column: pd.Series) -> pa.Array:
    """The categories that occur, in the order in which they do."""
    codes, texts = pd.factorize(column)
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, pa.int32(), mask=codes < 0), pa.array(map(str, texts), pa.string())
    )
