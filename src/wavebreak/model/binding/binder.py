"""Gives every formula its tree, with each name looked up and each parameter put in."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak import notices
from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.binding.remembered import remembered
from wavebreak.model.binding.residents import Residents
from wavebreak.model.expressions import daily_values, functions, nodes, vocabulary
from wavebreak.model.expressions.entries import entry_for, entry_of_each_level, numbers_by_level
from wavebreak.model.expressions.expression_types import (
    ExpressionType,
    built_in,
    check_role,
    joined,
    no_text,
    of_alternatives,
    of_operation,
)
from wavebreak.model.expressions.formula import (
    ByTrait,
    Cases,
    Formula,
    Holidays,
    Ramp,
    Series,
    Steps,
)
from wavebreak.model.expressions.nodes import Node
from wavebreak.model.expressions.parser import parse
from wavebreak.model.expressions.units import Units
from wavebreak.model.loading.definition import Definition
from wavebreak.model.sections import traits
from wavebreak.model.sections.institutions import InstitutionTraits
from wavebreak.model.sections.spec import KeyPath, find

Bound = tuple[Node, ExpressionType]
UNIFORM_LEVELS = (np.arange(1 << 16) + 0.5) / (1 << 16)


class Binder:
    def __init__(self, definition: Definition, residents: Residents) -> None:
        self.spec = spec = definition.spec
        self.origins = definition.origins
        self.residents = residents
        self.written_in: dict[Node, Formula] = {}  # Schedules that have a first and last day.
        self._units = Units(residents.real, residents.simulated, self.written_in)
        self._types: dict[Formula, ExpressionType] = {}
        self._traits = {
            name: ExpressionType.of_levels(one) for name, one in residents.levels.items()
        }
        if vocabulary.COMPLIANCE not in spec.traits:
            self._traits.setdefault(vocabulary.COMPLIANCE, ExpressionType.of_levels(UNIFORM_LEVELS))
        self._changing = built_in(list(spec.strains), list(spec.vaccination.vaccines))
        for name in spec.disease.stages:
            self._changing[name] = ExpressionType("truth", personal=True, changing=True)
        for name, trigger in spec.triggers.items():
            self._changing[name] = ExpressionType("truth", personal=bool(trigger.by), changing=True)
        self._institution_of = spec.population.institution_traits
        self._under_way: list[KeyPath] = []
        self._formed: set[str] = set()
        self.parameters_read: set[str] = set()

    @contextlib.contextmanager
    def at(self, *path: str) -> Iterator[None]:
        """Gives the errors and notices that arise within their place in the model."""
        try:
            with notices.collected() as heard:
                yield
        except InputError as error:
            raise self.origins.placed(path, error) from None
        if heard:
            notices.say(*notices.placed(heard, ".".join(path)))

    @contextlib.contextmanager
    def _defining(self, *path: str) -> Iterator[None]:
        if path in self._under_way:
            circle = [*self._under_way[self._under_way.index(path) :], path]
            named = (step for step in circle if len(step) == 2 or step[0] == "population")
            names = " → ".join(map(".".join, named))
            raise InputError(f"definitions depend on each other: {names}", "Break the circle.")
        if len(self._under_way) > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"more than {limits.EXPRESSION_DEPTH} definitions wait for each other",
                "List each parameter or trait before those that read it, or join some of them.",
            )
        self._under_way.append(path)
        with self.at(*path):
            yield
        self._under_way.pop()

    def bind(self, formula: Formula, path: KeyPath) -> ExpressionType:
        if formula not in self._types:
            formula.file, formula.place = self.origins.locate(path)
            with self._defining(*path):
                formula.node, typed = self._written(formula.written, formula)
                check_role(typed, formula.role)
                if formula.role.kind == "number":
                    formula.node = self._units.at_key(formula.node, formula.role.unit)
            self._types[formula] = typed
        return self._types[formula]

    def bind_all(self, part: Any, *path: str) -> None:
        for inner, formula in find(Formula, part, path):
            self.bind(formula, inner)

    def trait(self, name: str) -> ExpressionType:
        if name not in self._traits and name in self._institution_of:
            self._traits[name] = self._of_institution(name)
        if name not in self._traits:
            if name not in self.spec.traits:
                mend = self.spec.population.how_to_get(name) or suggest(name, self._trait_names())
                raise InputError(f"there is no trait '{name}'", mend)
            self._traits[name] = self._derived(name, self.spec.traits[name])
        return self._traits[name]

    def levels(self, trait: str) -> NDArray[Any]:
        typed = self.trait(trait)
        levels = np.array([False, True]) if typed.kind == "truth" else typed.levels
        if levels is None or len(levels) > limits.OUTPUT_GROUPS:
            raise InputError(
                f"the trait '{trait}' has no short list of levels",
                "Group its values in a new trait under [traits], with 'bands' or 'first'.",
            )
        return levels

    def labels(self, trait: str) -> list[str]:
        return [
            f"{one:.12g}" if isinstance(one, float) else str(one)
            for one in self.levels(trait).tolist()
        ]

    def _trait_names(self) -> list[str]:
        return list(dict.fromkeys([*self._traits, *self._institution_of, *self.spec.traits]))

    def _of_institution(self, trait: str) -> ExpressionType:
        name, institutions = self._institution_of[trait], self.spec.population.institutions
        own, path = InstitutionTraits.of(name), ("population", "institutions")
        # Staff are drawn from those whom earlier institutions leave, and visitors after them.
        for other in list(institutions)[: list(institutions).index(name) + 1]:
            self.bind_all(institutions[other].staff, *path, other, "staff")
        if trait in (own.visit, own.visitor):
            self.bind_all(institutions[name].visitors, *path, name, "visitors")
        is_flag = trait in (own.staff, own.visitor)
        return ExpressionType.of_levels(np.array([False, True]) if is_flag else None)

    def _derived(self, name: str, rule: Any) -> ExpressionType:
        if isinstance(rule, Formula):
            return ExpressionType(self.bind(rule, ("traits", name)).kind, personal=True)
        with self._defining("traits", name):
            self.bind_all(rule, "traits", name)
            match rule:
                case traits.Flag():
                    levels = np.array([False, True])
                case traits.Drawn():
                    levels = np.array(list(rule.shares))
                case traits.Bands():
                    no_text(base := self.trait(rule.of))
                    has_gaps = base.levels is not None and np.isnan(base.levels).any()
                    levels = np.array([*rule.labels, "missing"] if has_gaps else rule.labels)
                case traits.FirstMatch():
                    levels = np.array(rule.labels)
                case traits.Split():
                    self.networks((rule.split,), grouped=True)
                    levels = np.arange(rule.parts)
                case _:
                    levels = UNIFORM_LEVELS
        return ExpressionType.of_levels(levels)

    def networks(self, names: tuple[str, ...], *, grouped: bool = False) -> tuple[str, ...]:
        """The networks with these names or kinds, once it is known that they can be formed."""
        known = {
            *self.spec.networks,
            *(one.kind for one in self.spec.networks.values() if one.kind),
        }
        for name in names:
            if name not in known:
                raise InputError(f"there is no network '{name}'", suggest(name, known))
        found = self.spec.networks_named(names)
        if grouped:
            found = [name for name in found if self.spec.networks[name].type != "random"]
            if not found:
                raise InputError(f"'{names[0]}' has no fixed groups", "Name groups or pairs.")
        for name in found:
            self._form(name)
        return tuple(found)

    def _form(self, name: str) -> None:
        if name in self._formed:
            return
        network = self.spec.networks[name]
        with self._defining("networks", name):
            self.bind_all(network.formation(), "networks", name)
            for trait in filter(None, (network.column, network.near, *network.within)):
                self.trait(trait)
        self._formed.add(name)

    def _written(self, written: Any, formula: Formula) -> Bound:
        match written:
            case bool() | float():
                return self._tree(nodes.Constant(written))
            case str():
                return self._tree(parse(written))
            case Steps(steps=values) | Ramp(ramp=values):
                dates = tuple(sorted(values))
                parts, types = zip(*(self._written(values[d], formula) for d in dates), strict=True)
                timed = nodes.Timed(dates, parts, ramp=isinstance(written, Ramp))
                self.written_in[timed] = formula
                return timed, of_alternatives(list(types), changing=True)
            case ByTrait():
                return self._lookup(written)
            case Cases():
                result = self._written(written.otherwise, formula)
                for case in reversed(written.cases):
                    who, value = (self._written(part, formula) for part in (case.who, case.value))
                    result = _choice(who, value, result)
                return result
            case Series():
                daily = self._series(written)
                if written.beyond == "refuse":
                    self.written_in[daily] = formula
                return daily, ExpressionType("number", personal=bool(written.by), changing=True)
            case Holidays():
                daily = self._holidays(written)
                return daily, ExpressionType("number", personal=bool(written.by), changing=True)
        try:
            functions.identity(written)
        except functions.UnidentifiableError as what:
            text = (
                f"the function uses {what}, which cannot be compared. So no scenarios share "
                "their runs, and an output folder cannot be resumed."
            )
            notices.say(notices.Notice(text))
        # What a function reads cannot be seen, so it is taken at its word.
        kind = "truth" if formula.role.kind == "truth" else "number"
        return nodes.PythonFunction(written), ExpressionType(kind)  # type: ignore[arg-type]

    def _series(self, written: Series) -> Node:
        to_share = daily_values.per_head(written, self.residents.real, self.residents.simulated)
        labels = {trait: self.labels(trait) for trait in written.by}

        def times(factor: float) -> Node:
            return daily_values.series_node(written, labels, to_share * factor)

        return self._units.series(written.unit, times) if written.unit else times(1.0)

    def _holidays(self, written: Holidays) -> Node:
        groups = self.labels(written.by) if written.by else [daily_values.ALL]
        days = self.spec.burn_in_start, self.spec.end, self.spec.start
        checksum = written.periods and written.periods.checksum()
        key = repr(written), checksum, tuple(groups), days
        return remembered(key, lambda: daily_values.holidays_node(written, groups, *days))

    def _lookup(self, written: ByTrait) -> Bound:
        key, typed = self._tree(parse(written.by))
        texts, numbers = numbers_by_level(written.by, written.values)
        entries = tuple(entry_for(text, written.by, typed.levels) for text in texts)
        if typed.levels is not None:
            complete = written.otherwise is None
            entry_of_each_level(entries, written.by, typed.levels, complete=complete)
        otherwise = np.nan if written.otherwise is None else written.otherwise
        lookup = nodes.Lookup(key, entries, tuple(numbers), otherwise)
        return self._units.banded(lookup), joined("number", typed)

    def _tree(self, node: Node) -> Bound:
        match node:
            case nodes.Constant():
                return node, ExpressionType.of_constant(node.value)
            case nodes.Name():
                return self._name(node)
            case nodes.Operation():
                parts, types = zip(*map(self._tree, node.operands), strict=True)
                typed = of_operation(node.symbol, list(types))
                return self._units.compared(nodes.Operation(node.symbol, parts)), typed
            case nodes.Choice():
                return _choice(*map(self._tree, node.children()))
            case nodes.InNetwork():
                today = node.relation != "member"
                typed = ExpressionType("truth", personal=True, changing=today, meetings=today)
                return replace(node, networks=self.networks(node.networks)), typed
            case nodes.AnyInGroup():
                condition, inner = self._tree(node.condition)
                no_text(inner)
                networks = self.networks(node.networks, grouped=True)
                bound = replace(node, networks=networks, condition=condition)
                return bound, joined("truth", inner, personal=True)
            case nodes.Incidence():
                if node.trait:
                    self.levels(node.trait)
                return node, ExpressionType("number", personal=bool(node.trait), changing=True)
        raise TypeError(node)

    def _name(self, node: nodes.Name) -> Bound:
        if formula := self.spec.parameters.get(node.name):
            typed = self.bind(formula, ("parameters", node.name))
            self.parameters_read.add(node.name)
            return formula.node, typed
        if node.name in self._changing:
            if node.name not in self.residents.levels:
                return node, self._changing[node.name]
            text = f"'{node.name}' is read as the population's column, not as the built-in name."
            notices.say(notices.Notice(text))
        known = self._trait_names()
        if node.name not in known:
            raise InputError(
                f"'{node.name}' names no trait, parameter or state",
                self.spec.population.how_to_get(node.name)
                or suggest(node.name, [*known, *self.spec.parameters, *self._changing]),
            )
        return node, self.trait(node.name)


def _choice(condition: Bound, then: Bound, otherwise: Bound) -> Bound:
    typed = of_alternatives([then[1], otherwise[1]], condition[1])
    return nodes.Choice(condition[0], then[0], otherwise[0]), typed
