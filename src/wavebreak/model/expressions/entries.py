"""Matches what a user wrote, such as "BY" or "0-9", to the levels of a trait."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.tables import TableSource, parse_band, read_table
from wavebreak.tables.keys import loose_key

Entry = str | tuple[float, float]


def entry_for(text: str, trait: str, levels: NDArray[np.generic] | None) -> Entry:
    """A label if the levels are texts, and otherwise a band of numbers."""
    if levels is not None and levels.dtype.kind in "UOT":
        labels = [str(level) for level in levels]
        for label in (text, *(label for label in labels if _alike(label, text))):
            if label in labels:
                return label
        mend = suggest(text, labels)
        if parse_band(text) and all(map(parse_band, labels)):
            mend += ' For other bands, let `by` name the number itself, as in `by = "age"`.'
        raise InputError(f"'{text}' is no level of {trait}", mend)
    band = parse_band({"true": "1", "false": "0"}.get(text.lower(), text))
    if band is None:
        raise InputError(f"'{text}' is no band of {trait}", 'Write it like "5", "0-9" or "80+".')
    return band


def _alike(label: str, text: str) -> bool:
    band = parse_band(text)
    return loose_key(label) == loose_key(text) or (band is not None and band == parse_band(label))


def entry_of_each_level(
    entries: Sequence[Entry], trait: str, levels: NDArray[np.generic], *, complete: bool = True
) -> NDArray[np.int64]:
    """The position of the entry that holds each level, or -1."""
    positions = np.full(len(levels), -1)
    for position, entry in enumerate(entries):
        if isinstance(entry, str):
            inside = levels == entry
        else:
            inside = (levels.astype(float) >= entry[0]) & (levels.astype(float) <= entry[1])
        if (twice := inside & (positions >= 0)).any():
            raise InputError(f"{trait} {levels[twice][0]} is given twice", "Mend the overlap.")
        positions[inside] = position
    if complete and (positions < 0).any():
        raise InputError(f"nothing is given for {trait} {levels[positions < 0][0]}", "Add it.")
    return positions


def numbers_by_level(
    trait: str, values: dict[str, float] | TableSource
) -> tuple[list[str], list[float]]:
    if isinstance(values, dict):
        return list(values), list(values.values())
    table = read_table(values)
    texts = table.text(trait).tolist()
    others = [column for column in table.columns if column != trait.lower()]
    column = others[0] if len(others) == 1 else "value"
    return texts, table.numbers(column).tolist()
