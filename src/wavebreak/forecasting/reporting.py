"""From counts as they were reported to the sums of a few days that a forecast is fitted to."""

from dataclasses import dataclass

import numpy as np

from wavebreak.forecasting.observed import Counts
from wavebreak.forecasting.window import LEAD_IN_WEEKS, WEEK, Window
from wavebreak.notices import Notice, say
from wavebreak.selection.trait import Array

BLOCK_DAYS = (4, 3)  # Halves of weeks, from the last day back. They show a turn sooner than weeks.
PATTERN_WEEKS = 8
PATTERN_PRIOR = 5  # Counts of no pattern, which are added to each weekday.
DUMP_FACTOR = 2.5
INCOMPLETE_SHARE = 0.5
DAYS_AFTER_HOLIDAY = 4


@dataclass(frozen=True, eq=False)
class Reports:
    counts: Counts
    daily: Array  # By day: what is trusted, and NaN elsewhere.
    weekdays: Array  # By day: the usual factor of its weekday.
    holidays: Array  # The days that are holidays.
    weights: Array  # [block, day]: gives a block's count from the daily level.
    values: Array  # By block.


def reports_of(counts: Counts, window: Window, holidays: Array, incomplete_days: int) -> Reports:
    daily = counts.daily.reindex(window.dates).to_numpy(float, copy=True)
    weekdays = np.ones(window.days)
    _leave_out_last(counts, window, daily, incomplete_days, "`forecast.incomplete_days` says so")
    if counts.is_flow:
        if counts.is_daily:
            _leave_out_dumps(counts, window, daily)
            weekdays = _weekday_factors(daily, holidays)
        too_low = _days_far_too_low(daily, weekdays, 1 if counts.is_daily else WEEK)
        _leave_out_last(counts, window, daily, too_low, "they are under half of what was expected")
    blocks = _blocks(counts, window, daily)
    weights = blocks * weekdays if counts.is_flow else blocks / blocks.sum(axis=1, keepdims=True)
    values = (blocks if counts.is_flow else weights) @ np.nan_to_num(daily)
    own_holidays = holidays if counts.is_flow else holidays[:0]
    return Reports(counts, daily, weekdays, own_holidays, weights, values)


def _end(daily: Array) -> int:
    """The day after the last that has a value."""
    return int(np.flatnonzero(~np.isnan(daily)).max(initial=-1)) + 1


def _leave_out_last(counts: Counts, window: Window, daily: Array, days: int, why: str) -> None:
    end = _end(daily)
    if days and end:
        first = max(end - days, 0)
        text = (
            f"The last {days} day{'s' * (days > 1)}, from {window.dates[first].date()}, with "
            f"{np.nansum(daily[first:]):,.0f} in all, are taken to be incomplete and are not "
            f"used: {why}."
        )
        say(Notice(text, "", counts.place))
        daily[first:] = np.nan


def _leave_out_dumps(counts: Counts, window: Window, daily: Array) -> None:
    """A day far above all others within a week, even if it makes up for empty days before it."""
    known = np.nan_to_num(daily)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(known, WEEK), 2 * WEEK + 1)
    usual = np.delete(around, WEEK, axis=1).max(axis=1)
    limit = DUMP_FACTOR * usual + 5 * np.sqrt(usual + 4)
    for day in np.flatnonzero((known > limit) & (usual > 0)):
        empty_days = day - 1 - np.flatnonzero(known[:day]).max(initial=-1)
        if known[day] > limit[day] + empty_days * usual[day]:
            text = (
                f"The {known[day]:,.0f} of {window.dates[int(day)].date()} are taken for a "
                f"backlog and are not used: no other day within a week has more than "
                f"{usual[day]:,.0f}."
            )
            say(Notice(text, "", counts.place))
            daily[day] = np.nan


def _weekday_factors(daily: Array, holidays: Array) -> Array:
    """Each weekday's recent counts over the means of the seven days around them."""
    level = np.convolve(daily, np.full(WEEK, 1 / WEEK), "same")
    is_usual = ~np.isnan(level)
    for day in holidays:
        is_usual[max(day - 3, 0) : max(day + DAYS_AFTER_HOLIDAY + 3, 0)] = False
    used = np.flatnonzero(is_usual)[-PATTERN_WEEKS * WEEK :]
    own, usual = (np.bincount(used % WEEK, one[used], WEEK) for one in (daily, level))
    factors = (own + PATTERN_PRIOR) / (usual + PATTERN_PRIOR)
    return np.tile(factors / factors.mean(), len(daily) // WEEK)


def _days_far_too_low(daily: Array, weekdays: Array, step: int) -> int:
    """The longest run of last days, up to a week, that no trend of the weeks before explains."""
    end = _end(daily)
    for count in range(WEEK, 0, -step) if end >= 3 * WEEK else ():
        start = end - count
        earlier, latest = daily[start - 2 * WEEK : start].reshape(2, WEEK).mean(axis=1)
        decline = min(latest / earlier, 1) ** 2 if earlier > 0 else 1
        expected = (latest * decline * weekdays[start:end]).reshape(-1, step).sum(axis=1)
        seen = daily[start:end].reshape(-1, step).sum(axis=1)
        is_low = seen < INCOMPLETE_SHARE * expected - 2 * np.sqrt(expected)
        is_quiet = weekdays[start:end:step] < 0.1  # Such as a Sunday on which nobody reports.
        if is_low[0] and (is_low | is_quiet).all():
            return count
    return 0


def _blocks(counts: Counts, window: Window, daily: Array) -> Array:
    """[block, day]: 1 where the block has a value of that day."""
    days = np.flatnonzero(~np.isnan(daily))
    days = days[days >= LEAD_IN_WEEKS * WEEK]
    if counts.is_daily:
        weeks, rest = np.divmod(days.max(initial=0) - days, WEEK)
        block = -2 * weeks - (rest >= BLOCK_DAYS[0])
    else:
        block = (days - window.day_of(counts.daily.index[0].date())) // WEEK
    blocks = np.zeros((len(np.unique(block)), window.days))
    blocks[np.unique(block, return_inverse=True)[1], days] = 1
    return blocks
