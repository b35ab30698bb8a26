"""Durations as the literature gives them: a number of days, or a distribution."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from wavebreak.model import limits
from wavebreak.model.expressions.formula import Formula, Role
from wavebreak.model.sections.base import Value, tagged_union

AnyDays = Annotated[Formula, Role("number", 0)]
StageDays = Annotated[Formula, Role("number", 0, limits.STAGE_DAYS)]
NO_SPREAD = "Give an sd above 0, or write a fixed duration as a plain number of days."


class Distribution(Value):
    """Days that differ at random between infections."""

    distribution: Literal["gamma", "lognormal", "weibull", "geometric"]
    """Its family. A geometric duration is 1, 2, 3 … days."""
    mean: AnyDays | None = None
    """The mean in days."""
    median: AnyDays | None = None
    """The median in days, in place of the mean."""
    sd: AnyDays | None = None
    """The standard deviation in days. A geometric duration has none to choose."""

    @model_validator(mode="after")
    def _is_determined(self) -> Self:
        if (self.mean is None) == (self.median is None):
            raise ValueError("a distribution has one centre. Give either mean or median.")
        if self.distribution == "geometric":
            if self.sd:
                raise ValueError("a geometric duration has no spread to choose. Take out 'sd'.")
        elif self.sd is None or self.sd.written == 0:
            raise ValueError(f"a {self.distribution} distribution needs a spread. {NO_SPREAD}")
        return self

    @property
    def centre(self) -> Formula:
        centre = self.mean or self.median
        assert centre is not None
        return centre


def _form(value: Any) -> str:
    is_drawn = isinstance(value, dict) and value.keys() & Distribution.model_fields.keys()
    return "distribution" if is_drawn else "days"


StageDuration: Any = tagged_union(_form, days=StageDays, distribution=Distribution)
AnyDuration: Any = tagged_union(_form, days=AnyDays, distribution=Distribution)
Duration = Formula | Distribution
