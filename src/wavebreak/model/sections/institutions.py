"""`[population.institutions]`: care homes, boarding schools and other places where people live."""

from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from wavebreak.model.expressions.formula import FixedCondition
from wavebreak.model.sections.base import (
    Fraction,
    Section,
    Value,
    as_written,
    is_table,
    sums_to_one,
    tagged_union,
)
from wavebreak.tables import TableSource, parse_band

LARGEST_HOME = 5_000


def _size_bands(shares: dict[str, float]) -> dict[str, float]:
    for text in shares:
        band = parse_band(text)
        if not (
            band and 1 <= band[0] <= band[1] <= LARGEST_HOME and band[0] % 1 == band[1] % 1 == 0
        ):
            raise ValueError(
                f"'{text}' is no size from 1 to {LARGEST_HOME:,}. Write a whole number, or a band "
                "with both ends, such as 100-149."
            )
    return sums_to_one(shares)


ResidentsByAge: Any = tagged_union(
    lambda value: "shares" if isinstance(value, dict) and not is_table(value) else "table",
    shares=Annotated[dict[str, Fraction], Field(min_length=1)],
    table=TableSource,
)
HomeSizes: Any = tagged_union(
    lambda value: "shares" if isinstance(value, dict) else "number",
    number=Annotated[int, Field(ge=1, le=LARGEST_HOME)],
    shares=Annotated[dict[str, Fraction], AfterValidator(_size_bands)],
)


class Outsiders(Value):
    """People who come in, and who live in households."""

    per_resident: Annotated[float, Field(ge=0, le=10)]
    """How many there are for each resident."""
    who: FixedCondition = as_written("18 <= age <= 64")
    """Those from whom they are drawn."""


class Institution(Section):
    """Homes of one kind. Their residents are taken out of `ages` before households are formed."""

    residents: ResidentsByAge
    """The share of each age that lives there, as in { 80-89 = 0.1, "90+" = 0.35 }, or a table of
    `age` and either `share` or `people`."""
    total: Annotated[float, Field(gt=0)] | None = None
    """The real residents in all. `residents` then gives only the pattern by age."""
    sizes: HomeSizes
    """Residents in a home: a number, or the shares of homes by size, as in { 10-49 = 0.4,
    50-149 = 0.6 }."""
    staff: Outsiders | None = None
    """Those who work there, each in one home."""
    visitors: Outsiders | None = None
    """Those who visit, each one resident."""


class InstitutionTraits(NamedTuple):
    """The names of the traits that an institution gives."""

    home: str
    resident: str
    staff: str
    visit: str
    visitor: str

    @classmethod
    def of(cls, name: str) -> "InstitutionTraits":
        return cls(name, *(f"{name}_{part}" for part in cls._fields[1:]))
