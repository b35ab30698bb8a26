"""The sections on the pathogen: `[disease]`, `[strains]`, `[events]` and `[initial]`."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wavebreak.model import limits
from wavebreak.model.expressions.formula import (
    Condition,
    FixedCondition,
    FixedProbability,
    Formula,
    Multiplier,
    OverallMultiplier,
    OverallShare,
    Probability,
    RatePer100k,
    Role,
)
from wavebreak.model.sections.base import (
    Days,
    Fraction,
    Identifier,
    Names,
    Period,
    Section,
    Seed,
    Value,
    as_written,
)
from wavebreak.tables import SeriesSource, TableSource

MOST_DAYS_AGO = 36_500  # With the longest period, days still fit into 16 bits.
DaysAgo = Annotated[int, Field(ge=1, le=MOST_DAYS_AGO)]
StartingShare = Annotated[Formula, Role("number", 0, 1, personal=False, changing=False)]
StartingCount = Annotated[Formula, Role("number", 0, personal=False, changing=False)]


class Stage(Section):
    infectiousness: Annotated[float, Field(ge=0, le=1000)] = 0.0
    """A factor on all infection probabilities. The highest of a person's stages counts."""
    symptoms: bool = False
    """Whether people in this stage are symptomatic."""
    contacts: bool = True
    """False takes away all contacts."""
    also_starts: Names = ()
    """Stages that begin with this one and run beside it."""
    beds_per_100k: RatePer100k | None = None
    """Places in this stage. Those for whom there is none die."""
    risk: Multiplier | None = None
    """A factor on the probability of moving into this stage, read at infection."""


class Waning(Value):
    peak: Fraction
    """The highest level of immunity."""
    rise_days: Days = 0
    """Days until the peak. The level rises with the cube of the time."""
    decline_per_day: Fraction = 0.0
    """The level lost each day after the peak."""


class Disease(Section):
    stages: Annotated[dict[Identifier, Stage], Field(min_length=1, max_length=limits.STAGES)]
    """The stages by name."""
    transitions: TableSource
    """A table of `from`, `to`, `days`, `probability` and optionally `age`. `to` is a stage,
    "end" (of this stage alone), "recovered" (ends all stages) or "dead"."""
    first_stage: str | None = None
    """The stage entered at infection. By default the first that is listed."""
    susceptibility: Probability = as_written(1.0)
    """A factor on all infection probabilities, read for the receiver."""
    immunity_days: Annotated[int, Field(ge=0)] | None = None
    """Days from infection until full immunity ends. By default it never does."""
    waning: Waning | None = None
    """A level of immunity that rises and falls, in place of full immunity."""
    peak_day: Annotated[int, Field(ge=0, le=366)] = 0
    """The day of the year on which the season favours transmission most."""

    @model_validator(mode="after")
    def _one_kind_of_immunity(self) -> Self:
        if self.waning and self.immunity_days is not None:
            raise ValueError("immunity is described twice. Keep immunity_days or waning.")
        return self


class Strain(Section):
    transmissibility: OverallMultiplier = as_written(1.0)
    """A factor on all infection probabilities."""
    immune_escape: OverallShare = as_written(0.0)
    """The share of immunity from other strains and from vaccines that does not hold against this
    strain. Its own immunity holds in full."""
    cross_protection: dict[str, OverallShare] = {}
    """By the strain or vaccine that gave an immunity, the share of it that holds against this
    strain. It takes the place of `immune_escape` for those that it names."""


class Event(Period):
    per_100k: RatePer100k
    """People infected each day outside the networks, per 100,000 of the whole population."""
    strain: str | None = None
    """Their strain. By default the first."""
    who: Condition = as_written(True)
    """Those among whom they are drawn."""


def _as_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int) else value


class EarlierGroup(Section):
    share: FixedProbability
    """Their share of all people, or of each age or other group."""
    days_ago: Annotated[tuple[DaysAgo, DaysAgo], BeforeValidator(_as_range), AfterValidator(sorted)]
    """Days before the start: a number, or two between which the dates are spread evenly."""


class InfectedBefore(EarlierGroup):
    strain: str | None = None
    """Their strain. By default the first."""


class VaccinatedBefore(EarlierGroup):
    vaccine: str
    """The latest dose that they had. Each dose before it came `gap_days` earlier."""


class Initial(Section):
    share: StartingShare | None = None
    """The share of the whole population that is infected during the burn-in."""
    real_people: StartingCount | None = None
    """The same as a number of real people."""
    simulated_people: Annotated[int, Field(ge=0)] | None = None
    """The same as a number of simulated people."""
    who: FixedCondition | None = None
    """Those among whom they are drawn. With no share or number, all who meet it."""
    cases: SeriesSource | None = None
    """Recorded cases by date, and by any traits, in real people."""
    split: SeriesSource | None = None
    """The same cases by further traits. Each day's `cases` are split in its proportions."""
    lag_days: Days = 0
    """Days from infection to the date in `cases`."""
    share_known: Probability = as_written(1.0)
    """The share of infections that `cases` holds, by date and by their traits."""
    under_reporting: Annotated[float, Field(ge=1)] = 1.0
    """Without `cases`: true infections for each one that is given."""
    burn_in_days: Annotated[int, Field(ge=1, le=limits.STAGE_DAYS)] = 1
    """Days before the start over which the infections are spread."""
    growth: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    """Without `cases`: the factor from one burn-in day's infections to the next."""
    strains: dict[str, OverallShare] = {}
    """The share of each strain. The first strain takes the rest."""
    immune: FixedProbability = as_written(0.0)
    """Without `cases`: the share infected at any time before the start, burn-in included, and still
    immune. It may differ by age or any trait."""
    infected_before: dict[Identifier, InfectedBefore] = {}
    """Further people who have recovered from an infection, with the time since."""
    vaccinated_before: dict[Identifier, VaccinatedBefore] = {}
    """People who have had a vaccine, with the time since. Nobody is in two of these entries."""
    seed: Seed | None = None
    """Gives all runs the same initial cases. By default each run draws its own."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = ("share", "real_people", "simulated_people", "cases")
        given = [key for key in sources if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} both give the first infections. Keep one.")
        with_cases = {"split", "lag_days", "share_known"}
        without_cases = {"who", "under_reporting", "growth", "immune"}
        for key in sorted(self.model_fields_set & (without_cases if self.cases else with_cases)):
            word = "with" if self.cases else "without"
            raise ValueError(f"'{key}' does not apply {word} 'cases'. Take it out.")
        for name, group in (*self.infected_before.items(), *self.vaccinated_before.items()):
            if group.days_ago[0] < self.burn_in_days:
                raise ValueError(
                    f"'{name}' reaches into the burn-in. Give days_ago of "
                    f"{self.burn_in_days} or more."
                )
        return self
