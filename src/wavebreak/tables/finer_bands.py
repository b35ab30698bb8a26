"""Bands in a table that are finer than the model's, and are summed into them."""

import itertools
import math
from collections.abc import Sequence

from wavebreak.tables.bands import parse_band

Band = tuple[float, float]


def band_holding(label: str, known: Sequence[str]) -> int:
    """The place of the one known band that holds all of this one, or -1."""
    band = parse_band(label)
    holders = [
        place
        for place, wide in enumerate(map(parse_band, known))
        if band and wide and wide[0] <= band[0] and band[1] <= wide[1]
    ]
    return holders[0] if len(holders) == 1 else -1


def overlapping(labels: Sequence[str]) -> tuple[str, str] | None:
    """Two different bands that share a value."""
    bands = sorted({band: label for label in labels if (band := parse_band(label))}.items())
    for (one, label), (other, next_label) in itertools.pairwise(bands):
        if other[0] <= one[1]:
            return label, next_label
    return None


def not_covered(wide: str, labels: Sequence[str]) -> list[str]:
    """The stretches of a band that none of its parts holds. An open end needs no part."""
    reached, end = parse_band(wide) or (0, -1)
    parts = sorted(filter(None, map(parse_band, labels)))
    gaps = []
    for low, high in parts if math.isinf(end) else [*parts, (end + 1, end + 1)]:
        if low > reached:
            gaps.append(f"{reached:g}" if low - 1 == reached else f"{reached:g}-{low - 1:g}")
        reached = high + 1
    return gaps


def bands_option(labels: Sequence[str]) -> str:
    """The key that gives a trait these bands."""
    starts = sorted({0, *(int(band[0]) for band in map(parse_band, labels) if band)})
    return f"`bands = {starts}`"
