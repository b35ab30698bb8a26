"""What the `holidays` package knows of a country's weekends, holidays and school vacations."""

import datetime
import warnings
from dataclasses import dataclass

import holidays

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# With fewer days in a year, the package lists single days off and not the vacations.
LEAST_VACATION_DAYS = 40


@dataclass(frozen=True)
class DaysOff:
    weekend: tuple[str, ...] = ("Sat", "Sun")
    has_public_holidays: bool = False
    school_calendar: str | None = None  # The subdivision whose vacations stand for all.


def days_off(code: str, start: datetime.date, end: datetime.date) -> DaysOff:
    years = range(start.year, end.year + 1)
    if code not in holidays.list_supported_countries():
        return DaysOff()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some calendars warn of years that they lack.
        public = holidays.country_holidays(code, years=years)
        week = [start + datetime.timedelta(day) for day in range(7)]
        weekend = sorted(day.weekday() for day in week if public.is_weekend(day))
        has_school = "school" in public.supported_categories
        return DaysOff(
            tuple(WEEKDAYS[day] for day in weekend),
            {day.year for day in public} >= set(years),
            _typical_calendar(code, public.subdivisions, years) if has_school else None,
        )


def _typical_calendar(code: str, subdivisions: tuple[str, ...], years: range) -> str | None:
    """The one that differs from the others on the fewest days of the first year."""
    calendars = {}
    for one in subdivisions:
        days = holidays.country_holidays(code, one, years=years, categories="school")
        by_year = [{day for day in days if day.year == year} for year in years]
        if len(by_year[0]) >= LEAST_VACATION_DAYS and all(by_year):
            calendars[one] = by_year[0]
    return min(
        calendars,
        key=lambda one: sum(len(calendars[one] ^ other) for other in calendars.values()),
        default=None,
    )
