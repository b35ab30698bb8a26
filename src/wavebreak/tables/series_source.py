"""How a table gives values by date, and perhaps by group."""

import datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from wavebreak.tables.source import TableSource


class SeriesSource(TableSource):
    """A series as it is published: by day, week or month, new or cumulative, long or wide."""

    date: str | tuple[str, str] | tuple[str, str, str] = Field(
        default="date",
        description="The column of dates; or the columns of year and week, of year and month, "
        "or of year, month and day.",
    )
    value: str | tuple[str, ...] | None = Field(
        default=None,
        description="The column of values; not needed if only one column can be meant. "
        "With `wide`, the columns to read; by default all.",
    )
    by: tuple[str, ...] = Field(
        default=(),
        description="The trait or traits by which the values differ. Each is read from the "
        "column of its name; `columns` can give a column that name.",
    )
    wide: bool = Field(
        default=False,
        description="The headings are the groups of a trait in `by`; or, in a table with no "
        "column of dates, the headings are the dates.",
    )
    groups: dict[str, str] = Field(
        default_factory=dict,
        description="The file's label for a group = the model's label. "
        "Groups that get the same label are added up.",
    )
    period: Literal["day", "week", "month"] = Field(
        default="day",
        description="The time that one value covers. Dates that name a week or a month imply it.",
    )
    weeks: Literal["iso", "mmwr"] | None = Field(
        default=None,
        description="How weeks are numbered: 'iso', from Monday to Sunday, or 'mmwr', the US "
        "weeks from Sunday to Saturday. By default 'iso', unless the heading says MMWR.",
    )
    week_date: Literal["first", "last"] = Field(
        default="first", description="Whether a weekly date is the first or last day of its week."
    )
    kind: Literal["level", "new", "cumulative"] = Field(
        default="level",
        description="'level' holds on each day of its period. 'new' is a count, spread evenly "
        "over its period. 'cumulative' is a running total, turned into new counts.",
    )
    gaps: Literal["refuse", "zero", "hold", "interpolate", "keep"] = Field(
        default="refuse",
        description="What to do where a date or value is missing: refuse the table, read zero, "
        "hold the last value, interpolate, or keep the day without a value.",
    )
    sum_rows: bool = Field(
        default=False,
        description="Add up the rows that share a date and group, such as those of the sexes.",
    )
    count_rows: bool = Field(
        default=False,
        description="The table is a line list: each row is one case, and a date without rows has "
        "none. `kind` is then 'new', and `unit` by default 'real_people'.",
    )
    scale: float = Field(
        default=1.0, allow_inf_nan=False, description="A factor for each value of the table."
    )
    offset: float = Field(
        default=0.0, allow_inf_nan=False, description="Added to each value after `scale`."
    )
    shift_days: int = Field(
        default=0, ge=-40_000, le=40_000, description="Days added to each date."
    )
    until: datetime.date | None = Field(
        default=None,
        description="The table is read as it stood on this day: without later rows, and without "
        "a week or month that had not ended. A schedule then repeats its last week.",
    )
    unit: Literal["real_people", "simulated_people", "per_100k", "share", "percent"] | None = Field(
        default=None,
        description="What the values count: real or simulated people, people per 100,000, "
        "a share of 1, or per cent.",
    )

    @model_validator(mode="before")
    @classmethod
    def _line_lists_count_people(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("count_rows"):
            return {"kind": "new", "unit": "real_people"} | given
        return given

    @field_validator("by", mode="before")
    @classmethod
    def _accept_one_trait(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if len(set(self.by)) < len(self.by):
            raise ValueError("`by` names a trait twice")
        if isinstance(self.value, tuple) and not (self.wide and self.value):
            raise ValueError("`value` is one column; only with `wide` may it list several")
        if self.week_date == "last" and self.period != "week":
            raise ValueError("`week_date` needs `period = 'week'`")
        if self.count_rows and (self.value or self.wide or self.kind != "new"):
            raise ValueError("`count_rows` reads no values. Take out `value`, `wide` and `kind`")
        return self
