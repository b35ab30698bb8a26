"""Reads the recorded cases from which a run starts."""

import datetime

import pandas as pd

from wavebreak.errors import InputError
from wavebreak.model.binder import Binder
from wavebreak.model.coverage import DAY
from wavebreak.tables import SeriesSource, read_series


def read_cases(binder: Binder, key: str, source: SeriesSource) -> pd.DataFrame:
    spec = binder.spec
    lag = datetime.timedelta(spec.initial.lag_days)
    with binder.at("initial", key):
        if source.unit not in (None, "real_people"):
            raise InputError("initial cases count real people", 'Set unit = "real_people".')
        frame = read_series(source, {trait: binder.labels(trait) for trait in source.by})
        first, last = (
            pd.Timestamp(date) for date in (spec.burn_in_start + lag, spec.start - DAY + lag)
        )
        if frame.index[0] > first or frame.index[-1] < last:
            raise InputError(
                f"the table runs from {frame.index[0].date()} to {frame.index[-1].date()}, but the "
                f"burn-in needs {first.date()} to {last.date()}",
                "Add the missing dates, or change start, burn_in_days or lag_days.",
            )
        frame = frame.loc[:last]
        if not (frame >= 0).all(axis=None):
            raise InputError(
                "some case counts are missing or negative", "Mend them, or set 'gaps'."
            )
    return frame
