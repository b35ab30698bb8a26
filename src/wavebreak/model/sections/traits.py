"""The `[traits]` section: fixed traits that are drawn, or derived from others."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from wavebreak.model.expressions.formula import FixedCondition, FixedProbability, FixedValue
from wavebreak.model.sections.base import Fraction, Value, as_written, sums_to_one, tagged_union


class Uniform(Value):
    """A number between 0 and 1, drawn for each person."""

    draw: Literal["uniform"]
    """The distribution."""


class Flag(Value):
    """True for a random share of people."""

    share: FixedProbability
    """The probability that it is true."""
    who: FixedCondition = as_written(True)
    """Those for whom it can be true."""


class Drawn(Value):
    """A label drawn at random."""

    shares: Annotated[dict[str, Fraction], AfterValidator(sums_to_one), Field(max_length=255)]
    """The probability of each label."""


def _rising(starts: list[int]) -> list[int]:
    if sorted(set(starts)) != starts:
        raise ValueError("the bands are not in rising order. Give each start once, lowest first.")
    return starts


class Bands(Value):
    """Bands of a numeric trait, labelled like "5-14" and "80+"."""

    bands: Annotated[list[int], AfterValidator(_rising), Field(min_length=1, max_length=255)]
    """The lowest value of each band."""
    of: str = "age"
    """The numeric trait."""

    @property
    def labels(self) -> list[str]:
        closed = zip(self.bands, self.bands[1:], strict=False)
        return [*(f"{low}-{next_low - 1}" for low, next_low in closed), f"{self.bands[-1]}+"]


class FirstMatch(Value):
    """The label of the first condition that a person meets."""

    first: Annotated[dict[str, FixedCondition], Field(max_length=254)]
    """Conditions by label, in order."""
    otherwise: str = "other"
    """The label of everyone else."""

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys([*self.first, self.otherwise]))


class Rank(Value):
    """A place between 0 and 1 in a queue, at random within each priority group."""

    rank: list[FixedCondition]
    """Conditions from the front of the queue to the back. Those who meet none come last."""
    who: FixedCondition = as_written(True)
    """Those who queue. Everyone else has 0."""


class Split(Value):
    """Each group of a network, cut into equal parts numbered from 0."""

    split: str
    """The network."""
    parts: Annotated[int, Field(ge=2, le=255)] = 2
    """The number of parts."""


class MeanContacts(Value):
    """The contacts that a matrix gives to each level of a trait. No model file spells this."""

    of: str
    means: list[float]
    network: str
    overall: float | None = None  # The mean over the network's members, to which they are scaled.


def _form(value: Any) -> str:
    keys = ("draw", "share", "shares", "bands", "first", "rank", "split")
    return next((key for key in keys if isinstance(value, dict) and key in value), "formula")


TraitRule: Any = tagged_union(
    _form,
    draw=Uniform,
    share=Flag,
    shares=Drawn,
    bands=Bands,
    first=FirstMatch,
    rank=Rank,
    split=Split,
    formula=FixedValue,
)
