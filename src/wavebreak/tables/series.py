"""From a series as it is published to one value for each day and group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.tables import limits
from wavebreak.tables.files import faults_in
from wavebreak.tables.groups import Parts, find_parts, refuse_total_rows
from wavebreak.tables.observations import Observations, read_observations
from wavebreak.tables.reader import read_table
from wavebreak.tables.series_source import SeriesSource

Values = NDArray[np.float64]

_GAP_MEND = "Say what a gap means: set `gaps` to 'zero', 'hold', 'interpolate' or 'keep'."
# Published running totals are corrected downwards now and then, but never by this much.
_LARGEST_CORRECTION = 0.25


def read_series(
    source: SeriesSource, levels: Mapping[str, Sequence[str]] | None = None
) -> pd.DataFrame:
    """One row per day from the first to the last, and a column for each group in the table.

    Without `by` the only column is "all". `levels` holds the known labels of traits: the columns
    then have those labels, in that order, and other labels are refused.
    """
    with faults_in(source.table_name), np.errstate(over="ignore", invalid="ignore"):
        seen = read_observations(read_table(source), source)
        parts = find_parts(seen, source, levels or {})
        days = 7 if source.period == "week" or seen.names_weeks else 1
        periods = _periods(seen, days)
        values, origins = _arrange(seen, parts, periods, source)
        if source.gaps == "refuse":
            _refuse_gaps(seen, parts, values, origins, days)
        values = _fill_gaps(seen, parts, values, source)
        if source.kind == "cumulative":
            _refuse_falling(seen, values, origins)
        values = values * source.scale + source.offset
    if np.isinf(values).any():
        raise seen.table.error("The values are too large.", "Correct them, or `scale`.")
    if source.kind == "cumulative":
        values = np.diff(values, axis=0, prepend=0)
    totals = np.zeros((len(parts.groups), len(values)))
    np.add.at(totals, parts.group_of_part, values.T)
    daily = np.repeat(totals.T if source.kind == "level" else totals.T / days, days, axis=0)
    ends_week = source.week_date == "last" and not seen.names_weeks
    first = seen.dates.min() + np.timedelta64(source.shift_days - 6 * ends_week, "D")
    index = pd.date_range(first, periods=len(daily), name="date", unit="us")
    frame = pd.DataFrame(daily, index=index, columns=_column_labels(parts, source))
    frame.attrs["period"] = "week" if days == 7 else "day"
    return frame


def _periods(seen: Observations, days: int) -> NDArray[np.intp]:
    """Each observation's day or week, counted from the first."""
    first = seen.dates.min()
    elapsed = (seen.dates - first).astype(np.intp)
    if elapsed.max() > limits.SERIES_DAYS or first < np.datetime64("1000-01-01"):
        stray = int(np.argmax(np.abs(elapsed - np.median(elapsed))))
        cause = (
            f"{seen.dates[stray]} is out of range: a series spans at most "
            f"{limits.SERIES_DAYS:,} days, after the year 1000."
        )
        raise seen.error(cause, "Correct the date.", stray)
    if (elapsed % days).any():
        stray = int(np.argmax(elapsed % days > 0))
        cause = f"{seen.dates[stray]} is not a whole number of weeks after {first}."
        raise seen.error(cause, "Correct the date, or set `period = 'day'`.", stray)
    return elapsed // days


def _arrange(
    seen: Observations, parts: Parts, periods: NDArray[np.intp], source: SeriesSource
) -> tuple[Values, NDArray[np.intp]]:
    """The values by period and part, and the observation behind each (-1 for none)."""
    shape = (int(periods.max()) + 1, len(parts.names))
    days = int(np.ptp(seen.dates).astype(int)) + 1
    limits.check(days * shape[1], limits.SERIES_VALUES, "values (days times groups)")
    slots = periods * shape[1] + parts.of_observation
    used, firsts, places = np.unique(slots, return_index=True, return_inverse=True)
    if len(used) < len(slots):
        if not source.sum_rows:
            repeat = int(np.argmax(firsts[places] != np.arange(len(slots))))
            raise _repeated(seen, parts, repeat, int(firsts[places[repeat]]))
        refuse_total_rows(seen, source, places)
    empty_is_zero = source.gaps == "zero" and source.kind != "cumulative"
    addends = np.nan_to_num(seen.values) if empty_is_zero else seen.values
    values, origins = np.full(shape, np.nan), np.full(shape, -1, dtype=np.intp)
    values.flat[used] = np.bincount(places, addends)
    origins.flat[used] = firsts
    empty = np.flatnonzero(np.isnan(seen.values))
    origins.flat[slots[empty]] = empty
    return values, origins


def _repeated(seen: Observations, parts: Parts, repeat: int, first: int) -> InputError:
    earlier = seen.table.row_number(seen.row(first))
    return seen.error(
        f"{seen.dates[repeat]}{_for(parts, parts.of_observation[repeat])} is repeated: "
        f"row {earlier} has it too.",
        "Choose rows with `where`, tell them apart with `by`, or add them up with "
        "`sum_rows = true`.",
        repeat,
    )


def _for(parts: Parts, part: int) -> str:
    return f" for {parts.names[part]}" if parts.names[part] else ""


def _refuse_gaps(
    seen: Observations, parts: Parts, values: Values, origins: NDArray[np.intp], days: int
) -> None:
    gaps = np.argwhere(np.isnan(values))
    if not len(gaps):
        return
    period, part = gaps[0]
    when = f"{seen.dates.min() + np.timedelta64(period * days, 'D')}{_for(parts, part)}"
    if origins[period, part] >= 0:
        raise seen.error(f"The value of {when} is missing.", _GAP_MEND, origins[period, part])
    present = np.flatnonzero(origins[:, part] >= 0)
    weekly = days == 1 and len(present) > 1 and not (np.diff(present) % 7).any()
    later = present[present > period]
    raise seen.error(
        f"There is a gap {'before' if len(later) else 'after'} this row: {when} is missing.",
        f"If the values are weekly, set `period = 'week'`. {_GAP_MEND}" if weekly else _GAP_MEND,
        origins[later[0] if len(later) else present[-1], part],
    )


def _fill_gaps(seen: Observations, parts: Parts, values: Values, source: SeriesSource) -> Values:
    cumulative = source.kind == "cumulative"
    if source.gaps in ("refuse", "keep"):
        return values
    if source.gaps == "zero" and not cumulative:
        return np.nan_to_num(values)
    periods = np.arange(len(values))
    filled = np.zeros_like(values)
    for part, series in enumerate(values.T):
        known = np.flatnonzero(~np.isnan(series))
        if not len(known):
            if source.gaps == "zero":
                continue
            first = int(np.argmax(parts.of_observation == part))
            cause = f"There is no value at all{_for(parts, part)}."
            raise seen.error(cause, "Fill in a value, or leave the rows out with `drop`.", first)
        if source.gaps == "interpolate":
            filled[:, part] = np.interp(periods, known, series[known])
        else:
            latest = np.maximum(np.searchsorted(known, periods, side="right") - 1, 0)
            filled[:, part] = series[known[latest]]
        if cumulative:
            filled[: known[0], part] = 0
    return filled


def _refuse_falling(seen: Observations, totals: Values, origins: NDArray[np.intp]) -> None:
    peaks = np.fmax.accumulate(totals, axis=0)
    falls = np.argwhere((peaks - totals > _LARGEST_CORRECTION * np.abs(peaks[-1])) & (origins >= 0))
    if len(falls):
        at = tuple(falls[0])
        raise seen.error(
            f"The running total falls from {peaks[at]:g} to {totals[at]:g}.",
            "Correct it. If the values are not running totals, set `kind = 'new'`.",
            origins[at],
        )


def _column_labels(parts: Parts, source: SeriesSource) -> pd.Index:
    if not source.by:
        return pd.Index(["all"])
    if len(source.by) == 1:
        return pd.Index([group[0] for group in parts.groups], name=source.by[0])
    return pd.MultiIndex.from_tuples(parts.groups, names=source.by)
