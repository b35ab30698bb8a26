"""From the text of a CSV or TSV file to a grid of cells."""

import csv
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.csv

from wavebreak.errors import InputError
from wavebreak.tables import limits
from wavebreak.tables.cells import Column, Grid

_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_SAMPLE_LETTERS = 200_000
_SAMPLE_ROWS = 200
_BATCH_ROWS = 50_000


def read_delimited(text: str, separator: str | None) -> Grid:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := _DECLARED_SEPARATOR.match(text):
        separator = separator or (declared[1] if declared[1] in _SEPARATORS else None)
        text = text[declared.end() - 1 :]
    if re.match(r"(?i)\s*(<[!?]|<html|<table|\[?\s*\{\s*\")", text[:1000]):
        raise InputError(
            "This is a web page, XML or JSON, not a table.", "Save it as CSV, xlsx or Parquet."
        )
    separator = separator or _find_separator(_whole_lines(text))
    lines = text.count("\n") + (not text.endswith("\n"))
    limits.check(lines, limits.ROWS, "rows")
    first_line = text[: text.find("\n")]
    limits.check(first_line.count(separator), limits.COLUMNS, "columns")
    grid = _read_regular(text, separator, lines) if len(text) > _SAMPLE_LETTERS else None
    return grid or _read_any(text, separator)


def _whole_lines(text: str) -> str:
    """The start of a text. A row that is cut short would count against its own separator."""
    end = text.find("\n", _SAMPLE_LETTERS, 10 * _SAMPLE_LETTERS)
    return text[: end if end > 0 else 10 * _SAMPLE_LETTERS]


def _find_separator(sample: str) -> str:
    """The mark that cuts the most rows into the same number of cells."""
    cut = {mark: _rows_cut_alike(sample, mark) for mark in _SEPARATORS if mark in sample}
    by_comma = cut.pop(",", set())
    rival = max(cut, key=lambda mark: len(cut[mark]), default=None)
    # Commas also stand in titles, names and numbers, so they must win clearly.
    if rival is None or by_comma > cut[rival] or 0.7 * len(by_comma) > len(cut[rival]):
        return ","
    return rival


def _rows_cut_alike(sample: str, separator: str) -> set[int]:
    rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    by_length: defaultdict[int, set[int]] = defaultdict(set)
    with suppress(csv.Error):
        for number, row in enumerate(itertools.islice(filter(None, rows), _SAMPLE_ROWS)):
            if len(row) > 1:
                by_length[len(row)].add(number)
    return max(by_length.values(), key=len, default=set())


def _read_regular(text: str, separator: str, lines: int) -> Grid | None:
    """The fast way, for a file whose every line is one full row; None for any other."""
    if text.count('"') % 2 or f'{separator} "' in text or not separator.isascii():
        return None
    width = text.count(separator, 0, text.find("\n")) + 1
    limits.check_padding(lines, width, len(text))
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != lines:
        return None
    return Grid([Column.of_texts(column) for column in table.columns])


def _read_any(text: str, separator: str) -> Grid:
    rows = _rows(text, separator)
    batches: list[list[pa.Array]] = []
    lengths: list[int] = []
    width = 0
    while batch := list(itertools.islice(rows, _BATCH_ROWS)):
        lengths.extend(map(len, batch))
        width = max(width, *map(len, batch), 1)
        limits.check_padding(len(lengths), width, len(text))
        columns = list(itertools.zip_longest(*batch)) or [(None,) * len(batch)]
        batches.append([pa.array(cells, pa.large_string()) for cells in columns])
    for arrays in batches:
        arrays += [pa.nulls(len(arrays[0]), pa.large_string())] * (width - len(arrays))
    return Grid(
        [Column.of_texts(pa.concat_arrays(parts)) for parts in zip(*batches, strict=True)],
        np.array(lengths, dtype=np.intp),
    )


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    if '" ' in text:
        text = re.sub(f'" +(?=[{re.escape(separator)}\n]|$)', '"', text)
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    for number in itertools.count(1):
        try:
            row = next(reader, None)
        except csv.Error:
            raise InputError(
                "A quotation mark is out of place or never closed, or a cell is far too long.",
                'Close the quotation; inside it, write a quotation mark twice ("").',
                place=f"row {number}",
            ) from None
        if row is None:
            return
        yield row
