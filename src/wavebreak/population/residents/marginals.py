"""Reading the marginals: people by region and age, household sizes, and who lives alone."""

import numpy as np

from wavebreak.errors import InputError
from wavebreak.population.residents.columns import (
    amounts,
    bands,
    in_order_of_rows,
    names,
    shares,
    whole_band,
)
from wavebreak.selection.trait import Array
from wavebreak.tables import Table, TableSource, read_table

OLDEST = 100  # Anyone older counts as this age.
AGES = np.arange(OLDEST + 1)
ADULT = 18
SEXES = ["male", "female"]
SPARSE_FROM = 90  # From this age on, a table may leave out ages that nobody has.
LARGEST_HOUSEHOLD = 30
SHARE_TOLERANCE = 0.011  # Published shares are rounded.

# Within a band, ages thin out as in a Gompertz life table with most deaths at 87.
SURVIVING = np.exp(-np.exp((AGES - 87) / 9.5))


def read_ages(source: TableSource, region: str | None) -> tuple[Array, Array]:
    """The regions in the table's order, and their people by single year of age."""
    table = read_table(source)
    table.refuse_totals()
    labels = names(table, region) if region else np.full(len(table), "")
    regions, codes = in_order_of_rows(labels)
    by_sex = not table.has("people") and all(map(table.has, SEXES))
    people = np.sum(
        [amounts(table, column) for column in (SEXES if by_sex else ["people"])], axis=0
    )
    limits = bands(table, "age")
    by_age = np.zeros((len(regions), len(AGES)))
    by_region = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for code, rows in enumerate(by_region):
        distinct, first, band = np.unique(
            limits[rows], axis=0, return_index=True, return_inverse=True
        )
        _refuse_overlaps(table, "age", distinct, rows[first])
        _refuse_gaps(table, distinct, rows[first])
        shapes = _covered(distinct) * SURVIVING
        scale = np.bincount(band.ravel(), people[rows]) / shapes.sum(axis=1)
        by_age[code] = (scale[:, None] * shapes).sum(axis=0)
        if not by_age[code].any():
            raise table.error(
                f"Nobody lives in '{regions[code]}'." if region else "The table holds nobody.",
                "Give the number of people, or remove the rows.",
                row=int(rows[0]),
                column=None if by_sex else "people",
            )
    if region:
        _refuse_total_region(table, region, codes, by_age)
    return regions, by_age


def read_living_alone(source: TableSource) -> Array:
    """The share of each age that lives alone. Ages in no band do not."""
    table = read_table(source)
    limits, alone = bands(table, "age"), shares(table, "share")
    order = np.argsort(limits[:, 0], kind="stable")
    _refuse_overlaps(table, "age", limits[order], order)
    covered = _covered(limits)
    return alone @ covered / covered.sum(axis=0).clip(1)


def read_household_sizes(source: TableSource | dict[str, float]) -> Array:
    """The share of households of each size; the size is the index."""
    if isinstance(source, dict):
        try:
            limits = np.array([_size_band(size) for size in source]).reshape(-1, 2)
            return _by_single_size(limits, np.array(list(source.values())), must_sum_to_1=True)
        except InputError as error:
            raise InputError(error.cause, error.mend, place="population.household_sizes") from None
    table = read_table(source)
    has_counts = table.has("households") and not table.has("share")
    if table.has("percent") and not table.has("share"):
        values, has_counts = amounts(table, "percent") / 100, False
    else:
        values = amounts(table, "households") if has_counts else shares(table, "share")
    limits = bands(table, "size")
    try:
        return _by_single_size(limits, values, must_sum_to_1=not has_counts)
    except InputError as error:
        raise table.error(error.cause, error.mend) from None


def _size_band(text: str) -> tuple[float, float]:
    if band := whole_band(text):
        return band
    raise InputError(f"'{text}' is not a household size.", "Write it as 3, '3-4' or '6+'.")


def _by_single_size(limits: Array, values: Array, *, must_sum_to_1: bool) -> Array:
    total = values.sum()
    if total == 0 or (must_sum_to_1 and abs(total - 1) > SHARE_TOLERANCE):
        raise InputError(
            f"The household sizes sum to {total:.4g}.",
            "Give shares that sum to 1, or a table with counts in a column `households`.",
        )
    if limits.min() < 1 or limits[np.isfinite(limits)].max() > LARGEST_HOUSEHOLD:
        raise InputError(
            f"Household sizes must lie between 1 and {LARGEST_HOUSEHOLD}.",
            "For larger homes, give a `sample` or a `table` of people.",
        )
    by_size, previous = np.zeros(LARGEST_HOUSEHOLD + 1), 0.0
    for (low, high), share in sorted(zip(limits.tolist(), values / total, strict=True)):
        if low <= previous:
            raise InputError(f"The size {low:g} is given twice.", "Give each size once.")
        # A band of sizes continues the fall from the size before it.
        ratio = np.clip(share / (share + by_size[int(low) - 1] + 1e-12), 0.1, 0.7)
        last = min(low + 6 if np.isinf(high) else high, LARGEST_HOUSEHOLD)
        shape = ratio ** np.arange(last - low + 1)
        by_size[int(low) : int(last) + 1], previous = share * shape / shape.sum(), high
    return np.trim_zeros(by_size, "b")


def _covered(limits: Array) -> Array:
    """For each band, the ages that it holds."""
    return (limits[:, :1].clip(max=OLDEST) <= AGES) & (limits[:, 1:] >= AGES)


def _refuse_overlaps(table: Table, column: str, rising: Array, rows: Array) -> None:
    for before in np.flatnonzero(rising[1:, 0] <= rising[:-1, 1]):
        one, other = names(table, column)[rows[before : before + 2]]
        raise table.error(
            f"The bands '{one}' and '{other}' overlap.",
            "Bands include both ends, as in 0-9 and 10-19. Remove any row of totals.",
            row=int(rows[before + 1]),
            column=column,
        )


def _refuse_gaps(table: Table, rising: Array, rows: Array) -> None:
    next_age = rising[:-1, 1] + 1
    for before in np.flatnonzero((rising[1:, 0] > next_age) & (next_age < SPARSE_FROM)):
        raise table.error(
            f"No row holds the ages {next_age[before]:g} to {rising[before + 1, 0] - 1:g}.",
            "Write bands with both ends, as in 0-9. If nobody has these ages, add a row with 0.",
            row=int(rows[before + 1]),
            column="age",
        )


def _refuse_total_region(table: Table, region: str, codes: Array, by_age: Array) -> None:
    largest = by_age.sum(axis=1).argmax()
    others = by_age.sum(axis=0) - by_age[largest]
    # With fewer regions, one may well be as large as the rest by design.
    if len(by_age) > 3 and abs(by_age[largest] - others).sum() < 0.002 * others.sum():
        row = int((codes == largest).argmax())
        raise table.error(
            f"'{names(table, region)[row]}' is the total of the other regions.",
            "Remove its rows, or their people would count twice.",
            row=row,
            column=region,
        )
