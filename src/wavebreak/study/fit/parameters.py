"""The free parameters, and the unit cube in which the solver moves."""

import graphlib
from collections.abc import Mapping

import numpy as np

from wavebreak.errors import InputError, suggest
from wavebreak.model.binding.priors import number_at
from wavebreak.model.binding.timeline import source_at
from wavebreak.model.loading.definition import Definition
from wavebreak.population.build import prepare
from wavebreak.selection.trait import Array

Values = dict[str, float]
DIGITS = 6


class FreeParameters:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.rules = definition.spec.fit.parameters
        self.start: Values = {}
        for name in self._in_order():
            try:
                self.start[name] = self._checked_start(name)
                for bound in self.rules[name].bounds:
                    prepare(self.applied({name: bound}), None)
            except InputError as error:
                raise definition.origins.placed(("fit", "parameters", name), error) from None

    def _in_order(self) -> list[str]:
        """Each after those that it must be at least."""
        origins = self.definition.origins
        for name, rule in self.rules.items():
            for other in set(rule.at_least) - self.rules.keys():
                cause = f"there is no free parameter '{other}'"
                raise origins.error(
                    ("fit", "parameters", name, "at_least"), cause, suggest(other, self.rules)
                )
        try:
            return list(
                graphlib.TopologicalSorter(
                    {n: r.at_least for n, r in self.rules.items()}
                ).static_order()
            )
        except graphlib.CycleError as error:
            cause = f"the ordering runs in a circle: {' ≤ '.join(error.args[1])}"
            raise origins.error(
                ("fit", "parameters"), cause, "To tie numbers, list them in one 'key'."
            ) from None

    def _checked_start(self, name: str) -> float:
        rule = self.rules[name]
        low, high = rule.bounds
        current = [number_at(self.definition, key) for key in rule.key]
        start = float(current[0] if rule.start is None else rule.start)
        if not low <= start <= high:
            raise InputError(
                f"the start, {start:g}, is outside the bounds {low:g} to {high:g}",
                "Give a 'start' within them, or widen the bounds.",
            )
        for other in rule.at_least:
            if start < self.start[other]:
                raise InputError(
                    f"the start, {start:g}, is below that of '{other}'", "Start them in order."
                )
            if high < self.rules[other].bounds[1]:
                raise InputError(
                    f"'{other}' may rise above this one's upper bound", "Give it no higher a bound."
                )
        return start

    def applied(self, values: Mapping[str, float]) -> Definition:
        changes = {key: value for name, value in values.items() for key in self.rules[name].key}
        return self.definition.changed(source_at(self.definition, "fit", "parameters"), changes)

    def width(self, name: str) -> float:
        return self.rules[name].bounds[1] - self.rules[name].bounds[0]

    def room(self, name: str, values: Values) -> tuple[float, float]:
        rule = self.rules[name]
        return max([rule.bounds[0], *(values[other] for other in rule.at_least)]), rule.bounds[1]

    def from_cube(self, names: list[str], point: Array) -> Values:
        """A coordinate is the place in the room that the orderings leave, so they always hold."""
        values, places = dict(self.start), dict(zip(names, point, strict=True))
        for name in values:
            low, high = self.room(name, values)
            values[name] = (
                low + places[name] * (high - low) if name in places else max(values[name], low)
            )
        return self.allowed(values)

    def to_cube(self, names: list[str], values: Values) -> Array:
        rooms = [self.room(name, values) for name in names]
        places = [
            (values[n] - low) / (high - low) if high > low else 0
            for n, (low, high) in zip(names, rooms, strict=True)
        ]
        return np.clip(places, 0, 1)

    def allowed(self, values: Values) -> Values:
        """Within bounds and orderings, and rounded as it will be written to the model file."""
        result: Values = {}
        for name in self.start:
            low, high = self.room(name, result)
            result[name] = min(max(float(f"{values[name]:.{DIGITS}g}"), low), high)
        return result
