"""The numbers of a model that can differ between the runs of one batch.

Those are the numbers in schedules and conditions that are read while a run goes on. Any other
number shapes the population or the tables of a model, and needs a model of its own.
"""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from wavebreak.model.expressions.formula import ByTrait, Cases, Formula, Ramp, Steps
from wavebreak.model.expressions.nodes import Choice, Constant, Lookup, Node, Timed
from wavebreak.model.loading.keys import split_key
from wavebreak.model.sections.spec import KeyPath, Spec, find

Place = Node | tuple[Node, int]  # A constant, or a lookup and the position of one of its entries.


def place_of_number(spec: Spec, key: str) -> Place | None:
    """Where the number at this key stands in the trees of a bound model."""
    part: Any = spec
    path = split_key(key)
    while path and not isinstance(part, Formula):
        if isinstance(part, list) and path[0].isdecimal() and int(path[0]) < len(part):
            part = part[int(path[0])]
        elif isinstance(part, BaseModel | dict):
            part = dict(part).get(path[0])
        else:
            return None
        path = path[1:]
    return _within(part.written, part.node, path) if isinstance(part, Formula) else None


def _within(written: Any, node: Node, path: KeyPath) -> Place | None:
    match written, node, path:
        case float(), Constant(), ():
            return node
        case Steps(steps=values) | Ramp(ramp=values), Timed(), (_, text):
            for date, part in zip(node.dates, node.values, strict=True):
                if date.isoformat() == text:
                    return _within(values[date], part, ())
        case ByTrait(values=dict() as by_level), Lookup(), ("values", *parts):
            # A level may have dots in it, as a key has.
            levels = [split_key(level) for level in by_level]
            return (node, levels.index(tuple(parts))) if tuple(parts) in levels else None
        case Cases(), _, _:
            for number, case in enumerate(written.cases):
                if not isinstance(node, Choice):
                    return None
                if path[:3] == ("cases", str(number), "value"):
                    return _within(case.value, node.then, path[3:])
                node = node.otherwise
            if path[:1] == ("otherwise",):
                return _within(written.otherwise, node, path[1:])
    return None


def needing_own_models(spec: Spec, keys: Iterable[str]) -> list[str]:
    """Those of the keys whose numbers cannot differ within a batch."""
    places = {key: place_of_number(spec, key) for key in keys}
    if not places:
        return []
    formation = [spec.population, spec.traits, spec.vaccination.priority]
    formation += [list(network.formation().values()) for network in spec.networks.values()]
    shaping = {id(one) for _, rule in find(Formula, formation) for one in rule.node.walk()}
    return [
        key
        for key, place in places.items()
        if place is None or id(place if isinstance(place, Node) else place[0]) in shaping
    ]
