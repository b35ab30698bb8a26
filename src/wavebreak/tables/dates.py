"""Dates in their usual spellings."""

import datetime
import re
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from wavebreak.tables.cells import CellError, Column, quoted

_TIME = re.compile(
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?|([12]\d{3})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WEEK = re.compile(r"(\d{4})[- ]?k?w ?(\d\d?)")
_WEEKDAY = r"(?:[^\W\d]+\.?,? )??"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_MONTH = r"(?P<month>[^\W\d]{3,9})\.?"
_NAMED_MONTH = (
    re.compile(rf"{_WEEKDAY}{_DAY}[- /]?{_MONTH},?[- /]?(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_WEEKDAY}{_MONTH}[- ]{_DAY},?[- ](?P<year>\d{{4}})"),
    re.compile(rf"(?P<year>\d{{4}})[- ]{_MONTH}[- ]{_DAY}"),
)
# English, German, French and Dutch.
_MONTH_NAMES = (
    "january januar janvier januari jänner",
    "february februar février februari",
    "march märz mrz mars maart mrt",
    "april avril",
    "may mai mei",
    "june juni juin",
    "july juli juillet",
    "august août augustus",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_DAY_ZERO = {"excel": datetime.date(1899, 12, 30), "excel1904": datetime.date(1904, 1, 1)}


def parse_dates(
    column: Column, date_format: str | None, day_first_elsewhere: Callable[[], bool | None]
) -> NDArray[np.datetime64]:
    """A column's dates. Without a format its own cells decide, and then the rest of the table."""
    texts, places = column.distinct
    day_first = True if date_format else _choose_order(column, day_first_elsewhere)
    days = []
    for place, text in enumerate(texts):
        try:
            days.append(_by_format(text, date_format) if date_format else _read(text, day_first))
        except (ValueError, OverflowError, re.error):
            raise _not_a_date(column.first_row(place), text, date_format) from None
    return np.array(days, dtype="datetime64[D]")[places]


def looks_like_date(text: str) -> bool:
    """Whether a text is spelled like a date, even one that the calendar lacks."""
    plain = _plain(text)
    return any(form.fullmatch(plain) for form in (_YEAR_FIRST, _YEAR_LAST, _WEEK, *_NAMED_MONTH))


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """The order of day and month, from the first date that shows it."""
    for text in texts:
        if found := _YEAR_LAST.fullmatch(_plain(text)):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                return first > 12
    return None


def _plain(text: str) -> str:
    return _TIME.sub("", " ".join(text[:100].lower().split()))


def _choose_order(column: Column, day_first_elsewhere: Callable[[], bool | None]) -> bool:
    texts = column.distinct[0]
    # Dates with points have the day first wherever they are used.
    unclear = {
        place: found
        for place, text in enumerate(texts)
        if (found := _YEAR_LAST.fullmatch(_plain(text))) and found[2] != "."
    }
    if not unclear:
        return True
    short = [found for found in unclear.values() if len(found[4]) == 2]
    if short and len({found[4] for found in short}) >= len(
        {(found[1], found[3]) for found in short}
    ):
        raise _ambiguous(column, min(unclear), "the year may come first or last", "y")
    day_first = day_comes_first(texts)
    if day_first is None:
        day_first = day_first_elsewhere()
    if day_first is not None:
        return day_first
    for place, found in unclear.items():
        if int(found[1]) != int(found[3]) and int(found[1]) <= 12:
            raise _ambiguous(column, place, "the day or the month may come first", "Y")
    return True


def _ambiguous(column: Column, place: int, why: str, year: str) -> CellError:
    text = column.distinct[0][place]
    mark = "/" if "/" in text else "-"
    year = year if re.search(r"\d{4}", text) else "y"
    first, second = (mark.join(("%" + a, "%" + b, "%" + year)) for a, b in ("dm", "md"))
    return CellError(
        column.first_row(place),
        f"The date {quoted(text)} is ambiguous: {why}.",
        f'Name the order, such as `date_format = "{first}"` or `date_format = "{second}"`.',
    )


def _read(text: str, day_first: bool) -> datetime.date:
    plain = _plain(text)
    if found := _YEAR_FIRST.fullmatch(plain):
        return datetime.date(*(int(part) for part in found.groups() if part))
    if found := _YEAR_LAST.fullmatch(plain):
        day, month = (1, 3) if day_first or found[2] == "." else (3, 1)
        return datetime.date(_year(found[4]), int(found[month]), int(found[day]))
    if found := _WEEK.fullmatch(plain):
        return datetime.date.fromisocalendar(int(found[1]), int(found[2]), 1)
    for form in _NAMED_MONTH:
        if found := form.fullmatch(plain):
            return datetime.date(
                _year(found["year"]), month_number(found["month"]), int(found["day"])
            )
    raise ValueError(text)


def _by_format(text: str, date_format: str) -> datetime.date:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and not date_format.startswith("%Y-%d"):
        # Cells that a spreadsheet stored as dates arrive like this, whatever the others are.
        return datetime.date.fromisoformat(text)
    if date_format in _DAY_ZERO:
        return _DAY_ZERO[date_format] + datetime.timedelta(days=int(float(text.replace(",", "."))))
    try:
        return datetime.datetime.strptime(text, date_format).date()
    except ValueError:
        return datetime.datetime.strptime(_plain(text), date_format).date()


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)


def month_number(name: str) -> int:
    """The month that a name in lower case stands for, or 0."""
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 else 0


def _not_a_date(row: int, text: str, date_format: str | None) -> CellError:
    leave_out = "leave the row out with `drop`, `first_row` or `last_row`."
    if not text:
        return CellError(row, "The date is missing.", f"Fill it in, or {leave_out}")
    if date_format:
        cause = f"{quoted(text)} is not a date of the form {quoted(date_format)}."
        return CellError(row, cause, f"Correct it or `date_format`, or {leave_out}")
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        mend = 'If it is a spreadsheet\'s day number, set `date_format = "excel"`.'
    else:
        mend = f"Write it like 2021-03-31, name its spelling with `date_format`, or {leave_out}"
    return CellError(row, f"{quoted(text)} is not a date.", mend)
