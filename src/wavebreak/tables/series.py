"""From a series as it is published to one value for each day and group."""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.notices import Notice, collected, say
from wavebreak.tables import account, limits
from wavebreak.tables.corrections import Values, netted
from wavebreak.tables.files import faults_in
from wavebreak.tables.groups import Parts, find_parts, refuse_total_rows
from wavebreak.tables.observations import LINE_LIST_MEND, Observations, read_observations
from wavebreak.tables.periods import Dates, Period, period_by_spacing, start_of_period
from wavebreak.tables.reader import read_table
from wavebreak.tables.series_source import SeriesSource
from wavebreak.tables.table import Table

_GAP_MEND = "Say what a gap means: set `gaps` to 'zero', 'hold', 'interpolate' or 'keep'."
# Published running totals are corrected downwards now and then, but never by this much.
_LARGEST_CORRECTION = 0.25
_CACHED_SERIES = 64
_CACHED_VALUES = 500_000
# By the table, which is another object once its file has changed.
_cache: dict[object, tuple[pd.DataFrame, list[Notice]]] = {}


def read_series(
    source: SeriesSource, levels: Mapping[str, Sequence[str]] | None = None, *, counts: bool = False
) -> pd.DataFrame:
    """One row per day from the first to the last, and a column for each group in the table.

    Without `by` the only column is "all". `levels` holds the known labels of traits: the columns
    then have those labels, in that order, and other labels are refused. `counts` says that the
    values are numbers of people, where the source may not.

    The frame holds whole periods, and `attrs["period"]` is "day", "week" or "month".
    """
    table = read_table(source)
    if source.file is None:
        return _read(table, source, levels or {}, counts)
    options = repr([(name, getattr(source, name)) for name in sorted(source.model_fields_set)])
    key = (weakref.ref(table), options, repr(levels), counts)
    if (known := _cache.get(key)) is None:
        with collected() as heard:
            known = _read(table, source, levels or {}, counts), heard
        if len(_cache) >= _CACHED_SERIES:
            _cache.clear()
        if known[0].size <= _CACHED_VALUES:
            _cache[key] = known
    say(*known[1])
    return known[0].copy()


def _read(
    table: Table, source: SeriesSource, levels: Mapping[str, Sequence[str]], counts: bool
) -> pd.DataFrame:
    counts |= source.unit in ("real_people", "simulated_people")
    counts |= source.unit is None and source.kind != "level"
    with faults_in(source.table_name), np.errstate(over="ignore", invalid="ignore"):
        seen = read_observations(table, source)
        parts = find_parts(seen, source, levels, counts=counts)
        period = _period(seen, source, counts)
        if period == "month" or source.count_rows:
            seen = replace(seen, dates=start_of_period(seen.dates, period, seen.weeks))
        edges = _edges(seen, period)
        values = _by_period_and_group(seen, parts, edges, source)
    if (counts or source.kind != "level") and source.scale > 0:
        values, published = netted(values), values
        account.say_netted(seen, published, values, edges)
    days = np.diff(edges).astype(np.intp)
    daily = np.repeat(values if source.kind == "level" else values / days[:, None], days, axis=0)
    ends_week = source.week_date == "last" and not seen.named and not source.count_rows
    first = edges[0] + np.timedelta64(source.shift_days - 6 * ends_week, "D")
    index = pd.date_range(first, periods=len(daily), name="date", unit="us")
    frame = pd.DataFrame(daily, index=index, columns=_column_labels(parts, source))
    frame.attrs["period"] = period
    account.say_understood(seen, source, frame, counts=counts)
    return frame


def _by_period_and_group(
    seen: Observations, parts: Parts, edges: Dates, source: SeriesSource
) -> Values:
    periods = np.searchsorted(edges, seen.dates)
    values, origins = _arrange(seen, parts, periods, source)
    if source.count_rows:
        values = np.nan_to_num(values)
    if source.gaps == "refuse":
        _refuse_gaps(seen, parts, values, origins, edges)
    account.say_gaps(seen, source, values, edges)
    values = _fill_gaps(seen, parts, values, source)
    if source.kind == "cumulative":
        _refuse_falling(seen, values, origins)
    values = values * source.scale + source.offset
    if np.isinf(values).any():
        raise seen.table.error("The values are too large.", "Correct them, or `scale`.")
    if source.kind == "cumulative":
        values = np.diff(values, axis=0, prepend=0)
        account.say_large_start(seen, values, edges)
    totals = np.zeros((len(parts.groups), len(values)))
    np.add.at(totals, parts.group_of_part, values.T)
    return totals.T


def _period(seen: Observations, source: SeriesSource, counts: bool) -> Period:
    if seen.named and source.period not in ("day", seen.named):
        cause = f"The dates name {seen.named}s, but `period` is '{source.period}'."
        raise seen.table.error(cause, "Take out `period`.")
    if seen.named or "period" in source.model_fields_set or source.count_rows:
        return seen.named or source.period
    spacing = period_by_spacing(seen.dates)
    if spacing == "day" or source.gaps == "refuse":
        return "day"
    # With zeros between them, such counts may be deliveries or imports of single days.
    followed = source.kind == "new" and source.gaps != "zero" and len(np.unique(seen.dates)) > 2
    spread = source.kind == "cumulative" and source.gaps == "interpolate"
    if (counts or source.kind != "level") and not spread:
        account.say_spacing(seen, spacing, followed=followed)
    return spacing if followed else "day"


def _edges(seen: Observations, period: Period) -> Dates:
    """The first day of each period, and the day after the last."""
    first, last = seen.dates.min(), seen.dates.max()
    elapsed = (seen.dates - first).astype(np.intp)
    if elapsed.max() > limits.SERIES_DAYS or first < np.datetime64("1000-01-01"):
        stray = int(np.argmax(np.abs(elapsed - np.median(elapsed))))
        cause = (
            f"{seen.dates[stray]} is out of range: a series spans at most "
            f"{limits.SERIES_DAYS:,} days, after the year 1000."
        )
        raise seen.error(cause, "Correct the date.", stray)
    if period == "month":
        months = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 2)
        return months.astype("datetime64[D]")
    days = 7 if period == "week" else 1
    if (elapsed % days).any():
        stray = int(np.argmax(elapsed % days > 0))
        cause = f"{seen.dates[stray]} is not a whole number of weeks after {first}."
        by_day = "" if seen.named else ", or set `period = 'day'`"
        raise seen.error(cause, f"Correct the date{by_day}.", stray)
    return first + np.arange(0, elapsed.max() + days + 1, days)


def _arrange(
    seen: Observations, parts: Parts, periods: NDArray[np.intp], source: SeriesSource
) -> tuple[Values, NDArray[np.intp]]:
    """The values by period and part, and the observation behind each (-1 for none)."""
    shape = (int(periods.max()) + 1, len(parts.names))
    days = int(np.ptp(seen.dates).astype(int)) + 1
    limits.check(days * shape[1], limits.SERIES_VALUES, "values (days times groups)")
    slots = periods * shape[1] + parts.of_observation
    used, firsts, places = np.unique(slots, return_index=True, return_inverse=True)
    if len(used) < len(slots) and not source.count_rows:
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
        f"`sum_rows = true`. {LINE_LIST_MEND}",
        repeat,
    )


def _for(parts: Parts, part: int) -> str:
    return f" for {parts.names[part]}" if parts.names[part] else ""


def _refuse_gaps(
    seen: Observations, parts: Parts, values: Values, origins: NDArray[np.intp], edges: Dates
) -> None:
    gaps = np.argwhere(np.isnan(values))
    if not len(gaps):
        return
    period, part = gaps[0]
    when = f"{edges[period]}{_for(parts, part)}"
    if origins[period, part] >= 0:
        raise seen.error(f"The value of {when} is missing.", _GAP_MEND, origins[period, part])
    present = np.flatnonzero(origins[:, part] >= 0)
    spacing = period_by_spacing(edges[present]) if edges[1] - edges[0] == 1 else "day"
    longer = f"If the values are {spacing}ly, set `period = '{spacing}'`. " * (spacing != "day")
    later = present[present > period]
    raise seen.error(
        f"There is a gap {'before' if len(later) else 'after'} this row: {when} is missing.",
        longer + _GAP_MEND,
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
