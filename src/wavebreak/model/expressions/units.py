"""Carries the unit of a series through an expression, to the key or comparison that uses it.

A tree that is not yet used holds its series as shares of the population. Its use rebuilds it with
the series in the unit that is wanted there, so parameters in between change no bit.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from wavebreak import notices
from wavebreak.errors import InputError
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import (
    COMPARISONS,
    Choice,
    Constant,
    Daily,
    Incidence,
    Lookup,
    Node,
    Operation,
    Timed,
)

SHARE, PER_100K = "share", "per_100k"
FRACTIONS = frozenset({SHARE, "percent"})  # These may as well be factors on something else.
LIKE_WITH_LIKE = ("+", "-", "%", "min", "max")
PLAIN: frozenset[str] = frozenset()
LEAVE_OUT_UNIT = "Take 'unit' out of the series, and convert its numbers with 'scale'."


class Units:
    def __init__(self, real: float, simulated: float, written_in: dict[Node, Formula]) -> None:
        self._in_a_whole = {
            SHARE: 1.0,
            "percent": 100.0,
            PER_100K: 1e5,
            "real_people": real,
            "simulated_people": simulated,
        }
        self._written_in = written_in
        self._series: dict[Node, Callable[[float], Node]] = {}
        self._units: dict[Node, frozenset[str]] = {}

    def series(self, unit: str, times: Callable[[float], Node]) -> Node:
        """`times` gives the series as a share, times a factor."""
        node = times(1.0)
        self._series[node], self._units[node] = times, frozenset({unit})
        return node

    def of(self, node: Node) -> frozenset[str]:
        """The units of the series of which the node is an amount."""
        if node not in self._units:
            self._units[node] = self._of(node) if self._series else PLAIN
        return self._units[node]

    def _of(self, node: Node) -> frozenset[str]:
        match node:
            case Operation(symbol="*", operands=(left, right)):
                for amount, factor in ((left, right), (right, left)):
                    if self._is_converted_by_hand(amount, factor):
                        return PLAIN
                both = self.of(left) | self.of(right)
                return both - FRACTIONS or both
            case Operation(symbol="/", operands=(left, right)):
                return PLAIN if self._counts(right) else self.of(left)
        return PLAIN.union(*map(self.of, _amounts(node)))

    def _is_converted_by_hand(self, amount: Node, factor: Node) -> bool:
        number = factor.value if isinstance(factor, Constant) else None
        return number == 1e5 or (number == 100 and self.of(amount) == {"percent"})

    def _counts(self, node: Node) -> bool:
        return bool(self.of(node) - FRACTIONS)

    def at_key(self, node: Node, unit: str) -> Node:
        return self._in(unit, node) if self._series else node

    def compared(self, node: Operation) -> Operation:
        """A comparison with both of its sides in one unit."""
        if node.symbol not in COMPARISONS or not any(map(self.of, node.operands)):
            return node
        left, right = node.operands
        amount, other = (left, right) if self.of(left) else (right, left)
        if any(isinstance(part, Incidence) for part in node.walk()):
            unit = PER_100K
        else:
            unit = SHARE if self.of(other) else self._unit_of_thresholds(amount, _numbers(other))
        return replace(node, operands=(self._in(unit, left), self._in(unit, right)))

    def banded(self, node: Lookup) -> Lookup:
        if not self.of(node.key):
            return node
        ends = [end for entry in node.entries if isinstance(entry, tuple) for end in entry]
        return replace(node, key=self._in(self._unit_of_thresholds(node.key, ends), node.key))

    def _unit_of_thresholds(self, amount: Node, thresholds: list[float] | None) -> str:
        units = self.of(amount)
        highest = max(map(abs, filter(math.isfinite, thresholds or ())), default=0)
        if units == {SHARE} or (thresholds is not None and not highest):
            return SHARE
        if len(units) > 1 and highest > 1:
            raise _unclear(f"a number is compared with series in {_listed(units)}")
        if len(units) == 1 and (highest > 1 or (highest == 1 and self._counts(amount))):
            return min(units)
        if highest and PER_100K in units:
            raise _unclear(f"{highest:g} is compared with a series, as a share or per 100,000")
        if highest or self._counts(amount):
            _say(f"a series in {_listed(units)} is compared as a share of 1.")
        return SHARE

    def _in(self, unit: str, node: Node) -> Node:
        if node in self._series:
            if unit == SHARE:
                return node
            return self._like(node, self._series[node](self._in_a_whole[unit]))
        match node:
            case Timed():
                values = tuple(self._in(unit, one) for one in node.values)
                return self._like(node, replace(node, values=values))
            case Choice():
                then, otherwise = self._in(unit, node.then), self._in(unit, node.otherwise)
                return replace(node, then=then, otherwise=otherwise)
            case Operation() if _amounts(node):
                self._check_beside_plain_numbers(unit, node)
                return replace(node, operands=tuple(self._in(unit, one) for one in node.operands))
            case Operation(symbol="*" | "/" | "**" | "exp") if unit != SHARE:
                return self._product_in(unit, node)
        return node

    def _like(self, original: Node, copy: Node) -> Node:
        if original in self._written_in:
            self._written_in[copy] = self._written_in[original]
        return copy

    def _product_in(self, unit: str, node: Operation) -> Node:
        counts = [self._counts(one) for one in node.operands]
        if node.symbol == "/" and all(counts):
            return replace(node, operands=tuple(self._in(unit, one) for one in node.operands))
        if (counts[-1] and node.symbol == "/") or (any(counts) and node.symbol in ("**", "exp")):
            raise _unclear(f"'{node.symbol}' turns a number of people into something else")
        if not self.of(node):
            return node
        amounts = counts if any(counts) else [bool(self.of(one)) for one in node.operands]
        if all(amounts):
            raise _unclear(f"'{node.symbol}' joins two series, and either may be the amount")
        if not any(counts) and unit == PER_100K:
            _say("the series is read as a share of the population, so 1% is 1,000 per 100,000.")
        parts = zip(node.operands, amounts, strict=True)
        return replace(
            node, operands=tuple(self._in(unit, one) if on else one for one, on in parts)
        )

    def _check_beside_plain_numbers(self, unit: str, node: Operation) -> None:
        """In `beds + 10`, the 10 may be in the unit of the series or in that of the key."""
        units = self.of(node)
        if not units or units == {unit}:
            return
        for plain in (one for one in node.operands if not self.of(one)):
            for number in filter(math.isfinite, filter(None, _numbers(plain) or ())):
                if unit != SHARE or abs(number) > 1:
                    raise InputError(
                        f"{number:g} stands beside a series in {_listed(units)}, and may be in "
                        f"that unit or in {unit}",
                        f"To add to the series, give it an 'offset'. Or else: {LEAVE_OUT_UNIT}",
                    )
                _say(f"{number:g}, beside a series in {_listed(units)}, is read as a share of 1.")


def _amounts(node: Node) -> tuple[Node, ...]:
    """The parts that have the unit of the whole."""
    match node:
        case Timed():
            return node.values
        case Choice():
            return node.then, node.otherwise
        case Operation() if node.symbol in (*LIKE_WITH_LIKE, "abs"):
            return node.operands
    return ()


def _numbers(node: Node) -> list[float] | None:
    """The sizes that a node without a unit comes to, if the model file shows them."""
    match node:
        case Constant(value=float() as value):
            return [value]
        case Lookup():
            return [*node.values, node.otherwise]
        case Daily():
            return [float(node.values.min()), float(node.values.max())]
        case Operation(symbol="*" | "/" | "+" | "-" as symbol, operands=(left, right)):
            ours, theirs = _numbers(left), _numbers(right)
            if not ours or not theirs:
                return None
            a, b = max(ours), max(theirs)
            return [{"*": a * b, "/": a / b if b else math.inf, "+": a + b, "-": a - b}[symbol]]
    return [number for part in _amounts(node) for number in _numbers(part) or ()] or None


def _listed(units: frozenset[str]) -> str:
    return " and ".join(sorted(units))


def _unclear(cause: str) -> InputError:
    return InputError(f"the unit is not clear: {cause}", LEAVE_OUT_UNIT)


def _say(text: str) -> None:
    notices.say(notices.Notice(text))
