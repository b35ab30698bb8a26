"""The fixed list of node types that conditions and schedules are made of.

Nodes compare by identity, which makes them cheap keys for the day's caches.
"""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Scalar = bool | float | str


@dataclass(frozen=True, eq=False)
class Node:
    def children(self) -> Iterator["Node"]:
        for value in vars(self).values():
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Node):
                    yield item

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children():
            yield from child.walk()


@dataclass(frozen=True, eq=False)
class Constant(Node):
    value: Scalar


@dataclass(frozen=True, eq=False)
class Name(Node):
    name: str


@dataclass(frozen=True, eq=False)
class Operation(Node):
    """Arithmetic, comparison, logic or a function of numbers, by its symbol or name."""

    symbol: str
    operands: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Choice(Node):
    condition: Node
    then: Node
    otherwise: Node


@dataclass(frozen=True, eq=False)
class InNetwork(Node):
    """`member`, `expected`, `attending` or `present`, in any of the networks."""

    relation: str
    networks: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class AnyInGroup(Node):
    networks: tuple[str, ...]
    condition: Node
    includes_self: bool


@dataclass(frozen=True, eq=False)
class Incidence(Node):
    """Recorded cases of the last seven days per 100,000, among those who share the trait."""

    trait: str | None


@dataclass(frozen=True, eq=False)
class Timed(Node):
    """Dated steps, or a ramp between dated values."""

    dates: tuple[datetime.date, ...]
    values: tuple[Node, ...]
    ramp: bool


@dataclass(frozen=True, eq=False)
class Lookup(Node):
    """A number for each label, or each inclusive band, of the key."""

    key: Node
    entries: tuple[str | tuple[float, float], ...]
    values: tuple[float, ...]
    otherwise: float


@dataclass(frozen=True, eq=False)
class Daily(Node):
    """A table with one row a day from `first`, and one column for each level of the trait."""

    first: datetime.date
    values: NDArray[Any]
    trait: str | None


@dataclass(frozen=True, eq=False)
class PythonFunction(Node):
    function: Callable[[Any], Any]


COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("and", "or", "not")
