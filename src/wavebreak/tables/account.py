"""What is said about a series: how it was understood, and what was done to its values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wavebreak.notices import Notice, say
from wavebreak.tables.cells import quoted
from wavebreak.tables.corrections import Values
from wavebreak.tables.observations import Observations
from wavebreak.tables.periods import Dates, Period
from wavebreak.tables.series_source import SeriesSource

_KINDS = {"level": "levels", "new": "new counts", "cumulative": "running totals"}
_UNITS = {
    None: "with no unit",
    "real_people": "in real people",
    "simulated_people": "in simulated people",
    "per_100k": "per 100,000",
    "share": "as shares of 1",
    "percent": "in per cent",
}
_FILLINGS = {
    "zero": "are read as 0",
    "hold": "take the value before them",
    "interpolate": "are interpolated",
}


def figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def say_understood(
    seen: Observations, source: SeriesSource, frame: pd.DataFrame, *, counts: bool
) -> None:
    period, first, last = frame.attrs["period"], frame.index[0], frame.index[-1]
    columns = [seen.table.heading_in_file(name) for name in seen.value_columns]
    what = "rows" if source.count_rows else f"column{'s' * (len(columns) > 1)} {_some(columns)}"
    when = f"by {period}"
    if period == "week":
        system = f"{seen.weeks.upper()}, " if seen.named == "week" else ""
        start = first - pd.Timedelta(days=source.shift_days)
        when += f" ({system}{start.day_name()} to {(start + pd.Timedelta(days=6)).day_name()})"
    verb = "Counted" if source.count_rows else "Read"
    parts = [
        f"{verb} the {what} as {_KINDS[source.kind]} {when}, {_UNITS[source.unit]}, "
        f"from {first.date()} to {last.date()}"
    ]
    if source.shift_days:
        parts.append(f"dates moved by {source.shift_days:+,} days")
    if (source.scale, source.offset) != (1, 0):
        parts.append(f"each value × {source.scale:g} + {source.offset:g}")
    if source.by:
        groups = [" ".join(one) if isinstance(one, tuple) else one for one in frame.columns]
        parts.append(f"by {' and '.join(source.by)} ({_some(groups)})")
    if len(seen.table) < seen.table.rows_in_file:
        parts.append(f"{len(seen.table):,} of {seen.table.rows_in_file:,} rows")
    values = frame.to_numpy()
    if empty := int(np.isnan(values).any(axis=1).sum()):
        parts.append(f"{empty:,} of {len(values):,} days lack a value")
    if source.kind != "level":
        apart = not counts and len(frame.columns) > 1
        parts.append(f"total {figure(np.nansum(values))}{' over all groups' * apart}")
    elif counts:
        parts.append(f"total over all days {figure(np.nansum(values))}")
    if source.kind == "level" and not np.isnan(values).all():
        parts.append(f"values from {figure(np.nanmin(values))} to {figure(np.nanmax(values))}")
    say(Notice("; ".join(parts) + ".", seen.table.name, kind="understood"))


def _some(names: Sequence[str]) -> str:
    if len(names) <= 4:
        return ", ".join(map(quoted, names))
    return f"{quoted(names[0])}, {len(names) - 2:,} more and {quoted(names[-1])}"


def say_gaps(seen: Observations, source: SeriesSource, values: Values, starts: Dates) -> None:
    """`values` are by period and part, before their gaps are filled."""
    gaps = np.isnan(values)
    if not gaps.any() or source.count_rows:
        return
    first = starts[int(np.argmax(gaps.any(axis=1)))]
    missing = f"{gaps.sum():,} of {gaps.size:,} values are missing, the first on {first}"
    if source.gaps in _FILLINGS:
        adds_nothing = source.kind == "cumulative" and source.gaps == "zero"
        seen.table.warn(f"{missing}. They {_FILLINGS['hold' if adds_nothing else source.gaps]}.")
    elif source.kind == "cumulative":
        lost = np.fmax.reduce(values).clip(0) - np.nansum(np.diff(values, axis=0, prepend=0), 0)
        seen.table.warn(
            f"{missing}. What the running total gains over these gaps is left out: "
            f'{figure(np.nansum(lost))}. To spread it over them, set `gaps = "interpolate"`.'
        )


def say_spacing(seen: Observations, spacing: Period, *, followed: bool) -> None:
    apart = f"The {len(np.unique(seen.dates)):,} dates are a {spacing} apart"
    settle = f'`period = "{spacing}"`'
    if followed:
        meant = "that starts on its date" if spacing == "week" else "in which its date lies"
        ends = ', with `week_date = "last"` if the dates end their weeks' * (spacing == "week")
        seen.table.warn(
            f"{apart}, so each count is read as that of the {spacing} {meant}. "
            f'Settle it with {settle}{ends}, or with `period = "day"`.'
        )
    else:
        seen.table.warn(
            f"{apart}, but each value is read as that of one day. If it covers a {spacing}, set "
            f'{settle}; if not, `period = "day"`.'
        )


def say_netted(seen: Observations, counts: Values, net: Values, starts: Dates) -> None:
    below = np.where(counts < 0, -counts, 0)
    if below.sum() <= 1e-9 * np.nansum(np.abs(counts)):
        return
    number, largest = np.count_nonzero(below), int(below.max(axis=1).argmax())
    text = (
        f"Corrections below zero are netted against the nearest counts, earlier ones first: "
        f"{number:,} of them, -{figure(below.sum())} in all beside a total of "
        f"{figure(np.nansum(net))}. The largest is -{figure(below.max())} on {starts[largest]}."
    )
    if (left := np.nansum(net - counts)) > 1e-6 * below.sum():
        text += f" -{figure(left)} finds no counts to be taken from, and is left out."
    seen.table.warn(text)


def say_large_start(seen: Observations, counts: Values, starts: Dates) -> None:
    """A running total that began before the table puts all of its past on the first date."""
    first, *later = np.nansum(counts, axis=1)
    if later and first > 10 * max(*later, 0) > 0:
        seen.table.warn(
            f"The running total starts at {figure(first)}, which all counts as new on {starts[0]}; "
            f"no later count is above {figure(max(later))}. `offset` can subtract an earlier part."
        )
