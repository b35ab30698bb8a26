"""Reads the recorded cases from which a run starts."""

import datetime

import pandas as pd

from wavebreak.errors import InputError
from wavebreak.model.binding.binder import Binder
from wavebreak.model.expressions.schedule_checks import DAY
from wavebreak.notices import Notice, say
from wavebreak.tables import SeriesSource, read_series


def read_cases(binder: Binder, key: str, source: SeriesSource) -> pd.DataFrame:
    spec = binder.spec
    lag = datetime.timedelta(spec.initial.lag_days)
    with binder.at("initial", key):
        if source.unit not in (None, "real_people"):
            raise InputError("initial cases count real people", 'Set unit = "real_people".')
        levels = {trait: binder.labels(trait) for trait in source.by}
        frame = read_series(source, levels, counts=True)
        if (period := frame.attrs["period"]) != "day" and "kind" not in source.model_fields_set:
            raise InputError(
                f"the series does not say whether it counts a whole {period}'s cases",
                'Set kind = "new" or "cumulative"; or kind = "level" for daily means.',
            )
        first, last = (
            pd.Timestamp(date) for date in (spec.burn_in_start + lag, spec.start - DAY + lag)
        )
        if frame.index[0] > first or frame.index[-1] < last:
            frame = _covering(frame, source, first, last)
        frame = frame.loc[:last]
        if (wrong := ~(frame >= 0).all(axis=1)).any():
            date = frame.index[wrong][0].date()
            if frame.isna().any(axis=None):
                mend = 'Fill it in, or set gaps = "zero" or "interpolate".'
                raise InputError(f"the count of {date} is missing", mend, source.table_name)
            mend = "Give 'scale' a value above 0."
            raise InputError(f"the count of {date} is negative", mend, source.table_name)
        for trait, labels in levels.items():
            if absent := [one for one in labels if one not in frame.columns.unique(trait)]:
                text = f"{len(absent):,} of {len(labels):,} levels of {trait} are not in the table"
                say(
                    Notice(f"{text}, and get no cases: {', '.join(absent[:8])}.", source.table_name)
                )
    return frame


def _covering(
    frame: pd.DataFrame, source: SeriesSource, first: pd.Timestamp, last: pd.Timestamp
) -> pd.DataFrame:
    """A line list has no cases before its first row or after its last. A series must tell."""
    start, end = frame.index[0], frame.index[-1]
    short = (
        f"runs from {start.date()} to {end.date()}, but the burn-in needs {first.date()} to "
        f"{last.date()}"
    )
    if not source.count_rows or start > last or end < first:
        raise InputError(
            f"the table {short}",
            "Add the missing dates, or change start, burn_in_days or lag_days.",
        )
    days = pd.date_range(min(start, first), max(end, last), name="date", unit="us")
    added = f"The {len(days) - len(frame):,} days beyond it are read as having no cases."
    say(Notice(f"The line list {short}. {added}", source.table_name))
    return frame.reindex(days, fill_value=0.0)
