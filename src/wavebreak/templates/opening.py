"""Where a model with data begins: its start, its first infections and their growth.

All of it follows from the table's rows up to two weeks of counts, and from none after them. So a
forecast as of a later day learns nothing of its future from the model file.
"""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from wavebreak.errors import InputError
from wavebreak.notices import Notice, say
from wavebreak.templates.surveillance import Reported

BURN_IN_DAYS = 14
# With fewer simulated infections in these days, chance would decide whether the epidemic starts.
ENOUGH_INFECTIONS = 40
FASTEST_GROWTH = 0.25  # Of the logarithm, in a day. A faster rise is one of the reporting.


@dataclass(frozen=True)
class Signal:
    """How a pathogen's infections are expected to show in one series."""

    lag_days: int
    per_infection: float


@dataclass(frozen=True)
class Opening:
    series: str  # The one from which all this was read,
    first: datetime.date  # between these two dates.
    last: datetime.date
    count: float
    growth: float  # The factor from one day to the next.
    start: datetime.date


def find_opening(
    reported: Mapping[str, Reported], signals: Mapping[str, Signal], scale: float, file: str
) -> Opening:
    """The first two weeks in which the counts stand for enough simulated infections.

    `scale` is the number of real people for each simulated one.
    """
    for name, one in reported.items():
        weeks = one.daily.rolling(7, min_periods=4).mean() * 7
        counts = (weeks + weeks.shift(7)).iloc[BURN_IN_DAYS - 1 :]
        if one.period == "week":
            counts = counts.iloc[::7]
        if not (counts > 0).any():
            continue
        signal = signals[name]
        is_enough = counts / signal.per_infection / scale >= ENOUGH_INFECTIONS
        last = pd.DatetimeIndex(counts.index)[
            int((is_enough if is_enough.any() else counts > 0).argmax())
        ]
        if not is_enough.any():
            text = (
                f"One simulated person stands for {scale:,.0f} real ones, so the {name} never "
                f"stand for {ENOUGH_INFECTIONS} simulated infections in two weeks. Chance will "
                "drown them: raise population.people and study_people, or model a smaller area."
            )
            say(Notice(text, file))
        # Five more in each week keep a few counts from looking like fast growth.
        rate = math.log((weeks[last] + 5) / (counts[last] - weeks[last] + 5)) / 7
        growth = math.exp(max(-FASTEST_GROWTH, min(rate, FASTEST_GROWTH)))
        first = last.date() - datetime.timedelta(BURN_IN_DAYS - 1)
        start = last.date() + datetime.timedelta(1 - signal.lag_days)
        return Opening(name, first, last.date(), float(counts[last]), growth, start)
    raise InputError(
        f"no series has {BURN_IN_DAYS} days with a count above 0 among them, from which to start",
        "Give a longer table. Without --data, the model starts from a few infections.",
        file,
    )
