"""Findings as lines of plain text."""

import textwrap
from collections.abc import Iterator

from wavebreak.report.parts import Finding, Table

WIDTH = 88


def wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def lines_of(finding: Finding, *, with_figures: bool) -> Iterator[str]:
    yield from wrapped(f"{finding.topic}: {finding.statement}", "  ")
    for table in finding.tables:
        yield from _table(table)
    if with_figures and (figures := finding.figures) and not finding.tables:
        left, right = (
            max(len(one.label) for one in figures),
            max(len(one.value) for one in figures),
        )
        yield from wrapped(f"  {finding.caption}:", "  ")
        for one in figures:
            interval = f"  ({one.interval})" if one.interval else ""
            yield f"    {one.label:<{left}}  {one.value:>{right}}{interval}"
            yield from wrapped(f"      {one.remark}", "      ")


def _table(table: Table) -> Iterator[str]:
    """Columns for which there is no room go on below."""
    rows = [["", *table.columns[1:]], *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    blocks: list[list[int]] = [[]]
    for column in range(1, len(widths)):
        if blocks[-1] and 2 + sum(widths[one] + 2 for one in (0, *blocks[-1], column)) > WIDTH:
            blocks.append([])
        blocks[-1].append(column)
    yield from wrapped(f"  {table.title}. {table.note}", "  ")
    for block in blocks:
        for row in rows:
            yield "    " + "  ".join(row[one].ljust(widths[one]) for one in (0, *block)).rstrip()
