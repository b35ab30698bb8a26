"""Evaluates conditions and schedules, each in the cheapest of three ways.

1. Once, or once for each run and each level of a single column (`value`). Most schedules do.
2. As a set of people, 64 at a time (`select`). Most conditions end here.
3. Person by person, on those who are still in question (`at`). This can do everything.

All three give the same answer, so the way that is taken may depend on the batch.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import (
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
from wavebreak.selection.caching import caches_are_on
from wavebreak.selection.column_sets import ColumnSets
from wavebreak.selection.levels import has_few_levels, levels_of
from wavebreak.selection.people import People, union
from wavebreak.selection.trait import Array, Trait
from wavebreak.selection.values import (
    OPERATIONS,
    ByLevel,
    Lifetime,
    World,
    by_run,
    code_range,
    daily_row,
    look_up,
    timed_parts,
    truth,
)

PERSONAL = object()  # Stands for a value that takes more than one column to know.
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
CHUNK = 1 << 20
MOST_LEVELS_BY_RUN = 1024  # With more, a value that also differs by run is found person by person.

# The numbers that differ between runs: by the node that stands for one, or by a lookup and the
# position of an entry.
RunValues = Mapping[Node | tuple[Node, int], Array]


class Evaluator:
    def __init__(self, world: World, run_values: RunValues | None = None) -> None:
        self.world = world
        self.copies = world.copies
        self.everyone, self.nobody = self.copies.everyone, self.copies.nobody
        self._columns = ColumnSets(self.copies)
        self._remembers = caches_are_on()
        self._lifetimes: dict[Node, Lifetime] = {}
        self._values: dict[Node, tuple[Lifetime, object, Any]] = {}  # With the world's revision.
        self._own: dict[Node, Any] = {}
        self._entries: dict[Node, list[Node]] = {}
        for key, values in (run_values or {}).items():
            node = key
            if not isinstance(node, Node):
                lookup, position = node
                assert isinstance(lookup, Lookup)
                entries = self._entries.setdefault(lookup, list(map(Constant, lookup.values)))
                node = entries[position]
            self._own[node] = by_run(None, values.reshape(-1, 1))

    def who(self, formula: Formula, among: People | None = None) -> People:
        return self.select(formula.node, self.everyone if among is None else among)

    def is_same_within_runs(self, formula: Formula) -> bool:
        value = self.value(formula.node)
        return value is not PERSONAL and not (isinstance(value, ByLevel) and value.trait)

    def number(self, formula: Formula) -> Array:
        """The value of a formula that is the same within a run: one number, or one for each run."""
        value = self.value(formula.node)
        if not self.is_same_within_runs(formula):
            firsts = np.arange(self.copies.count, dtype=np.uint32) * np.uint32(self.copies.stride)
            value = self.at(formula.node, firsts)
        elif isinstance(value, ByLevel):
            value = value.values[:, 0]
        return self._checked(formula, value)

    def number_or_numbers(self, formula: Formula, ids: Array) -> Array:
        return self._checked(formula, self.at(formula.node, ids))

    def numbers(self, formula: Formula, ids: Array) -> Array:
        return np.broadcast_to(self.number_or_numbers(formula, ids), len(ids))

    def bound(self, formula: Formula) -> float:
        """A value that the formula exceeds for nobody. It is cheap, and may be far too high."""
        values = self._every_value(formula, formula.node)
        return formula.role.high if values is None else float(values.max())

    def highest(self, formula: Formula, among: People) -> Array:
        """By run: the highest value among these people, or 0 if there are none."""
        value = self.value(formula.node)
        if self.is_same_within_runs(formula):
            return self.number(formula) * (among.counts() > 0)
        if value is not PERSONAL and has_few_levels(value.trait, self.copies):
            held = levels_of(value.trait, self.copies).count(among) > 0
            return self._checked(formula, np.where(held, value.values, 0)).max(axis=1)
        ids, highest = among.ids(), np.zeros(self.copies.count)
        np.maximum.at(highest, self.copies.copy_of(ids), self.numbers(formula, ids))
        return highest

    def chance(
        self, formula: Formula, keys: draws.Keys, among: People, scale: Array | float = 1
    ) -> People:
        """Those for whom a draw falls below the formula's value times their run's scale."""
        chosen = self.nobody
        node = formula.node
        while isinstance(node, Choice):
            case = self.select(node.condition, among)
            chosen |= self._chance(formula, node.then, keys, case, scale)
            node, among = node.otherwise, among - case
        return chosen | self._chance(formula, node, keys, among, scale)

    def _chance(
        self, formula: Formula, node: Node, keys: draws.Keys, among: People, scale: Any
    ) -> People:
        if among.is_nobody:
            return among
        sure = self.nobody
        if (shares := self._every_value(formula, node)) is not None:
            if not shares.ndim:
                return draws.chance(keys, shares * scale, among)
            shares = shares * (scale[:, None] if np.ndim(scale) else scale)
            lowest, highest = shares.min(axis=-1), shares.max(axis=-1)
            sure = draws.chance(keys, lowest, among)
            if (lowest == highest).all():
                return sure
            trait = self.value(node).trait
            among &= self._columns.with_levels(trait, shares > lowest[..., None])
            sure |= among & self._columns.with_levels(trait, shares >= 1)
            among = draws.chance(keys, highest, among) - sure

        def succeeds(ids: Array) -> Array:
            shares = self._checked(formula, self.at(node, ids))
            return draws.uniforms(keys, ids) < shares * self.copies.for_each(scale, ids)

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

    def lifetime(self, node: Node) -> Lifetime:
        lifetime = self._lifetimes.get(node)
        if lifetime is None:
            match node:
                case Name():
                    lifetime = self.world.lifetime(node.name)
                case InNetwork(relation="member"):
                    lifetime = Lifetime.RUN
                case InNetwork() | Incidence() | PythonFunction():
                    lifetime = Lifetime.UNTIL_WRITE
                case Daily() | Timed():
                    lifetime = Lifetime.DAY
                case _:
                    lifetime = Lifetime.RUN
            lifetime = max([lifetime, *map(self.lifetime, node.children())])
            self._lifetimes[node] = lifetime
        return lifetime

    def value(self, node: Node) -> Any:
        """A scalar, a `ByLevel`, or `PERSONAL`."""
        known = self._values.get(node)
        if known is not None and known[1] == self.world.revision(known[0]):
            return known[2]
        value = self._value(node)
        if self._remembers:
            lifetime = self.lifetime(node)
            self._values[node] = lifetime, self.world.revision(lifetime), value
        return value

    def _value(self, node: Node) -> Any:
        match node:
            case Constant():
                return self._own.get(node, node.value)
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
        if any(value is PERSONAL for value in values):
            return PERSONAL
        tables = [value for value in values if isinstance(value, ByLevel)]
        if not tables:
            return combine(*values)
        columns = {one.trait for one in tables if one.trait}
        is_large = any(one.values.ndim == 2 for one in tables) and any(
            one.values.shape[-1] > MOST_LEVELS_BY_RUN for one in tables
        )
        if len(columns) > 1 or is_large:
            return PERSONAL
        result = combine(*(one.values if isinstance(one, ByLevel) else one for one in values))
        return ByLevel(columns.pop() if columns else None, result)

    def _parts(self, node: Node) -> tuple[tuple[Node, ...], Callable[..., Any]]:
        match node:
            case Operation():
                return node.operands, OPERATIONS[node.symbol]
            case Choice():
                return (node.condition, node.then, node.otherwise), _choose
            case Lookup():
                return (node.key, *self._entries.get(node, ())), lambda *v: look_up(node, *v)
            case Timed():
                return timed_parts(node, self.world.date)
        raise TypeError(node)

    def at(self, node: Node, ids: Array) -> Any:
        """The values for these people, or one value for all of them."""
        value = self.value(node)
        if value is not PERSONAL:
            return value.at(ids, self.copies) if isinstance(value, ByLevel) else value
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
        if isinstance(node, Operation | AnyInGroup) and self.lifetime(node) is Lifetime.RUN:
            return among & self._columns.remembered(node, lambda: self._select(node, self.everyone))
        return self._select(node, among)

    def _select(self, node: Node, among: People) -> People:
        # The parts of a set that is remembered need not be.
        select = self._select if self.lifetime(node) is Lifetime.RUN else self.select
        match node:
            case Operation(symbol="and"):
                for operand in node.operands:
                    among = select(operand, among)
                return among
            case Operation(symbol="or"):
                chosen = self.nobody
                for operand in node.operands:
                    if (part := select(operand, among)) is among:
                        return among
                    chosen |= part
                return chosen
            case Operation(symbol="not"):
                return among - select(node.operands[0], among)
            case Operation(symbol="<" | "<=" | ">" | ">="):
                if (passing := self._past_threshold(node)) is not None:
                    return among & passing
            case Choice():
                case = select(node.condition, among)
                return select(node.then, case) | select(node.otherwise, among - case)
            case Timed(ramp=False):
                return select(self._parts(node)[0][0], among)
            case InNetwork():
                sets = (self.world.in_network(node.relation, name, among) for name in node.networks)
                return union(sets, self.copies)
            case AnyInGroup():
                cause = select(node.condition, self.everyone)
                sets = (self.world.group_mates(name, cause) for name in node.networks)
                mates = union(sets, self.copies)
                return among & (mates | cause if node.includes_self else mates)
            case Name() if isinstance(flag := self.world.read(node.name), People):
                return among & flag
        value = self.value(node)
        if value is PERSONAL:
            return self._filter(among, lambda ids: truth(self.at(node, ids)))
        if isinstance(value, ByLevel):
            return among & self._columns.with_levels(value.trait, truth(value.values))
        return among if truth(value) else self.nobody

    def _filter(self, among: People, test: Callable[[Array], Any]) -> People:
        ids = among.ids()
        keep = np.empty(len(ids), bool)
        for first in range(0, len(ids), CHUNK):
            keep[first : first + CHUNK] = test(ids[first : first + CHUNK])
        return self.copies.with_ids(ids[keep])

    def _past_threshold(self, node: Operation) -> People | None:
        """A numeric trait against a threshold, which may differ by run and by another trait."""
        left, right = (self.value(operand) for operand in node.operands)
        for column, symbol, bound in (
            (left, node.symbol, right),
            (right, MIRRORED[node.symbol], left),
        ):
            if not isinstance(column, ByLevel) or (trait := column.trait) is None:
                continue
            if column.values is not trait.levels or bound is PERSONAL:
                continue
            if not isinstance(bound, ByLevel):
                if not np.isnan(bound):
                    return self._columns.in_range(trait, *code_range(column.values, symbol, bound))
            elif self._is_coarser(bound, column) and not np.isnan(bound.values).any():
                ranges = code_range(column.values, symbol, bound.values)
                return self._columns.in_own_range(trait, bound.trait, *ranges)
        return None

    def _is_coarser(self, bound: ByLevel, column: ByLevel) -> bool:
        return bound.trait is None or (
            bound.values.shape[-1] < len(column.values)
            and has_few_levels(bound.trait, self.copies)
            and levels_of(bound.trait, self.copies).masks is not None
        )


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(truth(condition), then, otherwise)[()]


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
