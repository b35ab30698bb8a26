"""Evaluates conditions and schedules, each in the cheapest of three ways.

1. Once, or once for each level of a single column (`value`). Most schedules end here.
2. As a set of people, 64 at a time (`select`). Most conditions end here.
3. Person by person, on those who are still in question (`at`). This can do everything.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from wavebreak.model.formula import Formula
from wavebreak.model.nodes import (
    AnyInGroup,
    Choice,
    Constant,
    Daily,
    Incidence,
    InNetwork,
    Lookup,
    Name,
    Node,
    Operation,
    PythonFunction,
    Timed,
)
from wavebreak.selection import draws
from wavebreak.selection.column_sets import ColumnSets
from wavebreak.selection.levels import levels_of
from wavebreak.selection.people import People, everyone, nobody, union
from wavebreak.selection.trait import Array, Trait
from wavebreak.selection.values import (
    OPERATIONS,
    ByLevel,
    World,
    code_range,
    daily_row,
    look_up,
    timed_parts,
)

PERSONAL = object()  # Stands for a value that takes more than one column to know.
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
CHUNK = 1 << 20
ANYONE = np.zeros(1, np.uint32)


class Evaluator:
    def __init__(self, world: World) -> None:
        self.world = world
        self.everyone = everyone(world.size)
        self.nobody = nobody(world.size)
        self._values: dict[Node, Any] = {}
        self._columns = ColumnSets(world.size)

    def forget(self) -> None:
        """To be called when the date or anyone's state has changed."""
        self._values = {}

    def who(self, formula: Formula, among: People | None = None) -> People:
        return self.select(formula.node, self.everyone if among is None else among)

    def is_same_for_all(self, formula: Formula) -> bool:
        value = self.value(formula.node)
        return value is not PERSONAL and not isinstance(value, ByLevel)

    def number(self, formula: Formula) -> float:
        """The value of a formula that is the same for everyone."""
        return float(self.number_or_numbers(formula, ANYONE).flat[0])

    def number_or_numbers(self, formula: Formula, ids: Array) -> Array:
        return self._checked(formula, self.at(formula.node, ids))

    def numbers(self, formula: Formula, ids: Array) -> Array:
        return np.broadcast_to(self.number_or_numbers(formula, ids), len(ids))

    def ceiling(self, formula: Formula, among: People) -> float:
        """A value that the formula does not exceed for any of these people."""
        values = self._every_value(formula, formula.node)
        if values is None:
            values = self.numbers(formula, among.ids())
        return float(values.max(initial=0))

    def chance(self, formula: Formula, key: draws.Key, among: People, scale: float = 1) -> People:
        """Those for whom a draw falls below the formula's value times the scale."""
        chosen = self.nobody
        node = formula.node
        while isinstance(node, Choice):
            case = self.select(node.condition, among)
            chosen |= self._chance(formula, node.then, key, case, scale)
            node, among = node.otherwise, among - case
        return chosen | self._chance(formula, node, key, among, scale)

    def _chance(
        self, formula: Formula, node: Node, key: draws.Key, among: People, scale: float
    ) -> People:
        if among.is_nobody:
            return among
        sure = self.nobody
        if (shares := self._every_value(formula, node)) is not None:
            lowest, highest = float(shares.min()) * scale, float(shares.max()) * scale
            sure = draws.chance(key, lowest, among)
            if lowest == highest:
                return sure
            trait = self.value(node).trait
            among &= self._columns.with_levels(trait, shares > shares.min())
            sure |= among & self._columns.with_levels(trait, shares * scale >= 1)
            among = draws.chance(key, highest, among) - sure

        def succeeds(ids: Array) -> Array:
            return draws.uniforms(key, ids) < self._checked(formula, self.at(node, ids)) * scale

        return sure | self._filter(among, succeeds)

    def _every_value(self, formula: Formula, node: Node) -> Array | None:
        """All that the node can come to today, if that is known without asking anyone."""
        value = self.value(node)
        if not isinstance(value, ByLevel):
            return None if value is PERSONAL else self._checked(formula, value)
        values = value.values.astype(float)
        # A level outside the range is no fault if none of those who are asked has it.
        in_range = formula.role.low <= values.min() and values.max() <= formula.role.high
        return values if in_range else None

    def _checked(self, formula: Formula, values: Any) -> Array:
        array = np.asarray(values, np.float64)
        if array.size:
            ends = (array.min(), array.max()) if array.ndim else (array.item(), array.item())
            if not (formula.role.low <= ends[0] and ends[1] <= formula.role.high):
                formula.check_range(ends[0], ends[1], when=f" on {self.world.date}")
        return array

    def value(self, node: Node) -> Any:
        """A scalar, a `ByLevel`, or `PERSONAL`."""
        if node not in self._values:
            self._values[node] = self._value(node)
        return self._values[node]

    def _value(self, node: Node) -> Any:
        match node:
            case Constant():
                return node.value
            case Name():
                found = self.world.read(node.name)
                if isinstance(found, Trait):
                    return PERSONAL if found.levels is None else ByLevel(found, found.levels)
                return PERSONAL if isinstance(found, People) else found
            case Incidence():
                return self.world.incidence(node.trait)
            case Daily():
                row = daily_row(node, self.world.date)
                return ByLevel(self.world.trait(node.trait), row) if node.trait else row[0]
            case InNetwork() | AnyInGroup() | PythonFunction():
                return PERSONAL
        parts, combine = self._parts(node)
        values = [self.value(part) for part in parts]
        columns = {value.trait for value in values if isinstance(value, ByLevel)}
        if len(columns) > 1 or any(value is PERSONAL for value in values):
            return PERSONAL
        result = combine(*(one.values if isinstance(one, ByLevel) else one for one in values))
        return ByLevel(columns.pop(), result) if columns else result

    def _parts(self, node: Node) -> tuple[tuple[Node, ...], Callable[..., Any]]:
        match node:
            case Operation():
                return node.operands, OPERATIONS[node.symbol]
            case Choice():
                return (node.condition, node.then, node.otherwise), lambda *v: np.where(*v)[()]
            case Lookup():
                return (node.key,), lambda keys: look_up(node, keys)
            case Timed():
                return timed_parts(node, self.world.date)
        raise TypeError(node)

    def at(self, node: Node, ids: Array) -> Any:
        """The values for these people, or one value for all of them."""
        value = self.value(node)
        if value is not PERSONAL:
            return value.at(ids) if isinstance(value, ByLevel) else value
        match node:
            case Name():
                found: Any = self.world.read(node.name)
                return found.contains(ids) if isinstance(found, People) else found.codes[ids]
            case InNetwork() | AnyInGroup():
                return self.select(node, self.everyone).contains(ids)
            case PythonFunction():
                return np.asarray(node.function(PeopleView(self, ids)))
        parts, combine = self._parts(node)
        return combine(*(self.at(part, ids) for part in parts))

    def select(self, node: Node, among: People) -> People:
        if among.is_nobody:
            return among
        match node:
            case Operation(symbol="and"):
                for operand in node.operands:
                    among = self.select(operand, among)
                return among
            case Operation(symbol="or"):
                chosen = self.nobody
                for operand in node.operands:
                    if (part := self.select(operand, among)) is among:
                        return among
                    chosen |= part
                return chosen
            case Operation(symbol="not"):
                return among - self.select(node.operands[0], among)
            case Operation(symbol="<" | "<=" | ">" | ">="):
                if (passing := self._past_threshold(node)) is not None:
                    return among & passing
            case Choice():
                case = self.select(node.condition, among)
                return self.select(node.then, case) | self.select(node.otherwise, among - case)
            case Timed(ramp=False):
                return self.select(self._parts(node)[0][0], among)
            case InNetwork():
                sets = (self.world.in_network(node.relation, name, among) for name in node.networks)
                return union(sets, among.size)
            case AnyInGroup():
                cause = self.select(node.condition, self.everyone)
                mates = union((self.world.group_mates(n, cause) for n in node.networks), among.size)
                return among & (mates | cause if node.includes_self else mates)
            case Name() if isinstance(flag := self.world.read(node.name), People):
                return among & flag
        value = self.value(node)
        if value is PERSONAL:
            return self._filter(among, lambda ids: self.at(node, ids))
        if isinstance(value, ByLevel):
            return among & self._columns.with_levels(value.trait, value.values.astype(bool))
        return among if value else self.nobody

    def _filter(self, among: People, test: Callable[[Array], Any]) -> People:
        ids = among.ids()
        keep = np.empty(len(ids), bool)
        for first in range(0, len(ids), CHUNK):
            keep[first : first + CHUNK] = test(ids[first : first + CHUNK])
        return People.from_ids(ids[keep], among.size)

    def _past_threshold(self, node: Operation) -> People | None:
        """A numeric trait against a threshold, which may differ by the levels of another."""
        left, right = (self.value(operand) for operand in node.operands)
        for column, symbol, bound in (
            (left, node.symbol, right),
            (right, MIRRORED[node.symbol], left),
        ):
            if not isinstance(column, ByLevel) or column.values is not column.trait.levels:
                continue
            if not isinstance(bound, ByLevel):
                if bound is not PERSONAL and not np.isnan(bound):
                    return self._columns.in_range(
                        column.trait, *code_range(column.values, symbol, bound)
                    )
            elif (
                len(bound.values) < len(column.values)
                and bound.trait.levels is not None
                and levels_of(bound.trait).masks is not None
                and not np.isnan(bound.values).any()
            ):
                ranges = code_range(column.values, symbol, bound.values)
                return self._columns.in_own_range(column.trait, bound.trait, *ranges)
        return None


class PeopleView:
    """What a Python function in a model is given: `people["age"]` is an array."""

    def __init__(self, evaluator: Evaluator, ids: Array) -> None:
        self._evaluator = evaluator
        self._ids = ids
        self.date = evaluator.world.date

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, name: str) -> Array:
        return np.broadcast_to(self._evaluator.at(Name(name), self._ids), len(self))
