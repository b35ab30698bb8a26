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
    SUM_TOLERANCE,
    Days,
    Identifier,
    Names,
    Period,
    Section,
    Seed,
    Value,
    as_written,
)
from wavebreak.model.sections.durations import AnyDuration, StageDuration
from wavebreak.model.sections.effects import Treatment
from wavebreak.tables import SeriesSource, TableSource

MOST_DAYS_AGO = 36_500  # With the longest period, days still fit into 16 bits.
DaysAgo = Annotated[int, Field(ge=1, le=MOST_DAYS_AGO)]
StartingShare = Annotated[Formula, Role("number", 0, 1, personal=False, changing=False)]
StartingCount = Annotated[Formula, Role("number", 0, personal=False, changing=False)]
FixedMultiplier = Annotated[Formula, Role("number", 0, 1000, changing=False)]
CurveFactor = Annotated[Formula, Role("number", 0, 1000, personal=False, changing=False)]
RiseDays = Annotated[Formula, Role("number", 0, limits.STAGE_DAYS, personal=False, changing=False)]
LOWEST_DISPERSION = 0.01
Dispersion = Annotated[Formula, Role("number", LOWEST_DISPERSION, personal=False, changing=False)]


class Stage(Section):
    days: StageDuration | None = None
    """The time in this stage: days, or a distribution. Without it, `transitions` gives it."""
    next: str | None = None
    """Where those go who take no branch: a stage, "recovered", "dead", or "end" (of this stage
    alone)."""
    branches: dict[str, Probability] = {}
    """The probability of going to another stage or ending, read at infection."""
    days_to: dict[str, StageDuration] = {}
    """Another time in this stage for those who go to a certain stage or ending."""
    infectiousness: FixedMultiplier = as_written(0.0)
    """A factor on all infection probabilities. The highest of a person's stages counts."""
    curve: Annotated[list[CurveFactor], Field(max_length=limits.STAGE_DAYS)] = []
    """A factor on `infectiousness` for each day in this stage. The last holds on."""
    symptoms: bool = False
    """Whether people in this stage are symptomatic."""
    contacts: bool = True
    """False takes away all contacts."""
    also_starts: Names = ()
    """Stages that begin with this one and run beside it."""
    beds_per_100k: RatePer100k | None = None
    """Places in this stage."""
    without_bed: str = "dead"
    """Where those go for whom there is no place: a later stage, "recovered" or "dead"."""
    risk: Multiplier | None = None
    """A factor on the probability of moving into this stage, read at infection."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.days is None and (self.next or self.branches or self.days_to):
            raise ValueError("the time in this stage is missing. Add 'days'.")
        if self.days is not None and self.next is None:
            raise ValueError('nothing follows this stage. Add next = "recovered", or a stage.')
        if self.next in self.branches:
            raise ValueError(
                f"'{self.next}' is a branch and also next, which takes the rest. "
                "Take it out of branches."
            )
        for name in sorted(self.days_to.keys() - set(self.ways)):
            raise ValueError(
                f"days_to names '{name}', but nobody goes there from here. "
                f"Name one of {', '.join(self.ways)}."
            )
        total = sum(one.written for one in self.branches.values() if type(one.written) is float)
        if total > 1 + SUM_TOLERANCE:
            raise ValueError(f"the branches sum to {total:.6g}. Keep them within 1.")
        if self.curve and "infectiousness" not in self.model_fields_set:
            raise ValueError("the curve has nothing to scale. Add infectiousness = 1.")
        if self.without_bed != "dead" and not self.beds_per_100k:
            raise ValueError("without_bed needs a number of beds. Add beds_per_100k.")
        return self

    @property
    def ways(self) -> tuple[str, ...]:
        """The branches, and last `next`. A stage of the table has none."""
        return (*self.branches, self.next) if self.next else ()


class Waning(Value):
    peak: StartingShare
    """The highest level of immunity."""
    rise_days: RiseDays = as_written(0.0)
    """Days until the peak. The level rises with the cube of the time."""
    decline_per_day: StartingShare = as_written(0.0)
    """The level lost each day after the peak."""


class Disease(Section):
    stages: Annotated[dict[Identifier, Stage], Field(min_length=1, max_length=limits.STAGES)]
    """The stages by name."""
    transitions: TableSource | None = None
    """For stages without `days`: a table of `from`, `to`, `days`, `probability` and optionally
    `age`. `to` is a stage, "end" (of this stage alone), "recovered" (ends all stages) or "dead"."""
    first_stage: str | None = None
    """The stage entered at infection. By default the first that is listed."""
    r0: OverallMultiplier | None = None
    """Scales all infection probabilities, so that a typical case infects so many in a fully
    susceptible population with no policy, reaction or season."""
    dispersion: Dispersion | None = None
    """The shape k of a gamma factor, with mean 1, on each infection's infectiousness."""
    susceptibility: Probability = as_written(1.0)
    """A factor on all infection probabilities, read for the receiver."""
    immunity_days: AnyDuration | None = None
    """Days from infection until full immunity ends, or a distribution. By default it never does."""
    waning: Waning | None = None
    """A level of immunity that rises and falls, in place of full immunity."""
    peak_day: Annotated[int, Field(ge=0, le=366)] = 0
    """The day of the year on which the season favours transmission most."""
    treatments: dict[Identifier, Treatment] = {}
    """What is given after exposure or during illness, such as immunoglobulin and antivirals."""
    expected: Names = ()
    """Outcomes whose expected counts are recorded too: "deaths", stages, and their new entries."""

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
