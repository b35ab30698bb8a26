"""What a name can stand for, and the arithmetic on it."""

import bisect
import datetime
import enum
import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from wavebreak.model.expressions.nodes import Daily, Lookup, Node, Scalar, Timed
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait


class Lifetime(enum.IntEnum):
    """How long a value stays what it is."""

    RUN = 0
    DAY = 1
    UNTIL_WRITE = 2  # To the state.


@dataclass(frozen=True, eq=False)
class ByLevel:
    """A value that follows from one column, held once for each of its levels.

    `values` is indexed by level, or by run and level. Without a trait there is one level.
    """

    trait: Trait | None
    values: Array

    def at(self, ids: Array, copies: Copies) -> Array:
        if self.trait is None:
            return self.values[:, 0].take(copies.copy_of(ids))
        codes = self.trait.codes.take(ids)
        if self.values.ndim == 1:
            return self.values.take(codes)
        return self.values[copies.copy_of(ids), codes]


def by_run(trait: Trait | None, values: Array) -> Scalar | ByLevel:
    """From values by run and level, in the simplest form."""
    if len(values) > 1:
        return ByLevel(trait, values)
    return ByLevel(trait, values[0]) if trait else values[0, 0]


class World(Protocol):
    """What conditions read: the population while it is built, or a batch of runs on one day."""

    @property
    def copies(self) -> Copies: ...

    @property
    def date(self) -> datetime.date: ...

    def read(self, name: str) -> Scalar | ByLevel | Trait | People: ...

    def lifetime(self, name: str) -> Lifetime: ...

    def revision(self, lifetime: Lifetime) -> object:
        """Changes whenever a value with this lifetime may have."""

    def trait(self, name: str) -> Trait: ...

    def in_network(self, relation: str, network: str, among: People) -> People: ...

    def group_mates(self, network: str, of: People) -> People: ...

    def incidence(self, trait: str | None) -> Scalar | ByLevel: ...


def truth(values: Any) -> Any:
    """A number other than 0 is true. A missing one is not."""
    array = np.asarray(values)
    return array if array.dtype == bool else (array > 0) | (array < 0)


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        # What has no value, such as never - never, is caught where a number is needed.
        with np.errstate(all="ignore"):
            return function(*operands, dtype=np.float64)

    return apply


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _on_numbers(np.add),
    "-": _on_numbers(np.subtract),
    "*": _on_numbers(np.multiply),
    "/": _on_numbers(np.divide),
    "%": _on_numbers(np.mod),
    "**": _on_numbers(np.power),
    "min": _on_numbers(np.minimum),
    "max": _on_numbers(np.maximum),
    "abs": _on_numbers(np.fabs),
    "exp": _on_numbers(np.exp),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda *operands: functools.reduce(np.logical_and, map(truth, operands)),
    "or": lambda *operands: functools.reduce(np.logical_or, map(truth, operands)),
    "not": lambda operand: np.logical_not(truth(operand)),
}


def look_up(node: Lookup, keys: Any, *values: Any) -> Any:
    """With `values`, those stand for the node's own."""
    result = np.full(np.shape(keys), node.otherwise)
    for entry, value in zip(node.entries, values or node.values, strict=True):
        inside = (
            keys == entry if isinstance(entry, str) else (keys >= entry[0]) & (keys <= entry[1])
        )
        result = np.where(inside, value, result)
    return result[()]


def timed_parts(node: Timed, date: datetime.date) -> tuple[tuple[Node, ...], Callable[..., Any]]:
    """The dated values that matter today, and how they combine."""
    at = bisect.bisect_right(node.dates, date) - 1
    if not node.ramp or at < 0 or at == len(node.dates) - 1:
        return (node.values[max(at, 0)],), lambda value: value
    progress = (date - node.dates[at]) / (node.dates[at + 1] - node.dates[at])
    return node.values[at : at + 2], lambda before, after: before + (after - before) * progress


def daily_row(node: Daily, date: datetime.date) -> Any:
    return node.values[min(max((date - node.first).days, 0), len(node.values) - 1)]


def code_range(levels: Array, symbol: str, threshold: Any) -> tuple[Any, Any]:
    """The first and last code whose level, in rising order, passes the comparison. A missing
    value is the last level, and passes none."""
    cut = np.searchsorted(levels, threshold, side="right" if symbol in (">", "<=") else "left")
    if symbol in (">", ">="):
        return cut, np.full_like(cut, len(levels) - 1 - (levels[-1] != levels[-1]))
    return np.zeros_like(cut), cut - 1
