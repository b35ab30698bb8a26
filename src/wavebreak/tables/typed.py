"""Tables that come with names and types: Parquet files, pandas frames, rows written inline."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wavebreak.errors import InputError
from wavebreak.tables import limits
from wavebreak.tables.cells import Body, Column, cell_text


class FrameRows:
    """The rows of a large pandas frame, kept as columns because dictionaries would be slow."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame

    def __len__(self) -> int:
        return len(self.frame)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrameRows) and self.checksum == other.checksum

    def __hash__(self) -> int:
        return hash(self.checksum)

    def __deepcopy__(self, memo: object) -> "FrameRows":
        return self

    def __repr__(self) -> str:
        return f"<a frame of {len(self):,} rows>"

    @cached_property
    def checksum(self) -> str:
        digest = hashlib.sha256(repr(list(self.frame.columns)).encode())
        for _, column in self.frame.items():
            cells = column.map(ascii) if column.dtype == object else column
            digest.update(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
        return digest.hexdigest()


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy that later changes do not reach, in which a meaningful index is a column."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    meaningful = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not meaningful, allow_duplicates=True)
    return frame.set_axis([cell_text(heading) for heading in frame.columns], axis="columns")


def read_frame(frame: pd.DataFrame) -> Body:
    limits.check_shape(*frame.shape)
    columns = []
    for _, series in frame.items():
        try:
            columns.append(_column(pa.array(series, from_pandas=True)))
        except (pa.ArrowException, OverflowError):
            columns.append(Column.of_objects(series.astype(object).where(series.notna()).tolist()))
    return Body(list(frame.columns), columns, np.arange(1, len(frame) + 1))


def read_rows(rows: Sequence[Mapping[str, Any]]) -> Body:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    limits.check_shape(len(rows), len(headings))
    columns = [Column.of_objects([row.get(heading) for row in rows]) for heading in headings]
    return Body(headings, columns, np.arange(1, len(rows) + 1))


def read_parquet(content: bytes) -> Body:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        allowed = limits.unpacked_bytes_allowed(len(content))
        limits.check(about.num_rows * about.num_columns, allowed, "cells")
        limits.check(unpacked, allowed, "bytes when unpacked")
        names = [
            field.name
            for field in file.schema_arrow
            if not pa.types.is_nested(field.type) and not field.name.startswith("__index_level_")
        ]
        # Texts stay in their dictionaries until it is known how long they are in all.
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=names).read(
            names, use_threads=False
        )
        table.validate(full=True)
        letters = sum(_letters(chunk) for column in table.columns for chunk in column.chunks)
        limits.check(letters, limits.repeated_bytes_allowed(len(content)), "bytes when unpacked")
        columns = [_column(column) for column in table.columns]
        return Body(table.column_names, columns, np.arange(1, table.num_rows + 1))
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError):
        raise InputError(
            "The Parquet file is damaged or cut short.", "Download or write it again."
        ) from None


def _letters(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return 0
    lengths = pc.binary_length(cells.dictionary.cast(pa.large_binary()))
    return pc.sum(lengths.take(cells.indices)).as_py() or 0


def _column(cells: pa.Array | pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    kind = cells.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return Column(cells)
    if pa.types.is_decimal(kind):
        return Column(cells.cast(pa.string()).cast(pa.float64()))
    if pa.types.is_timestamp(kind):
        return Column.of_texts(cells.cast(pa.date32()))
    try:
        return Column.of_texts(cells)
    except pa.ArrowException:
        return Column.of_objects(cells.to_pylist())
