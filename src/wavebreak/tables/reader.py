"""From a source to a table: open it, find its data, and keep the rows that are asked for."""

import datetime
import threading
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.notices import Notice, collected, say
from wavebreak.tables.cells import Body, cell_text, quoted
from wavebreak.tables.decoding import decode
from wavebreak.tables.delimited import read_delimited
from wavebreak.tables.files import faults_in, inspect_file, read_unpacked
from wavebreak.tables.flags import flagged_marks
from wavebreak.tables.keys import loose_key
from wavebreak.tables.layout import find_body
from wavebreak.tables.numbers import is_number
from wavebreak.tables.source import Cell, TableSource
from wavebreak.tables.table import Table
from wavebreak.tables.typed import FrameRows, read_frame, read_parquet, read_rows
from wavebreak.tables.workbook import read_workbook

_CACHED_TABLES = 64
_CACHED_CELLS = 20_000_000
_cache: dict[object, tuple[Table, int, list[Notice]]] = {}
_cache_lock = threading.Lock()


def read_table(source: TableSource) -> Table:
    """Read a table. A file is read again only if it has changed."""
    with faults_in(source.table_name):
        if source.file is None:
            return _make_table(_read_inline(source), source)
        status = inspect_file(Path(source.file))
        options = repr([getattr(source, option) for option in TableSource.model_fields])
        key = (options, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if cached := _cache.get(key):
            say(*cached[2])
            return cached[0]
        with collected() as heard:
            body = _read_file(Path(source.file), source)
            table = _make_table(body, source)
        say(*heard)
        _remember(key, table, len(body.row_numbers) * len(body.columns), heard)
        return table


def _remember(key: object, table: Table, cells: int, notices: list[Notice]) -> None:
    if cells > _CACHED_CELLS:
        return
    with _cache_lock:
        _cache[key] = (table, cells, notices)
        while (
            len(_cache) > _CACHED_TABLES or sum(one[1] for one in _cache.values()) > _CACHED_CELLS
        ):
            del _cache[next(iter(_cache))]


def _read_inline(source: TableSource) -> Body:
    rows = source.rows
    body = read_frame(rows.frame) if isinstance(rows, FrameRows) else read_rows(rows or [])
    return _within_rows(body, source)


def _read_file(path: Path, source: TableSource) -> Body:
    content = read_unpacked(path)
    if content.startswith(b"PAR1"):
        return _within_rows(read_parquet(content), source)
    if content.startswith(b"PK\x03\x04"):
        return find_body(read_workbook(content, source.sheet), source)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "This is an old xls workbook, or one with a password.", "Save it as plain xlsx or CSV."
        )
    return find_body(read_delimited(decode(content, source.encoding), source.separator), source)


def _within_rows(body: Body, source: TableSource) -> Body:
    """The wanted rows that are not empty."""
    filled = np.zeros(len(body.row_numbers), dtype=bool)
    for column in body.columns:
        filled |= column.filled()
    rows = np.flatnonzero(filled & source.wants_rows(body.row_numbers))
    columns = [column.take(rows) for column in body.columns]
    return replace(body, columns=columns, row_numbers=body.row_numbers[rows])


def _make_table(body: Body, source: TableSource) -> Table:
    if not len(body.row_numbers):
        raise InputError(
            "The table has no rows of data.",
            "Add rows below the headings, or correct `header`, `first_row` or `last_row`.",
        )
    if source.missing or source.replace:
        body = _with_replacements(body, source)
    table = Table(body, source)
    for column, values in source.where.items():
        table = table.take(np.flatnonzero(_rows_with(table, column, values, must_occur=True)))
    for column, values in source.drop.items():
        dropped = _rows_with(table, column, values, must_occur=False)
        if dropped.any():
            table.warn(f"`drop` leaves out {dropped.sum():,} of {len(table):,} rows.", column)
        table = table.take(np.flatnonzero(~dropped))
    if not len(table):
        raise InputError("No row is left after `where` and `drop`.", "Loosen one of them.")
    return table


def _with_replacements(body: Body, source: TableSource) -> Body:
    given = {cell_text(old): new for old, new in source.replace.items()}
    marks = [cell_text(mark) for mark in source.missing]
    columns, guessed = [], Counter[str]()
    for column in body.columns:
        empty = dict.fromkeys([*marks, *flagged_marks(column, marks)], "")
        columns.append(column.replaced(empty | given))
        if columns[-1] is not column:
            texts, places = column.distinct
            for text, cells in zip(texts, np.bincount(places).tolist(), strict=True):
                if is_number(cell_text(given.get(text))):
                    guessed[text] += cells
    if guessed:
        listed = (f"{n:,} of {quoted(text)} as {given[text]}" for text, n in guessed.most_common(8))
        say(Notice(f"`replace` reads cells as numbers: {', '.join(listed)}.", source.table_name))
    return replace(body, columns=columns)


def _rows_with(
    table: Table, column: str, values: Cell | list[Cell], must_occur: bool
) -> NDArray[np.bool_]:
    texts, places = table.cells(column).distinct
    keys = np.array([loose_key(text) for text in texts], dtype=object)
    rows = np.zeros(len(table), dtype=bool)
    for value in values if isinstance(values, list) else [values]:
        text = cell_text(value)
        if isinstance(value, datetime.date):
            found = table.dates(column) == np.datetime64(text)
        else:
            found = (keys == loose_key(text))[places]
        if must_occur and not found.any():
            cause = f"`where` asks for {quoted(text)}, which no row has."
            raise table.error(cause, suggest(text, [t[:100] for t in texts[:5000]]), column=column)
        rows |= found
    return rows
