"""Finding the headings and the data among titles, notes and empty rows."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.tables.cells import Body, Grid, quoted
from wavebreak.tables.source import TableSource

_TOP_ROWS = 100
_NOTE_ROWS = 1000
_FIGURE = re.compile(r"[-+−]?\d[\d.,/:' TW-]*%?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|\d)")
_SURE_NOTE = re.compile(
    rf"{_COMMENT.pattern}|[*©]|\(c\) |[-_=]{{3}}|\(?\d\) "
    r"|(?i:(data )?(sources?|notes?|quellen?|stand|hinweis|anmerkung|bron|last updated?) ?:)"
)

Rows = Sequence[Sequence[str]]


def find_body(grid: Grid, source: TableSource) -> Body:
    """The data rows and their headings."""
    header = source.header
    filled = np.zeros(len(grid.columns[0]) if grid.columns else 0, dtype=np.int32)
    for column in grid.columns:
        filled += column.filled()
    if not filled.any():
        raise InputError("The table is empty.", "Give it a row of headings and rows of data.")
    start = int(np.argmax(filled > 0))
    top = _texts(grid, 0, _TOP_ROWS)
    if header is None:
        heading_rows = [start + _find_header(_texts(grid, start, _TOP_ROWS) if start else top)]
    else:
        numbers = (header,) if isinstance(header, int) else header
        heading_rows = sorted(number - 1 for number in numbers if number)
        if heading_rows and heading_rows[-1] >= len(filled):
            raise InputError(
                f"`header` names row {heading_rows[-1] + 1}, but the last row is {len(filled)}.",
                "Set `header` to the row that holds the headings.",
            )
    headings = _join_headings([_texts(grid, row, 1)[0] for row in heading_rows], len(grid.columns))
    rows = np.flatnonzero(filled)
    rows = rows[rows > max(heading_rows, default=-1)]
    rows = _without_notes(grid, rows, filled, one_column=sum(map(bool, headings)) == 1)
    rows = rows[source.wants_rows(rows + 1)]
    columns = list(grid.columns)
    for position, spans in grid.merged.items():
        in_data = [span for span in spans if span[0] > max(heading_rows, default=-1)]
        columns[position] = columns[position].filled_down(in_data)
    columns = [column.take(rows) for column in columns]
    body = Body(headings, columns, rows + 1, top, grid.days_from_1904)
    if grid.row_lengths is not None and heading_rows:
        _refuse_cells_beyond(body, int(grid.row_lengths[heading_rows].max()))
    return body


def _refuse_cells_beyond(body: Body, width: int) -> None:
    """A row with more cells than the headings has a stray separator, which shifts its cells."""
    for column in body.columns[width:]:
        if (filled := column.filled()).any():
            row = int(np.argmax(filled))
            raise InputError(
                f"The row has more cells than there are headings: {quoted(column.text_at(row))} "
                "is left over.",
                "Put quotes around a cell that holds the separator. If the table is laid out "
                "otherwise, set `separator`, `header` or `last_row`.",
                place=f"row {body.row_numbers[row]}",
            )


def looks_like_figure(text: str) -> bool:
    """Whether a cell is a number or a date, by its look."""
    return _FIGURE.fullmatch(text) is not None


def _texts(grid: Grid, start: int, count: int) -> Rows:
    parts = (column.texts.slice(start, count).to_pylist() for column in grid.columns)
    return list(zip(*parts, strict=True))


def _find_header(top: Rows) -> int:
    """The first row that is as full as the data, and is not itself data or a title."""
    counts = [sum(map(bool, row)) for row in top]
    rows = [row for row, count in enumerate(counts) if count]
    rows = [row for row in rows if not _is_remark(top[row])] or rows
    wide = [row for row in rows if counts[row] > 1]
    if len(wide) < 2 and wide != rows[:1]:
        return next((row for row in rows[:-1] if not _is_title(top, row, rows)), rows[0])
    usual = sorted(counts[row] for row in wide)[(len(wide) - 1) // 2]
    header = next(row for row in wide if counts[row] + (not top[row][0]) >= usual)
    earlier = [row for row in rows if row < header]
    if earlier and _heads_data(top[earlier[-1]], top[header]):
        return earlier[-1]
    return next((row for row in wide if row >= header and not _is_title(top, row, wide)), header)


def _is_remark(row: Sequence[str]) -> bool:
    """A comment or a note; "#" alone, or "# cases" beside other headings, is a heading."""
    return bool(_SURE_NOTE.match(row[0])) and not (row[0].startswith("#") and all(row[1:] or [""]))


def _heads_data(above: Sequence[str], row: Sequence[str]) -> bool:
    """Whether a full row is data, under headings that have gaps."""
    figures = [position for position, cell in enumerate(row) if looks_like_figure(cell)]
    return sum(bool(above[position]) for position in figures) > len(figures) / 2


def _is_title(top: Rows, row: int, rows: list[int]) -> bool:
    """Whether a row is prose above the real headings, which stand above figures."""
    below = [top[other] for other in rows if other > row]
    if len(below) < 2 or not any(" " in cell or cell.endswith(":") for cell in top[row]):
        return False
    following, data = below[0], below[1:6]
    if any(map(looks_like_figure, following)):
        return False
    if sum(map(bool, following)) < sum(map(bool, top[row])):
        return False
    return any(
        heading[:1].isalpha() and len(heading) > 2 and looks_like_figure(data[-1][position])
        for position, heading in enumerate(following)
        if sum(looks_like_figure(cells[position]) for cells in data) >= len(data) - 1
    ) and all(len(heading) != 1 for heading in following)


def _join_headings(rows: Rows, width: int) -> list[str]:
    """One heading per column. A merged heading reaches right, over the headings below it."""
    headings = []
    previous = [""] * len(rows)
    for position in range(width):
        parts = [row[position] for row in rows]
        if any(parts):
            first = next(level for level, part in enumerate(parts) if part)
            previous = parts = previous[:first] + parts[first:]
        headings.append(" ".join(part for part in parts if part))
    return headings


def _without_notes(
    grid: Grid, rows: NDArray[np.intp], filled: NDArray[np.int32], one_column: bool
) -> NDArray[np.intp]:
    """Leave out comments and the footer. What could be data with cells missing stays."""
    rows = rows[: _footer_start(grid, rows, filled, one_column)]
    lone = rows[filled[rows] == 1]
    texts, places = grid.columns[0].take(lone).distinct
    comments = np.array([text.startswith("# ") or text == "#" for text in texts], dtype=bool)
    return (
        np.setdiff1d(rows, lone[comments[places]], assume_unique=True) if comments.any() else rows
    )


def _footer_start(
    grid: Grid, rows: NDArray[np.intp], filled: NDArray[np.int32], one_column: bool
) -> int:
    start = len(rows)
    for place in range(len(rows) - 1, max(-1, len(rows) - _NOTE_ROWS), -1):
        row = int(rows[place])
        cells = [cell for cell in _texts(grid, row, 1)[0] if cell]
        set_apart = not filled[row - 1]
        is_full = len(cells) > 1 and len(cells) >= filled[rows[0]]
        if _SURE_NOTE.match(cells[0]) and (not is_full or set_apart or ":" in cells[0]):
            start = place
        elif len(cells) > 1:
            break
        elif _is_prose(cells[0], set_apart):
            start = place if set_apart or not one_column else start
        elif one_column:
            break
    return start


def _is_prose(text: str, set_apart: bool) -> bool:
    """Whether a lone cell is a sentence, and not a name whose numbers are missing."""
    has_colon = ": " in text or text.endswith(":")
    is_long = len(text.split()) > (2 if set_apart else 5)
    return (has_colon or is_long) and not looks_like_figure(text)
