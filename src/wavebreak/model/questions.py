"""The sections on what is asked of a model: scenarios, experiments, targets and the fit."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from wavebreak.model import limits
from wavebreak.model.section import Date, Names, Period, Section, Value, as_written
from wavebreak.tables import SeriesSource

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


def _refuse_shared_keys(movers: "Mapping[str, Lever | FreeParameter]") -> None:
    """Of two that move the same key, one would have no effect."""
    moved_by: dict[str, str] = {}
    for name, mover in movers.items():
        for key in mover.key:
            if moved_by.setdefault(key, name) != name:
                raise ValueError(
                    f"'{moved_by[key]}' and '{name}' both move '{key}'. Keep one of them."
                )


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
        _refuse_shared_keys(self.levers)
        if self.type == "sweep" and len(self.levers) > 2:
            raise ValueError('a sweep varies one or two levers. For more, use type = "frontier".')
        return self


class Target(Period):
    outcome: str
    """The simulated outcome that was observed."""
    data: SeriesSource
    """The observed series, by at most one trait. Gaps are skipped. It needs a `unit` if the
    outcome counts people."""
    weight: Annotated[float, Field(ge=0)] = 1.0
    """Its weight in a fit, which groups share by population. With 0 it is only shown."""
    transform: Literal["none", "log", "sqrt"] = "none"
    """What is applied to both sides after smoothing. Counts are per 100,000 a day."""
    floor: Annotated[float, Field(gt=0)] = 0.1
    """What is added before the logarithm is taken."""
    smoothing_days: Annotated[int, Field(ge=1, le=365)] = 1
    """Days in the trailing mean of both sides. Weekly series are compared by week."""


class FreeParameter(Section):
    key: Annotated[Names, Field(min_length=1)]
    """The number of the model that is estimated, or several that are tied."""
    bounds: tuple[float, float]
    """The lowest and highest value allowed."""
    start: float | None = None
    """Where the search starts. By default, at the model's value."""
    at_least: Names = ()
    """Other free parameters that may not exceed this one."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError("the bounds leave no room. Give the lower one first.")
        return self


class FitStage(Value):
    people_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The part of the model's people that is simulated."""
    runs: Annotated[int, Field(ge=1, le=limits.RUNS)] | None = None
    """Fewer runs at each point than `fit.runs`, which then serves the last few steps alone."""
    evaluations: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The most points tried. By default 6 for each parameter, and 20 more."""


class Fit(Section):
    parameters: Annotated[dict[str, FreeParameter], Field(max_length=100)] = {}
    """The free parameters by name."""
    runs: Annotated[int, Field(ge=1, le=limits.RUNS)] = 4
    """Runs averaged at each point."""
    stages: Annotated[list[FitStage], Field(min_length=1)] = as_written(
        [{"people_share": 0.25}, {}]
    )
    """The searches, from coarse to fine. Each starts where the last one ended."""

    @model_validator(mode="after")
    def _each_key_once(self) -> Self:
        _refuse_shared_keys(self.parameters)
        return self
