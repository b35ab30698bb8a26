"""The sections on what people and governments do: policies, reactions, tests and vaccines."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from wavebreak.errors import suggest
from wavebreak.model import limits
from wavebreak.model.expressions.formula import (
    Condition,
    DayCount,
    FixedProbability,
    Formula,
    MeetingCondition,
    Multiplier,
    OverallShare,
    Priority,
    Probability,
    RatePer100k,
    Role,
    Series,
)
from wavebreak.model.sections.base import (
    SUM_TOLERANCE,
    Days,
    Delay,
    Identifier,
    Names,
    Period,
    Section,
    as_written,
)
from wavebreak.model.sections.disease import Waning
from wavebreak.model.sections.effects import VaccineEffects


class Policy(Period):
    networks: Annotated[Names, Field(min_length=1)]
    """The networks, or kinds of network, that it acts on."""
    who: Condition = as_written(True)
    """Those to whom it applies."""
    closed: bool = False
    """True keeps them all away."""
    attend: Condition | None = None
    """Only those who meet this condition still come."""
    multiplier: Multiplier | None = None
    """A factor on random contacts. In groups and pairs it is each member's probability of taking
    part, so that transmission falls with its square."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.model_fields_set & {"closed", "attend", "multiplier"}:
            raise ValueError("the policy does nothing. Add closed, attend or multiplier.")
        return self


class Reaction(Period):
    who: Condition
    """Those who have reason to withdraw today."""
    share: Probability = as_written(1.0)
    """The share of them who do."""
    share_in: dict[str, Probability] = {}
    """Another share for some networks, or kinds of network."""
    compliance: str = "compliance"
    """A trait between 0 and 1. Those with the highest values comply first."""
    stops_tests: bool = True
    """Whether those who withdraw count as absent when rapid tests are handed out."""


class Trigger(Section):
    on: Condition
    """What switches it on, such as "incidence(county) > 100"."""
    by: str | None = None
    """The trait whose levels switch separately."""
    on_days: Annotated[Days, Field(ge=1)] = 1
    """Days in a row for which `on` must hold."""
    off: Condition | None = None
    """What switches it off. By default, that `on` does not hold."""
    off_days: Annotated[Days, Field(ge=1)] = 1
    """Days in a row for which `off` must hold."""


class Tracing(Period):
    who: Condition
    """Those whose contacts are traced this evening, such as "days_since_positive_pcr == 0"."""
    reach: Annotated[dict[str, OverallShare], Field(min_length=1)]
    """The share of contacts that is reached, by network or kind of network."""
    lookback_days: Annotated[int, Field(ge=1, le=28)] = 5
    """The days whose contacts are asked for, today included."""
    delay: Delay = as_written(0)
    """Days until a contact is reached: a number, or shares by number."""
    capacity_per_100k: RatePer100k | None = None
    """Cases that can be traced in a day. The others never are."""


class Channel(Period):
    who: MeetingCondition = as_written(True)
    """Those who have reason to test today."""
    share: Probability = as_written(1.0)
    """The share of people who take part. It is always the same people."""
    compliance: str = "compliance"
    """A trait between 0 and 1. Those with the highest values take part first."""
    gap: DayCount = as_written(1.0)
    """The least number of days since the last rapid test of any channel."""
    probability: Probability = as_written(1.0)
    """The probability of testing on a day when all else holds, drawn daily."""


class RapidTests(Section):
    positive: Probability
    """The probability of a positive result, for the infected and for everyone else."""
    channels: dict[Identifier, Channel] = {}
    """The reasons to test. A test counts for the first that applies."""
    at_random_among: Condition | None = None
    """The channels only fix the day's number of tests, which go at random to these people. Whoever
    is due and draws none stays due, so more tests are used."""
    same_number: bool = False
    """With `at_random_among`: the channels count whoever was due as tested, so they ask for as many
    tests as they would have used themselves."""

    @model_validator(mode="after")
    def _has_tests_at_random(self) -> Self:
        if self.same_number and self.at_random_among is None:
            raise ValueError("'same_number' is about tests at random. Give 'at_random_among' too.")
        return self


class Demand(Period):
    who: MeetingCondition
    """Those who have this reason to ask for a PCR test."""
    probability: Probability = as_written(1.0)
    """The probability that they ask today."""


class Pcr(Section):
    share_known: OverallShare = as_written(0.0)
    """Positive tests taken today, as a share of yesterday's infections."""
    symptomatic_share: OverallShare = as_written(1.0)
    """The part of those tests that goes to symptomatic people."""
    confirmation: Probability = as_written(0.0)
    """The share of positive rapid testers who ask for a PCR test that day."""
    delay: Delay = as_written(1)
    """Days from processing to the result: a number, or shares by number."""
    retest_known_cases: bool = False
    """Whether a known case can be confirmed, and recorded, again."""
    retest_while_waiting: bool = False
    """Whether those who wait for a result can be tested again. The wait then starts anew."""
    demand: dict[Identifier, Demand] = {}
    """Further reasons to ask for a test."""
    supply_per_100k: RatePer100k | None = None
    """Samples that can be taken in a day. Unmet demand lapses."""
    allocation: list[MeetingCondition] = []
    """Who is sampled first, in order. Everyone else follows."""
    capacity_per_100k: RatePer100k | None = None
    """Samples that laboratories can process in a day. The rest wait."""
    processing: list[Condition] = []
    """Whose samples are processed first, in order. Within a rule the oldest go first."""


def _counts_doses(formula: Formula) -> Formula:
    """A table's numbers are taken as they stand, so that they can be those of a group."""
    if isinstance(series := formula.written, Series):
        if series.unit not in (None, "real_people"):
            raise ValueError(
                f"a table in {series.unit} is no count of real doses. Give it as daily_share."
            )
        kind = series.kind if "kind" in series.model_fields_set else "new"
        formula.written = series.model_copy(update={"unit": None, "kind": kind})
    return formula


DoseCount = Annotated[
    Annotated[Formula, Role("number", 0, unit="real_people")], AfterValidator(_counts_doses)
]


class Vaccine(VaccineEffects):
    daily_share: Probability | None = None
    """The share of the whole population that gets this vaccine each day. If it differs by a trait,
    the share of each group. Doses from a table, or from the vaccine's `start`, count also before
    the burn-in, each on its own date."""
    daily_doses: DoseCount | None = None
    """The same as a number of real doses, in all or for each group."""
    who: Condition | None = None
    """Only those who meet this condition today get a dose, such as "days_since_traced <= 3". With
    neither `daily_share` nor `daily_doses`, all of them do."""
    uptake: Probability = as_written(1.0)
    """The share of those who are offered this vaccine that take it, refusers aside. It is always
    the same people."""
    keep_unused: bool = False
    """True keeps the doses that nobody can take on their day for later. Otherwise they lapse."""
    dose: Annotated[int, Field(ge=1, le=20)] = 1
    """Which of a person's doses this is."""
    follows: Names = ()
    """The vaccines of which the dose before must be one. By default any will do."""
    gap_days: Days = 0
    """The least number of days since the dose before."""
    immune_after: dict[Days, Probability] = {}
    """The share who become fully immune, by days since the dose. The rest never do."""
    waning: Waning | None = None
    """A level of immunity that rises and falls after the dose."""

    @model_validator(mode="after")
    def _at_most_everyone(self) -> Self:
        shares = (one.written for one in self.immune_after.values())
        if (total := sum(one for one in shares if isinstance(one, float))) > 1 + SUM_TOLERANCE:
            raise ValueError(f"the shares in immune_after sum to {total:g}. Keep them within 1.")
        return self

    @model_validator(mode="after")
    def _one_supply(self) -> Self:
        if self.daily_share and self.daily_doses:
            raise ValueError("daily_share and daily_doses both give the supply. Keep one.")
        return self

    @property
    def supply(self) -> Formula | None:
        return self.daily_share or self.daily_doses


class Vaccination(Section):
    vaccines: Annotated[dict[Identifier, Vaccine], Field(max_length=limits.VACCINES)] = {}
    """The vaccines and doses by name."""
    priority: list[Priority] = []
    """Priority groups from first to last. Everyone else follows."""
    refusers: FixedProbability = as_written(0.0)
    """The share of people, or of each group, who are never vaccinated. They are drawn at random."""

    @model_validator(mode="after")
    def _doses_follow_in_order(self) -> Self:
        for name, vaccine in self.vaccines.items():
            for earlier in vaccine.follows:
                if earlier not in self.vaccines:
                    mend = suggest(earlier, self.vaccines.keys() - {name})
                    raise ValueError(f"'{name}' follows '{earlier}', which is no vaccine. {mend}")
                if earlier == name:
                    raise ValueError(f"'{name}' follows itself. Name the vaccine before it.")
                if (dose := self.vaccines[earlier].dose) != vaccine.dose - 1:
                    raise ValueError(
                        f"'{name}' is dose {vaccine.dose}, but follows '{earlier}', which is dose "
                        f"{dose}. Give '{name}' dose = {dose + 1}."
                    )
        return self
