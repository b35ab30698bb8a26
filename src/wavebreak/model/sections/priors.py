"""The section on what is known of a number before any fit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wavebreak.model.sections.base import Date, Names, Section

Shape = Literal["normal", "lognormal", "gamma", "beta", "uniform"]
OF_ONE_NUMBER = ("distribution", "mean", "range", "bounds")
OF_A_WALK = ("start", "end", "reverts")


class Prior(Section):
    key: Names = ()
    """The number of the model that is uncertain, or several that are tied. By default, the
    parameter that has the prior's name."""
    distribution: Shape | None = None
    """By default `normal`, or `uniform` if there are only `bounds`."""
    mean: float | None = None
    """The mean, which goes with `sd`."""
    sd: Annotated[float, Field(gt=0)] | None = None
    """The standard deviation. With `by` it is that of the factors' logarithms, and with
    `every_days` that of one step of the logarithm."""
    range: tuple[float, float] | None = None
    """The central 95% of the distribution, in place of `mean` and `sd`."""
    bounds: tuple[float, float] | None = None
    """The lowest and highest value. The distribution is cut off there."""
    by: str | None = None
    """A trait. The parameter gets a factor for each of its levels, and the factors average 1."""
    every_days: Annotated[int, Field(ge=1, le=3650)] | None = None
    """The parameter gets a factor that walks at random from 1, with a step every so many days."""
    start: Date | None = None
    """The day of a walk's first step. By default, the model's start."""
    end: Date | None = None
    """The day after which a walk stands still."""
    reverts: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The part of the way back to 1 that a walk takes at each step."""
    fitted: bool = True
    """Whether a fit may learn about it. If not, the members keep the prior."""
    source: str = ""
    """Where the numbers come from, for readers."""

    @property
    def is_family(self) -> bool:
        return self.by is not None or self.every_days is not None

    @property
    def shape(self) -> Shape:
        return self.distribution or ("normal" if self.sd or self.range else "uniform")

    def keys(self, name: str) -> tuple[str, ...]:
        return self.key or (f"parameters.{name}",)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.every_days is None and (stray := self._given(OF_A_WALK)):
            raise ValueError(f"'{stray}' belongs to a walk. Add every_days = 7, or take it out.")
        for name in ("range", "bounds"):
            if (ends := getattr(self, name)) and ends[0] >= ends[1]:
                raise ValueError(f"'{name}' leaves no room. Give the lower end first.")
        if self.is_family:
            self._check_family()
        else:
            self._check_number()
        return self

    def _given(self, names: tuple[str, ...]) -> str | None:
        return next((name for name in names if name in self.model_fields_set), None)

    def _check_family(self) -> None:
        if self.by is not None and self.every_days:
            raise ValueError(
                "'by' and 'every_days' are both given. Make two priors, and multiply their "
                "parameters."
            )
        if stray := self._given(OF_ONE_NUMBER):
            raise ValueError(f"a family of factors has no '{stray}'. Take it out, and give 'sd'.")
        if self.sd is None or self.sd > 3:
            raise ValueError(
                "a family of factors needs an 'sd' of at most 3. About 10% is written sd = 0.1."
            )
        if len(self.key) > 1:
            raise ValueError("a family has one key. Let the other keys read that parameter.")
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"the end, {self.end}, is before the start. Swap or correct them.")

    def _check_number(self) -> None:
        has_moments = self.mean is not None and self.sd is not None
        if self.range and (self.mean is not None or self.sd):
            raise ValueError("'range' is given beside 'mean' or 'sd'. Keep one of the two forms.")
        if not (has_moments or self.range):
            if self.mean is not None or self.sd or self.shape != "uniform" or not self.bounds:
                raise ValueError(
                    "the prior is not whole. Give both 'mean' and 'sd', or a 95% 'range', or "
                    "'bounds' alone."
                )
            return
        ends = self.range or (self.mean or 0.0,) * 2
        if self.shape in ("lognormal", "gamma") and ends[0] <= 0:
            raise ValueError(
                f"a {self.shape} distribution lies above 0. Give numbers above 0, or another "
                "'distribution'."
            )
        if self.shape == "beta":
            if not 0 < ends[0] <= ends[1] < 1:
                raise ValueError(
                    "a beta distribution lies between 0 and 1. Give numbers between them (25% is "
                    "0.25), or another 'distribution'."
                )
            if self.sd and self.sd >= (widest := (ends[0] * (1 - ends[0])) ** 0.5):
                raise ValueError(
                    f"no beta distribution with this mean is so wide. Give an 'sd' below "
                    f"{widest * 0.995:.3g}."
                )
