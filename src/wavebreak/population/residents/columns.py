"""Checked columns of the population's tables."""

import numpy as np

from wavebreak.selection.trait import Array
from wavebreak.tables import Table, parse_band
from wavebreak.tables.cells import quoted
from wavebreak.tables.keys import loose_key


def names(table: Table, column: str) -> Array:
    """Texts, none of them empty."""
    texts = table.text(column)
    for row in np.flatnonzero(texts == ""):
        raise table.error("The cell is empty.", "Fill it in, or remove the row.", int(row), column)
    return texts


def keys(table: Table, column: str) -> Array:
    """Names, in which those that differ only in case or spacing are spelled as the first is."""
    texts, codes = in_order_of_rows(names(table, column))
    first: dict[str, str] = {}
    spelled = np.array([first.setdefault(loose_key(text), text) for text in texts.tolist()])
    if len(others := np.flatnonzero(spelled != texts)):
        table.warn(
            f"{np.isin(codes, others).sum():,} of {len(table):,} rows spell a name otherwise than "
            f"an earlier row, and count with it: {quoted(texts[others[0]])} is read as "
            f"{quoted(spelled[others[0]])}.",
            column,
        )
    return spelled[codes]


def amounts(table: Table, column: str) -> Array:
    """Numbers, none of them negative."""
    numbers = table.numbers(column)
    for row in np.flatnonzero((numbers < 0) | np.isinf(numbers)):
        raise table.error(
            f"{numbers[row]:g} is not possible here.", "Give a number from 0 up.", int(row), column
        )
    return numbers


def shares(table: Table, column: str) -> Array:
    numbers = amounts(table, column)
    for row in np.flatnonzero(numbers > 1):
        raise table.error(
            f"{numbers[row]:g} is not a share.", "Write 40% as 0.4.", int(row), column
        )
    return numbers


def whole_band(text: str) -> tuple[float, float] | None:
    """The ends of a band of whole numbers, or None."""
    band = parse_band(text)
    return band if band and np.array_equal(band, np.floor(band)) else None


def bands(table: Table, column: str) -> Array:
    """The lowest and the highest value of each row's band."""
    texts, codes = in_order_of_rows(names(table, column))
    limits = [whole_band(text) for text in texts.tolist()]
    if None in limits:
        wrong = limits.index(None)
        raise table.error(
            f"'{texts[wrong]}' is neither a whole number nor a band.",
            "Write it as 7, 5-9 or 80+, or leave its rows out with `drop`.",
            int((codes == wrong).argmax()),
            column,
        )
    return np.array(limits, float).reshape(-1, 2)[codes]


def in_order_of_rows(values: Array) -> tuple[Array, Array]:
    """The distinct values as they first appear, and each row's place among them."""
    distinct, first, codes = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[codes]


def refuse_repeats(table: Table, column: str, values: Array) -> None:
    codes = in_order_of_rows(values)[1]
    for row in np.flatnonzero(codes != np.arange(len(codes))):
        raise table.error(
            f"'{values[row]}' appears twice.",
            "Give each row a name of its own, or remove the repeated row.",
            int(row),
            column,
        )
