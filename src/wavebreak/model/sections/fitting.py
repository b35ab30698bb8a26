"""The sections on observed series, and on what a fit estimates."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wavebreak.model import limits
from wavebreak.model.sections.base import (
    Names,
    Period,
    Section,
    Value,
    as_written,
    refuse_shared_keys,
)
from wavebreak.tables import SeriesSource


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
    delay_days: Annotated[float, Field(ge=0, le=365)] = 0.0
    """The mean time from an event to its report. Fits and their errors delay the runs by it."""
    delay_sd: Annotated[float, Field(ge=0, le=365)] = 0.0
    """The standard deviation of that time, which then has a gamma distribution."""
    noise: Annotated[float, Field(ge=0.001, le=3)] = 0.1
    """In a fit of members: the relative error of a week's report, beyond the chance in counts."""
    lasting_noise: Annotated[float, Field(ge=0, le=3)] = 0.1
    """In a fit of members: a further relative error, which neighbouring weeks share."""
    lasting_days: Annotated[float, Field(ge=1, le=3650)] = 28.0
    """The days over which the correlation of the lasting noise falls to 37%."""

    @model_validator(mode="after")
    def _has_a_delay_to_spread(self) -> Self:
        if self.delay_sd and not self.delay_days:
            raise ValueError("'delay_sd' spreads a delay, and there is none. Give 'delay_days'.")
        return self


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
    parameters: Annotated[dict[str, FreeParameter], Field(max_length=limits.UNKNOWNS)] = {}
    """The free parameters by name."""
    runs: Annotated[int, Field(ge=1, le=limits.RUNS)] = 4
    """Runs averaged at each point."""
    stages: Annotated[list[FitStage], Field(min_length=1)] = as_written(
        [{"people_share": 0.25}, {}]
    )
    """The searches, from coarse to fine. Each starts where the last one ended."""
    rounds: Annotated[int, Field(ge=3, le=100)] = 4
    """In a fit of members: the rounds over all dates, which follow those over the early ones."""
    round_runs: Annotated[int, Field(ge=1, le=limits.RUNS)] | None = None
    """In a fit of members: the runs in each round. By default, as many as there are members."""

    @model_validator(mode="after")
    def _each_key_once(self) -> Self:
        refuse_shared_keys(self.parameters)
        return self
