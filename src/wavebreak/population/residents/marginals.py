"""Reading the marginals of households: their sizes, and who lives alone."""

from collections.abc import Callable

import numpy as np

from wavebreak.errors import InputError
from wavebreak.notices import Notice, say
from wavebreak.population.residents.columns import (
    amounts,
    bands,
    names,
    shares,
    whole_band,
)
from wavebreak.selection.trait import Array
from wavebreak.tables import Table, TableSource, read_table

OLDEST = 100  # Anyone older counts as this age.
AGES = np.arange(OLDEST + 1)
ADULT = 18
LARGEST_HOUSEHOLD = 30
SHARE_TOLERANCE = 0.011  # Published shares are rounded.
MEAN_TOLERANCE = 0.03
RAREST_IN_BAND = 0.002  # Rarer sizes would each need their own prototypes, for hardly anybody.


def read_living_alone(source: TableSource) -> Array:
    """The share of each age that lives alone. Ages in no band do not."""
    table = read_table(source)
    limits, alone = bands(table, "age"), shares(table, "share")
    order = np.argsort(limits[:, 0], kind="stable")
    refuse_overlaps(table, limits[order], names(table, "age")[order], order, "age")
    covered = ages_in(limits)
    return alone @ covered / covered.sum(axis=0).clip(1)


def read_household_sizes(
    source: TableSource | dict[str, float], mean: float | None = None
) -> Array:
    """The share of households of each size; the size is the index."""
    limits, values = _read_bands(source)
    return _split_by_fall(limits, values) if mean is None else _split_to_mean(limits, values, mean)


def _read_bands(source: TableSource | dict[str, float]) -> tuple[Array, Array]:
    if isinstance(source, dict):
        try:
            limits = np.array([_size_band(size) for size in source]).reshape(-1, 2)
            return _checked(limits, np.array(list(source.values())), must_sum_to_1=True)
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
        return _checked(limits, values, must_sum_to_1=not has_counts)
    except InputError as error:
        raise table.error(error.cause, error.mend) from None


def _size_band(text: str) -> tuple[float, float]:
    if band := whole_band(text):
        return band
    raise InputError(f"'{text}' is not a household size.", "Write it as 3, '3-4' or '6+'.")


def _checked(limits: Array, values: Array, *, must_sum_to_1: bool) -> tuple[Array, Array]:
    """The ends of the bands in rising order, and shares that sum to 1."""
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
    if must_sum_to_1 and abs(total - 1) > SHARE_TOLERANCE / 2:
        text = f"The shares of household sizes sum to {total:.4g}, and are scaled to 1."
        say(Notice(text, place="population.household_sizes"))
    order = np.argsort(limits[:, 0], kind="stable")
    limits = limits[order]
    for low in limits[1:, 0][limits[1:, 0] <= limits[:-1, 1]]:
        raise InputError(f"The size {low:g} is given twice.", "Give each size once.")
    return limits, values[order] / total


def _split_by_fall(limits: Array, values: Array) -> Array:
    """A band of sizes continues the fall from the size before it."""
    by_size = np.zeros(LARGEST_HOUSEHOLD + 1)
    for (low, high), share in zip(limits.tolist(), values, strict=True):
        ratio = np.clip(share / (share + by_size[int(low) - 1] + 1e-12), 0.1, 0.7)
        last = min(low + 6 if np.isinf(high) else high, LARGEST_HOUSEHOLD)
        shape = ratio ** np.arange(last - low + 1)
        by_size[int(low) : int(last) + 1] = share * shape / shape.sum()
    return np.trim_zeros(by_size, "b")


def _split_to_mean(limits: Array, values: Array, mean: float) -> Array:
    """Within each band, size k has the weight k (k + 1) (k + 2) q^k, as in a negative binomial
    distribution of the k - 1 housemates with shape 4. One q for all bands gives the mean."""
    sizes = np.arange(LARGEST_HOUSEHOLD + 1)
    inside = (limits[:, :1] <= sizes) & (sizes <= limits[:, 1:])  # By band and size.

    def split(log_q: float) -> Array:
        shapes = inside * sizes * (sizes + 1) * (sizes + 2) * np.exp(log_q * sizes)
        shapes /= shapes.sum(axis=1, keepdims=True)
        shapes *= shapes > RAREST_IN_BAND
        return (values[:, None] * shapes / shapes.sum(axis=1, keepdims=True)).sum(axis=0)

    by_size = split(solve_rising(lambda log_q: float(split(log_q) @ sizes), mean, 10))
    if abs((nearest := by_size @ sizes) / mean - 1) > MEAN_TOLERANCE:
        raise InputError(
            f"The mean is {mean:g}, but `household_sizes` comes no nearer than {nearest:.2f}.",
            "Give the mean that belongs to these sizes, or take out `mean_household_size`.",
            place="population.mean_household_size",
        )
    return np.trim_zeros(by_size, "b")


def solve_rising(function: Callable[[float], float], wanted: float, reach: float) -> float:
    """Where between -reach and reach a rising function comes nearest to a value, by bisection."""
    low, high = -reach, reach
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < wanted else (low, middle)
    return middle


def ages_in(limits: Array) -> Array:
    """For each band, the ages that it holds."""
    return (limits[:, :1].clip(max=OLDEST) <= AGES) & (limits[:, 1:] >= AGES)


def refuse_overlaps(
    table: Table, rising: Array, labels: Array, rows: Array, column: str | None
) -> None:
    for before in np.flatnonzero(rising[1:, 0] <= rising[:-1, 1]):
        raise table.error(
            f"The bands '{labels[before]}' and '{labels[before + 1]}' overlap.",
            "Bands include both ends, as in 0-9 and 10-19. Remove any totals.",
            row=int(rows[before + 1]),
            column=column,
        )
