"""Finds the series of cases, admissions and deaths in a table as it was published."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from wavebreak.errors import InputError, suggest
from wavebreak.notices import Notice, collected, say
from wavebreak.tables import SeriesSource, Table, TableSource, read_series, read_table
from wavebreak.tables.dating import dates_of_rows
from wavebreak.tables.periods import period_by_spacing

# In the order in which they serve to find the first infections.
HEADINGS = {
    "cases": ("cases", "confirmed", "confirmed_cases"),
    "admissions": ("admissions", "hospital_admissions", "hospitalisations", "hospitalizations"),
    "deaths": ("deaths",),
}
FORMS = {
    "new": ("{}", "new_{}", "{}_new", "daily_{}", "weekly_{}"),
    "cumulative": ("{}_cumulative", "cumulative_{}", "total_{}", "{}_total"),
}
DATES = (
    "date",
    "day",
    "date_reported",
    "week_start",
    "week_end",
    "week_ending",
    "iso_week",
    "week",
)
FIRST_DAYS = 56  # How a table is read is decided from these alone, so later rows cannot change it.
LONG_RISE = 20  # New counts hardly ever go so many rows without a fall.
HOW_TO_SET = "Give such an option to `wavebreak new` as --read KEY=VALUE."


@dataclass(frozen=True)
class Reported:
    """One series: the options by which a model reads it, and its count on each day."""

    options: dict[str, Any]
    daily: pd.Series
    period: str


def read_surveillance(file: Path, given: Mapping[str, Any]) -> dict[str, Reported]:
    """`given` holds options of the table or its series, which take the place of what is found."""
    for key in given.keys() - (known := SeriesSource.model_fields.keys() - {"file", "rows"}):
        raise InputError(f"a table has no option '{key}'", suggest(key, known), "--read")
    for key in given.keys() & {"value", "by", "wide"}:
        raise InputError(
            f"'{key}' cannot be set here",
            "Name a column as in --read columns.cases=HEADING, and add up groups with "
            "--read sum_rows=true.",
            "--read",
        )
    try:
        layout = {key: one for key, one in given.items() if key in TableSource.model_fields}
        table = read_table(TableSource(file=str(file), **layout))
        shared = _dating(table, file, given) | dict(given)
        columns = {"cases": {}} if given.get("count_rows") else _count_columns(table)
        found = {name: _read(file, own | shared) for name, own in columns.items()}
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"][:1]))
        raise InputError(fault["msg"], "Correct the option.", "--read", place) from None
    except InputError as error:
        mend = f"{error.mend} {HOW_TO_SET}" if "`" in error.mend else error.mend
        raise InputError(error.cause, mend, error.file, error.place) from None
    for name in [name for name, one in found.items() if one.daily.isna().all()]:
        say(Notice(f"The column of {name} is empty, and is not used.", file.name))
        del found[name]
    if not found:
        raise table.error("The columns of counts are empty.", "Fill in at least one of them.")
    return found


def _dating(table: Table, file: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that say where the dates are, and what they stand for."""
    date: Any = given.get("date") or next(filter(table.has, DATES), None)
    if date == "week" and table.has("year") and "date" not in given:
        date = ["year", "week"]
    if date is None:
        raise table.error(
            f"No column holds the dates. Wavebreak looked for {_listed(DATES)}, "
            f"and found {_listed(table.columns)}.",
            "Rename the column, or name it as in --read date=HEADING.",
        )
    options = {} if date == "date" else {"date": date}
    source = SeriesSource(file=str(file), **(options | dict(given)))
    dating = dates_of_rows(table, [date] if isinstance(date, str) else list(date), source)
    if dating.named or "period" in given or source.count_rows:
        return options
    if (period := period_by_spacing(dating.dates)) != "day":
        options["period"] = period
    if period == "week" and "week_date" not in given:
        if re.search("end", str(date).lower()):
            return options | {"week_date": "last"}
        if (first := pd.Timestamp(dating.dates.min())).weekday():
            text = (
                f"Each date, a {first.day_name()}, is read as the first day of its week. If it is "
                'the last, add week_date = "last" to the targets\' data.'
            )
            say(Notice(text, table.name))
    return options


def _count_columns(table: Table) -> dict[str, dict[str, Any]]:
    found = {}
    for name, headings in HEADINGS.items():
        choices = [
            {"value": column, "kind": kind}
            for kind, forms in FORMS.items()
            for heading in headings
            for form in forms
            if table.has(column := form.format(heading))
        ]
        if choices:
            found[name] = choices[0]
    if not found:
        raise table.error(
            f"No column holds counts. Wavebreak looked for {_listed(HEADINGS)}, also as in "
            f"'new_cases', 'total_cases' or 'cases_cumulative'. "
            f"It found {_listed(table.columns)}.",
            "Rename a column, or name it as in --read columns.cases=HEADING. If each row is one "
            "case, give --read count_rows=true.",
        )
    return found


def _read(file: Path, options: dict[str, Any]) -> Reported:
    options = options | {"unit": options.get("unit", "real_people")}
    if options["unit"] != "real_people":
        raise InputError("the table must count real people", "Leave out 'unit'.", "--read")
    if "gaps" not in options and not options.get("count_rows"):
        with collected():
            as_it_is = read_series(SeriesSource(file=str(file), gaps="keep", **options))
        options["gaps"] = "zero" if _skips_weekdays(as_it_is["all"]) else "keep"
    source = SeriesSource(file=str(file), **options)
    frame = read_series(source)
    daily, period = frame["all"], frame.attrs["period"]
    if source.kind == "cumulative":  # The first total holds all that came before the table.
        first = pd.DatetimeIndex(daily.index)[int(daily.notna().argmax())]
        days = {"day": 1, "week": 7, "month": first.days_in_month}[period]
        daily = daily[first + pd.Timedelta(days=days) :]
    elif _only_rises(daily):
        text = (
            f"'{source.value}' is read as new counts, but it never falls. If it is a running "
            'total, write the model again with --read kind="cumulative".'
        )
        say(Notice(text, file.name))
    return Reported(options, daily, period)


def _skips_weekdays(daily: pd.Series) -> bool:
    """Whether some weekday never has a report, so that the next report holds its cases."""
    early = daily[daily.first_valid_index() :].iloc[:FIRST_DAYS]
    reported = early.notna().groupby(pd.DatetimeIndex(early.index).day_of_week).any()
    return len(early) >= 14 and bool(reported.any()) and not reported.all()


def _only_rises(daily: pd.Series) -> bool:
    steps = np.diff(daily[daily > 0])
    return (steps > 0).sum() >= LONG_RISE and (steps < 0).sum() <= 0.02 * len(steps)


def _listed(names: Any) -> str:
    return ", ".join(f"'{name}'" for name in list(names)[:30])
