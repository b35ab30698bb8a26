"""From an xlsx workbook to the grid of one of its sheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from wavebreak.errors import InputError, suggest
from wavebreak.tables import limits
from wavebreak.tables.cells import Column, Grid, quoted
from wavebreak.tables.keys import find_keys

_ROW = re.compile(rb"<(?:\w+:)?row\b([^<>]*)>")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^<>]*)>")
_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})""")
_FROM_1904 = re.compile(rb"""\bdate1904\s*=\s*["'](?:1|true)["']""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
_SHARED_TEXT_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,30})""")
_SHARED_TEXT_USE = re.compile(rb"""["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>(\d{1,12})""")


def read_workbook(content: bytes, sheet: str | int | None) -> Grid:
    from python_calamine import CalamineWorkbook

    with _damage_explained():
        _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if sheet is None:
            # Sheets of notes have a single column.
            widths = {name: book.get_sheet_by_name(name).width for name in names}
            names = [name for name in names if widths[name] >= min(2, max(widths.values()))]
        cells = book.get_sheet_by_name(_choose_sheet(names, sheet))
        rows = cells.to_python(skip_empty_area=False)
        merged: dict[int, list[tuple[int, int]]] = {}
        for (top, left), (bottom, _) in cells.merged_cell_ranges or ():
            if top < bottom and top < len(rows) and left < len(rows[0]):
                merged.setdefault(left, []).append((top, bottom))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            from_1904 = _FROM_1904.search(archive.read("xl/workbook.xml")) is not None
    limits.check_shape(len(rows), len(rows[0]) if rows else 0)
    columns = [Column.of_objects(column) for column in zip(*rows, strict=True)]
    return Grid(columns, merged=merged, days_from_1904=from_1904)


def _choose_sheet(names: list[str], sheet: str | int | None) -> str:
    choices = ", ".join(map(quoted, names))
    if sheet is None:
        if len(names) > 1:
            raise InputError(
                "The workbook has tables on several sheets.", f"Set `sheet` to one of {choices}."
            )
        return names[0]
    if isinstance(sheet, int) and sheet <= len(names):
        return names[sheet - 1]
    place = find_keys([str(sheet)], names)[0]
    if place < 0:
        raise InputError(f"There is no sheet {quoted(str(sheet))}.", suggest(str(sheet), names))
    return names[place]


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # A panic in the Rust reader is no Exception.
        raise InputError(
            "The file is damaged, or is an archive other than an xlsx workbook.",
            "Unpack it, or open it in a spreadsheet program and save it as xlsx or CSV.",
        ) from None


def _check_size(content: bytes) -> None:
    """Refuse what would fill the memory: the reader holds whole sheets, empty cells too."""
    allowed = min(limits.WORKBOOK_BYTES, limits.unpacked_bytes_allowed(len(content)))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.getinfo("xl/workbook.xml")
        members = archive.infolist()
        limits.check(sum(member.file_size for member in members), allowed, "bytes when unpacked")
        parts = []
        for member in members:
            with archive.open(member) as stream:
                # A part that is longer than it claims fails its checksum here.
                parts.append(stream.read(member.file_size + 1))
    text_lengths: list[int] = []
    for part in parts:
        if count := _SHARED_TEXT_COUNT.search(part):
            limits.check(int(count[1]), limits.WORKBOOK_CELLS, "cells")
        text_lengths += map(len, _SHARED_TEXT.split(part)[1:])
    for part in parts:
        if b"sheetData" in part:
            limits.check(_cells_spanned(part), limits.WORKBOOK_CELLS, "cells, empty ones included")
            used = (int(use[1]) for use in _SHARED_TEXT_USE.finditer(part))
            letters = sum(text_lengths[place] for place in used if place < len(text_lengths))
            limits.check(
                letters, limits.repeated_bytes_allowed(len(content)), "bytes when unpacked"
            )


def _cells_spanned(sheet: bytes) -> int:
    """The size of the rectangle from A1 to the last row and column that hold something."""
    height = width = row = 0
    pieces = _ROW.split(sheet)
    for attributes, cells in zip([b"", *pieces[1::2]], pieces[::2], strict=True):
        address = _ADDRESS.search(attributes)
        row = int(address[2]) if address else row + 1
        column = 0
        for cell in _CELL.findall(cells):
            address = _ADDRESS.search(cell)
            column = _column_number(address[1]) if address else column + 1
            if not cell.endswith(b"/"):
                height = max(height, int(address[2]) if address else row)
                width = max(width, column)
    return height * width


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number
