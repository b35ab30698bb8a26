"""The sections on scenarios, and on the experiments that compare them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from wavebreak.model import limits
from wavebreak.model.sections.base import Date, Names, Period, Section, Value, refuse_shared_keys

BASELINE = "baseline"


class Change(Section):
    start: Date | None = None
    """The first day on which the change applies. By default it always has."""
    set: dict[str, Any] = {}
    """New values by key, such as `set."parameters.hygiene" = 0.5`."""
    remove: Names = ()
    """Keys to take out of the model."""


class Scenario(Change):
    include: Names = ()
    """Other scenarios whose changes come first."""
    then: Annotated[list[Change], Field(max_length=limits.CHANGES_PER_SCENARIO)] = []
    """Further changes, each with its own start."""


class Lever(Value):
    key: Annotated[Names, Field(min_length=1)]
    """The key of the model that is varied, or several that move together."""
    values: Annotated[list[bool | int | float | str], Field(min_length=1)] | None = None
    """The values to try."""
    range: tuple[float, float] | None = None
    """In place of `values`: the lowest and the highest."""
    steps: Annotated[int, Field(ge=2, le=1000)] = 5
    """The number of evenly spaced values in the range."""

    @model_validator(mode="after")
    def _values_or_range(self) -> Self:
        if (self.values is None) == (self.range is None):
            raise ValueError("a lever needs values or a range. Give one of the two.")
        return self

    @property
    def settings(self) -> list[Any]:
        if self.range is None:
            return list(self.values or ())
        low, high = self.range
        return [round(low + (high - low) * i / (self.steps - 1), 12) for i in range(self.steps)]


NEEDED_BY_TYPE = {
    "comparison": "scenarios",
    "shapley": "factors",
    "sweep": "levers",
    "frontier": "levers",
}


class Experiment(Period):
    type: Literal["comparison", "shapley", "sweep", "frontier"]
    """What is asked. Outcomes are summed from `start` to `end`, and levers act from `start`."""
    scenarios: Names = ()
    """Comparison: the scenarios."""
    versus: str = BASELINE
    """The scenario that is compared with, and on which factors and levers act."""
    factors: dict[str, str] = {}
    """Shapley: for each factor, the scenario that switches it off."""
    levers: dict[str, Lever] = {}
    """Sweep and frontier: what is varied."""
    candidates: Annotated[int, Field(ge=2, le=limits.SCENARIOS_PER_EXPERIMENT)] = 64
    """Frontier: the most mixes that are tried."""
    outcome: str = "infections"
    """The outcome that is decomposed, or held against cost."""
    by_default: bool = True
    """False leaves it out of a study unless it is named."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        needed = NEEDED_BY_TYPE[self.type]
        if not getattr(self, needed):
            raise ValueError(f"this type of experiment needs {needed}. Add the key '{needed}'.")
        for key in sorted(self.model_fields_set & {*NEEDED_BY_TYPE.values()} - {needed}):
            raise ValueError(f"'{key}' does not apply to type \"{self.type}\". Take it out.")
        if len(self.factors) > limits.SHAPLEY_FACTORS:
            raise ValueError(
                f"{len(self.factors)} factors need {2 ** len(self.factors):,} scenarios, and the "
                f"limit is {limits.SHAPLEY_FACTORS} factors. Join some in one scenario."
            )
        if len(self.scenarios) > limits.SCENARIOS_PER_EXPERIMENT:
            raise ValueError(
                f"it compares {len(self.scenarios):,} scenarios, and the limit is "
                f"{limits.SCENARIOS_PER_EXPERIMENT:,}. Split it into several experiments."
            )
        refuse_shared_keys(self.levers)
        if self.type == "sweep" and len(self.levers) > 2:
            raise ValueError('a sweep varies one or two levers. For more, use type = "frontier".')
        return self
