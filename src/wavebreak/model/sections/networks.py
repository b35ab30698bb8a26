"""The `[networks]` section: who meets whom, and when."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wavebreak.model import limits
from wavebreak.model.expressions.formula import Condition, FixedCondition, OverallShare, Probability
from wavebreak.model.sections.base import (
    Fraction,
    Identifier,
    Names,
    Section,
    Value,
    as_written,
    is_table,
    sums_to_one,
    tagged_union,
)
from wavebreak.tables import TableSource

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
ContactCount = Annotated[int, Field(ge=0, le=limits.CONTACTS_PER_DAY)]


def _contacts_form(value: Any) -> str:
    if is_table(value):
        return "table"
    return "shares" if isinstance(value, dict) else "trait" if isinstance(value, str) else "count"


ContactNumbers: Any = tagged_union(
    _contacts_form,
    count=Annotated[float, Field(ge=0, le=limits.CONTACTS_PER_DAY)],
    trait=str,
    shares=Annotated[dict[ContactCount, Fraction], AfterValidator(sums_to_one)],
    table=TableSource,
)
Mixing: Any = tagged_union(
    lambda value: "own" if isinstance(value, int | float) else "table",
    own=Fraction,
    table=TableSource,
)


class Staff(Value):
    who: FixedCondition
    """Those from whom staff are drawn."""
    per_group: Annotated[int, Field(ge=1, le=100)] = 1
    """Staff in each group."""


class ExtraContact(Value):
    who: Condition
    """Those who may have one more contact today."""
    probability: Probability = as_written(1.0)
    """The probability that they do."""


KEYS_BY_TYPE = {
    "groups": {"column", "size", "contacts", "within", "near", "staff", "sessions"},
    "pairs": {"contacts", "rounds", "near", "near_share"},
    "random": {"contacts", "mixing", "extra"},
}


class Network(Section):
    type: Literal["groups", "pairs", "random"]
    """Fixed groups, fixed pairs that meet once a week, or partners drawn afresh each day."""
    infection_probability: Probability = as_written(1.0)
    """For one contact, before season, strain and susceptibility. Read for the source. With
    `disease.r0` it is a relative weight, and can be left out."""
    kind: Identifier | None = None
    """A name shared by several networks, by which rules can mean them all."""
    who: FixedCondition = as_written(True)
    """The members."""
    meets: Condition = as_written(True)
    """The days on which a member is expected."""
    seasonality: OverallShare = as_written(0.0)
    """How far transmission falls from the peak of the season to its low."""
    contacts: ContactNumbers | None = None
    """Contacts a person: a number, shares by number, a table of `contacts` and `probability`,
    or, in a random network, a trait or a contact matrix by age."""
    column: str | None = None
    """Groups: the trait that says which group a person is in."""
    size: Annotated[float, Field(ge=1, le=limits.GROUP_SIZE // 2)] | None = None
    """Groups: the size to aim at."""
    within: Names = ()
    """Groups: traits that all members of a group share."""
    near: str | None = None
    """Groups and pairs: a trait that members, and staff, share where possible."""
    near_share: Fraction = 1.0
    """Pairs: the share formed within `near`."""
    staff: Staff | None = None
    """Groups: people who are added to each group."""
    sessions: Annotated[int, Field(ge=1, le=limits.MEETINGS_PER_NETWORK)] = 1
    """Groups: meetings a day. Staff are dealt out anew for each."""
    rounds: Annotated[tuple[Weekday, ...], Field(max_length=limits.MEETINGS_PER_NETWORK)] = ()
    """Pairs: the weekday of each round of pairs."""
    mixing: dict[str, Mixing] = {}
    """Random: by trait, the share of contacts in one's own level, or a square matrix: a grid, or
    a table of `own`, `partner` and `probability` or `contacts`. A matrix of mean daily contacts
    also gives each level's contacts, and may have its own bands."""
    extra: ExtraContact | None = None
    """Random: one more contact for some people."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        special = set().union(*KEYS_BY_TYPE.values())
        for key in sorted(self.model_fields_set & special - KEYS_BY_TYPE[self.type]):
            raise ValueError(f"'{key}' does not apply to type \"{self.type}\". Take it out.")
        given = [key for key in ("column", "size", "contacts") if getattr(self, key) is not None]
        if self.type == "groups" and len(given) != 1:
            raise ValueError("groups are formed in one way. Give one of column, size and contacts.")
        has_matrix = any(isinstance(rule, TableSource) for rule in self.mixing.values())
        if self.type != "groups" and not given and not has_matrix:
            raise ValueError("the number of contacts is missing. Add the key 'contacts'.")
        if self.type == "pairs" and not self.rounds:
            raise ValueError('pairs need rounds. Add, for example, rounds = ["Sat", "Sun"].')
        if self.type != "random" and isinstance(self.contacts, str):
            raise ValueError("only random networks read contacts from a trait. Give shares.")
        if self.column and self.within:
            raise ValueError("'within' does not apply to groups from a column. Take it out.")
        return self

    def formation(self) -> dict[str, Any]:
        """The keys that shape the population, as opposed to those that act day by day."""
        daily = {"infection_probability", "meets", "seasonality", "extra"}
        daily |= {"contacts"} if self.type == "random" else set()
        keys = {key: value for key, value in self if key not in daily}
        return keys | {"mixing": list(self.mixing)}
