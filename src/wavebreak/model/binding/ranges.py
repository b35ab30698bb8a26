"""The values that a number of the model may take."""

import functools
import math

from wavebreak.errors import InputError
from wavebreak.model.binding.varying import place_of_number
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Choice, Node, Operation, Timed
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.keys import assigned, split_key
from wavebreak.model.loading.validation import validate
from wavebreak.model.sections.spec import Spec, find

ANY = (-math.inf, math.inf)


class Ranges:
    """Of a model whose formulas are bound."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition

    def of(self, key: str) -> tuple[float, float]:
        """What the keys that read the number allow. After other arithmetic than products, a value
        is checked on the day that it is computed."""
        place = place_of_number(self._definition.spec, key)
        if place is None:
            return ANY
        return self._by_node.get(place if isinstance(place, Node) else place[0], ANY)

    def refusal(self, key: str, value: float) -> str:
        """Why the key cannot have this value, or nothing if it can."""
        if place_of_number(self._definition.spec, key) is not None:
            low, high = self.of(key)
            return "" if low <= value <= high else f"It must be {span(low, high)}."
        definition = self._definition
        raw = assigned(definition.raw, split_key(key), value)
        try:
            validate(raw, definition.origins)
        except InputError as error:
            return error.mend or error.cause
        return ""

    @functools.cached_property
    def _by_node(self) -> dict[Node, tuple[float, float]]:
        return _ranges_of_nodes(self._definition.spec)


def span(low: float, high: float) -> str:
    return f"between {low:g} and {high:g}" if math.isfinite(high) else f"{low:g} or more"


def _ranges_of_nodes(spec: Spec) -> dict[Node, tuple[float, float]]:
    found: dict[Node, tuple[float, float]] = {}
    waiting = [
        (formula.node, formula.role.low, formula.role.high)
        for _, formula in find(Formula, spec)
        if formula.role.kind == "number"
    ]
    while waiting:
        node, low, high = waiting.pop()
        before = found.get(node, ANY)
        found[node] = max(before[0], low), min(before[1], high)
        if found[node] == before:
            continue
        match node:
            case Timed():
                waiting += [(one, low, high) for one in node.values]
            case Choice():
                waiting += [(one, low, high) for one in (node.then, node.otherwise)]
            case Operation(symbol="*" | "/") if low >= 0 and not _may_be_negative(node):
                waiting += [(one, 0, math.inf) for one in node.operands]
    return found


def _may_be_negative(product: Operation) -> bool:
    """Two negative factors are no fault."""
    return sum(map(_has_a_minus, product.operands)) > 1


def _has_a_minus(node: Node) -> bool:
    for part in node.walk():
        if isinstance(part, Operation) and part.symbol not in ("*", "/", "+"):
            return True
        if isinstance(value := getattr(part, "value", None), float) and value < 0:
            return True
    return False
