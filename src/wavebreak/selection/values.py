"""What a name can stand for, and the arithmetic on it."""

import bisect
import datetime
import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from wavebreak.model.nodes import Daily, Lookup, Node, Scalar, Timed
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array, Trait


@dataclass(frozen=True, eq=False)
class ByLevel:
    """A value that follows from one column, held once for each of its levels."""

    trait: Trait
    values: Array

    def at(self, ids: Array) -> Array:
        return self.values.take(self.trait.codes.take(ids))


class World(Protocol):
    """What conditions read: the population while it is built, or a simulation on one day."""

    size: int
    date: datetime.date

    def read(self, name: str) -> Scalar | ByLevel | Trait | People: ...
    def trait(self, name: str) -> Trait: ...
    def in_network(self, relation: str, network: str, among: People) -> People: ...
    def group_mates(self, network: str, of: People) -> People: ...
    def incidence(self, trait: str | None) -> float | ByLevel: ...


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
    "and": lambda *operands: functools.reduce(np.logical_and, operands),
    "or": lambda *operands: functools.reduce(np.logical_or, operands),
    "not": np.logical_not,
}


def look_up(node: Lookup, keys: Any) -> Any:
    result = np.full(np.shape(keys), node.otherwise)
    for entry, value in zip(node.entries, node.values, strict=True):
        inside = (
            keys == entry if isinstance(entry, str) else (keys >= entry[0]) & (keys <= entry[1])
        )
        result[inside] = value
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
    """The first and last code whose level, in rising order, passes the comparison."""
    cut = np.searchsorted(levels, threshold, side="right" if symbol in (">", "<=") else "left")
    if symbol in (">", ">="):
        return cut, np.full_like(cut, len(levels) - 1)
    return np.zeros_like(cut), cut - 1
