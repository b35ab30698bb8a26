"""How large a table may be: far above real use, and checked before the memory is spent."""

from wavebreak.errors import InputError

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 2_000_000_000
WORKBOOK_BYTES = 500_000_000
WORKBOOK_CELLS = 20_000_000
ROWS = 100_000_000
COLUMNS = 10_000
CELLS = 1_000_000_000
SERIES_DAYS = 40_000
SERIES_VALUES = 50_000_000

# Real tables shrink some 3 to 50 times when packed; a file made to fill the memory, 1,000 times.
PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 50_000_000
ALWAYS_PADDED_CELLS = 5_000_000


def check(count: int, limit: int, what: str) -> None:
    """Refuse a count above its limit."""
    if count > limit:
        raise InputError(
            f"The table is too large: it has more than {limit:,} {what}.",
            "Keep only the rows and columns that the model needs.",
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse too many rows, columns or cells."""
    check(rows, ROWS, "rows")
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")


def unpacked_bytes_allowed(packed_bytes: int) -> int:
    """How far a packed file of this size may grow."""
    return min(UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, PACKING_RATIO * packed_bytes))


def repeated_bytes_allowed(packed_bytes: int) -> int:
    """How far texts may grow that a file stores once and uses in many cells."""
    return min(UNPACKED_BYTES, 10 * unpacked_bytes_allowed(packed_bytes))


def check_padding(rows: int, columns: int, letters: int) -> None:
    """Refuse a text whose few long rows would blow it up into a huge grid of empty cells."""
    check_shape(rows, columns)
    check(rows * columns, ALWAYS_PADDED_CELLS + 10 * letters, "cells, empty ones included")
