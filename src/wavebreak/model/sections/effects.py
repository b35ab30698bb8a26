"""What vaccines and treatments do to an infection."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wavebreak.model.expressions.formula import Condition, DayCount, Probability
from wavebreak.model.sections.base import Days, Period, Section, as_written
from wavebreak.model.sections.durations import StageDays

INFECTION, TRANSMISSION = "infection", "transmission"  # Keys of a protection, beside the stages.


class AfterExposure(Section):
    within_days: DayCount | None = None
    """It acts until so many days after the day of infection. By default there is no limit."""
    prevents: Probability | None = None
    """The share of infections that end that evening. These people count as recovered."""
    shortens_days: StageDays | None = None
    """The stages that the person is in end so much sooner."""
    protection: dict[str, Probability] = {}
    """The share by which it lowers `transmission`, and the chance of going on to a stage, by its
    name, or of being `dead`."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.prevents or self.shortens_days or self.protection):
            raise ValueError("it has no effect. Add prevents, shortens_days or protection.")
        return self


class Treatment(AfterExposure, Period):
    who: Condition
    """Those who may be treated this evening, such as "days_since_traced == 0"."""
    probability: Probability = as_written(1.0)
    """The probability that they are, drawn daily."""
    gap_days: Annotated[Days, Field(ge=1)] = 28
    """The least number of days until someone has this treatment again."""


class VaccineEffects(Period):
    protection: dict[str, Probability] = {}
    """The share by which it lowers the risk of `infection` in a contact, the `transmission` by
    someone who is infected all the same, and their chance of going on to a stage, by its name, or
    of being `dead`."""
    protection_after_days: DayCount = as_written(1.0)
    """Days from the dose until `protection` holds, at least 1. Until then, the dose before does."""
    after_exposure: AfterExposure | None = None
    """What a dose does for someone who is infected already."""
