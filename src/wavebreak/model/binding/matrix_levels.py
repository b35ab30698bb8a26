"""Which people the rows of a contact matrix stand for: a trait's levels, or bands of its own."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavebreak.model.binding.binder import Binder
from wavebreak.model.sections.traits import Bands
from wavebreak.tables import parse_band
from wavebreak.tables.cells import quoted
from wavebreak.tables.keys import find_keys
from wavebreak.tables.matrix import Matrix

MOST_BANDS = 254
SINGLE_YEARS_FROM = 60  # So many rows without labels can only be years of age.


@dataclass(frozen=True, eq=False)
class Arranged:
    """A matrix with a row and a column for each level, in the levels' order."""

    values: NDArray[np.float64]
    labels: list[str]
    bands: Bands | None  # If the levels are bands.
    is_of_trait: bool
    highest: float = math.inf  # Where the matrix's last band ends.


def arrange(matrix: Matrix, trait: str, binder: Binder) -> Arranged:
    rule = binder.spec.traits.get(trait)
    bands = rule if isinstance(rule, Bands) else None
    is_number = binder.trait(trait).kind == "number"
    known, size = binder.labels(trait), len(matrix.values)
    places = find_keys(matrix.labels, known) if matrix.labels else list(range(size))
    if sorted(places) == list(range(len(known))):
        order = np.argsort(places)
        return Arranged(matrix.values[np.ix_(order, order)], known, bands, is_of_trait=True)
    labels = matrix.labels
    if labels is None and trait == "age" and size >= SINGLE_YEARS_FROM:
        labels = [*map(str, range(size - 1)), f"{size - 1}+"]
    if labels is None:
        raise matrix.table.error(
            f"The matrix has {size} rows and no labels, and {trait} has {len(known)} levels.",
            f"Define its {size} bands under [traits], as in `band = {{ bands = "
            f"{list(range(0, 5 * size, 5))} }}`, and give the matrix as `mixing.band`.",
        )
    if bands or is_number:
        return _in_own_bands(matrix, labels, bands.of if bands else trait, binder)
    if -1 in places:
        unknown = labels[places.index(-1)]
        cause = f"{quoted(unknown)} is no level of {trait}."
        raise matrix.table.error(cause, f"Label the matrix with: {', '.join(known[:30])}.")
    absent = next(label for place, label in enumerate(known) if place not in places)
    raise matrix.table.error(f"The matrix has nothing for {trait} {quoted(absent)}.", "Add it.")


def _in_own_bands(matrix: Matrix, labels: list[str], of: str, binder: Binder) -> Arranged:
    ends = [_ends(matrix, label) for label in labels]
    order = sorted(range(len(ends)), key=ends.__getitem__)
    rising = [ends[place] for place in order]
    steps = [after[0] - before[1] for before, after in itertools.pairwise(rising)]
    # 0-5, 5-10 and 0, 5, 10 both mean 0-4 and 5-9.
    starts_only = rising[0][0] == 0 and all(low == high for low, high in rising[:-1])
    if not starts_only and set(steps) not in ({0}, {1}, set()):
        at = next(place for place, step in enumerate(steps) if step != 1)
        pair = f"{quoted(labels[order[at]])} and {quoted(labels[order[at + 1]])}"
        raise matrix.table.error(
            f"The bands {pair} {'leave a gap' if steps[at] > 1 else 'overlap'}.",
            "Label them with both ends, as in 0-4, 5-17 and 18+.",
        )
    if len(labels) > MOST_BANDS:
        raise matrix.table.error(f"The matrix has over {MOST_BANDS} bands.", "Merge some.")
    starts = [int(low) for low, _ in rising]
    values = matrix.values[np.ix_(order, order)]
    levels = binder.trait(of).levels
    lowest = 0 if levels is None else math.floor(np.nanmin(levels))
    if lowest < starts[0]:
        starts, values = [lowest, *starts], np.pad(values, ((1, 0), (1, 0)))
    bands = Bands(bands=starts, of=of)
    highest = math.inf if starts_only else rising[-1][1]
    return Arranged(values, bands.labels, bands, is_of_trait=False, highest=highest)


def _ends(matrix: Matrix, label: str) -> tuple[float, float]:
    band = parse_band(label)
    if band is None or band[0] % 1:
        cause = f"{quoted(label)} is no band of whole numbers."
        raise matrix.table.error(cause, "Write it as 0-4, [0,5) or 75+.")
    return band
