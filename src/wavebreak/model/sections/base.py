"""What all sections of the model file have in common."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from wavebreak.model import limits
from wavebreak.model.expressions.parser import NEVER_NAMES

SUM_TOLERANCE = 1e-4


class Value(BaseModel):
    """A table of keys that a change replaces as a whole."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_default=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class Section(Value):
    """A table of keys that a change is merged into, key by key."""


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("a date is expected. Write it like 2021-04-06.")
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _identifier(name: str) -> str:
    if name in NEVER_NAMES:
        raise ValueError(f"'{name}' is a reserved word of conditions. Call it '{name}_' instead.")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError(
            f"'{name}' cannot be used as a name. Use at most 64 of the letters A to Z, digits and "
            "_, and start with a letter; a title for readers goes under [labels]."
        )
    return name


def sums_to_one(shares: dict[Any, float]) -> dict[Any, float]:
    total = sum(shares.values())
    if abs(total - 1) > SUM_TOLERANCE:
        raise ValueError(f"the shares sum to {total:.6g}. Make them sum to 1.")
    return shares


def refuse_shared_keys(movers: Mapping[str, Any]) -> None:
    """Of two that move the same key, one would have no effect."""
    moved_by: dict[str, str] = {}
    for name, mover in movers.items():
        for key in mover.key:
            if moved_by.setdefault(key, name) != name:
                raise ValueError(
                    f"'{moved_by[key]}' and '{name}' both move '{key}'. Keep one of them."
                )


def _certain(value: Any) -> Any:
    return {value: 1.0} if isinstance(value, int) else value


def as_written(default: object) -> Any:
    """A default in the form that it has in a model file. Validation gives it its type."""
    return default


def is_table(value: Any) -> bool:
    if isinstance(value, dict):
        return "file" in value or "rows" in value
    return not isinstance(value, str | int | float)


def tagged_union(choose: Any, **forms: Any) -> Any:
    """A union whose form `choose` picks, so that an error speaks of that form alone."""
    first, *others = (Annotated[form, Tag(f"<{tag}>")] for tag, form in forms.items())
    union: Any = first
    for other in others:
        union |= other
    return Annotated[union, Discriminator(lambda value: f"<{choose(value)}>")]


Date = Annotated[
    datetime.date,
    BeforeValidator(_not_a_number),
    Field(ge=datetime.date(1800, 1, 1), le=datetime.date(2200, 1, 1)),
]
Identifier = Annotated[str, AfterValidator(_identifier)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Days = Annotated[int, Field(ge=0, le=limits.STAGE_DAYS)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Delay = Annotated[dict[Days, Fraction], BeforeValidator(_certain), AfterValidator(sums_to_one)]


class Period(Section):
    start: Date | None = None
    """The first day on which this applies."""
    end: Date | None = None
    """The last day on which this applies."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"the end, {self.end}, is before the start. Swap or correct them.")
        return self

    def covers(self, date: datetime.date) -> bool:
        return (self.start or date) <= date <= (self.end or date)
