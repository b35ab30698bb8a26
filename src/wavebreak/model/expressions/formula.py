"""Schedules and conditions as they are written in the model file."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, GetCoreSchemaHandler, StrictBool
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import CoreSchema, core_schema

from wavebreak.errors import InputError
from wavebreak.model.expressions.nodes import Node
from wavebreak.model.sections.base import Date, Value, is_table, tagged_union
from wavebreak.tables import SeriesSource, TableSource


class Steps(Value):
    """A value that changes on given dates."""

    steps: Annotated[dict[Date, StrictBool | float | str], Field(min_length=1)]
    """Each value holds from its date until the next."""


class Ramp(Value):
    """A value that moves evenly between given dates."""

    ramp: Annotated[dict[Date, float | str], Field(min_length=1)]
    """Values by date. The first and last hold before and after."""


NumbersByLevel: Any = tagged_union(
    lambda value: "table" if is_table(value) else "numbers",
    numbers=Annotated[dict[str, float], Field(min_length=1)],
    table=TableSource,
)


class ByTrait(Value):
    """A number that differs between people."""

    by: str
    """The trait, or any other name that a condition can read."""
    values: NumbersByLevel
    """The number for each level, or for each band such as "0-9" and "80+". Or a table of two
    columns: the trait, and the numbers."""
    otherwise: float | None = None
    """The number for everyone else."""


class Series(SeriesSource):
    """A value that is read from a table by date, and by at most one trait."""

    beyond: Literal["refuse", "hold", "zero"] = Field(
        "refuse", description="What holds before the first date and after the last."
    )


class Holidays(Value):
    """1 on days off and 0 on other days."""

    holidays: str | None = None
    """A country code of the `holidays` package."""
    category: str = "school"
    """That package's category, such as "school" or "public"."""
    by: str | None = None
    """The trait whose levels are the country's subdivisions."""
    subdivisions: dict[str, str] = {}
    """The package's subdivision for a level that is named otherwise, or for "all"."""
    periods: TableSource | None = None
    """A table of `start`, `end`, and optionally the trait and `value` (0 takes days away)."""


class Case(Value):
    who: "Written"
    """The condition."""
    value: "Written"
    """The value for those who meet it."""


class Cases(Value):
    """The value of the first case that applies."""

    cases: Annotated[list[Case], Field(max_length=32)]
    """Pairs of `who` and `value`."""
    otherwise: "Written" = 0.0
    """The value for everyone else."""


def _form(value: Any) -> str:
    if isinstance(value, dict):
        for key in ("steps", "ramp", "cases", "values", "holidays"):
            if key in value:
                return key
        return "holidays" if "periods" in value else "series"
    if callable(value):
        return "function"
    return {bool: "truth", str: "expression"}.get(type(value), "number")


Written: Any = tagged_union(
    _form,
    truth=bool,
    number=float,
    expression=str,
    steps=Steps,
    ramp=Ramp,
    values=ByTrait,
    cases=Cases,
    holidays=Holidays,
    series=Series,
    function=Annotated[Callable[[Any], Any], SkipJsonSchema()],
)


@dataclass(frozen=True)
class Role:
    """What a key of the model file expects of the formula written there."""

    kind: Literal["truth", "number", "any"]
    low: float = -math.inf
    high: float = math.inf
    personal: bool = True  # May differ between people.
    changing: bool = True  # May read the date and health.
    meetings: bool = False  # May read who is present today.
    # What a series with a unit is converted to.
    unit: Literal["share", "per_100k", "real_people"] = "share"
    instead: str = ""  # Where to write what changes, if this key cannot.

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(
            lambda written: Formula(written, self), handler.generate_schema(Written)
        )


class Formula:
    """A schedule or a condition. Binding gives it its tree and its place in the file."""

    node: Node
    file: str
    place: str

    def __init__(self, written: Any, role: Role) -> None:
        self.written = written
        self.role = role

    def error(self, cause: str, mend: str) -> InputError:
        return InputError(cause, mend, self.file, self.place)

    def check_range(self, lowest: float, highest: float, when: str = "") -> None:
        low, high = self.role.low, self.role.high
        if not (low <= lowest and highest <= high):
            allowed = f"between {low:g} and {high:g}" if math.isfinite(high) else f"{low:g} or more"
            wrong = highest if low <= lowest else lowest
            hint = " A share of 25% is written 0.25." if high == 1 and 1 < wrong <= 100 else ""
            raise self.error(f"the value is {wrong:g}{when}", f"It must be {allowed}.{hint}")


Anything = Annotated[Formula, Role("any", meetings=True)]
Condition = Annotated[Formula, Role("truth")]
MeetingCondition = Annotated[Formula, Role("truth", meetings=True)]
FixedCondition = Annotated[Formula, Role("truth", changing=False)]
Priority = Annotated[
    Formula,
    Role("truth", changing=False, instead="For a ring or campaign, give a vaccine this `who`."),
]
FixedProbability = Annotated[Formula, Role("number", 0, 1, changing=False)]
FixedValue = Annotated[Formula, Role("any", changing=False)]
Probability = Annotated[Formula, Role("number", 0, 1)]
Multiplier = Annotated[Formula, Role("number", 0, 1000)]
DayCount = Annotated[Formula, Role("number", 0)]
OverallShare = Annotated[Formula, Role("number", 0, 1, personal=False)]
OverallMultiplier = Annotated[Formula, Role("number", 0, 1000, personal=False)]
RatePer100k = Annotated[Formula, Role("number", 0, 100_000, personal=False, unit="per_100k")]
