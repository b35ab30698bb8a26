"""A state as named arrays, for checkpoints and for scenarios that share a history."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from wavebreak.engine.calendar import Calendar
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.state import Column, Generations, LineListDay, State
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array

OUTLINE = "outline"  # JSON: each field as its kind and its content, with arrays by their number.
RECORDS: dict[str, Any] = {kind.__name__: kind for kind in (Gathering, Generations, LineListDay)}


def to_arrays(state: State) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    numbers: dict[int, str] = {}

    def kept(array: Array) -> str:
        if id(array) not in numbers:
            numbers[id(array)] = str(len(arrays))
            arrays[numbers[id(array)]] = array
        return numbers[id(array)]

    def outline(value: Any) -> Any:
        match value:
            case np.ndarray():
                return ["array", kept(value)]
            case People():
                return ["people", None if value.is_nobody else kept(value.words)]
            case Column():
                return ["column", value.trait and kept(value.trait.codes)]
            case Calendar():
                return ["calendar", kept(value.to_array())]
            case Mapping():
                return ["mapping", [[outline(key), outline(one)] for key, one in value.items()]]
            case list() | tuple():
                return [type(value).__name__, list(map(outline, value))]
        if dataclasses.is_dataclass(value):
            return [type(value).__name__, {name: outline(one) for name, one in vars(value).items()}]
        return ["plain", value]

    fields = {name: one for name, one in vars(state).items() if name not in ("writes", "copies")}
    text = json.dumps({name: outline(one) for name, one in fields.items()})
    return arrays | {OUTLINE: np.frombuffer(text.encode(), np.uint8)}


def from_arrays(arrays: Mapping[str, Array], copies: Copies) -> State:
    state = State(copies, 0)

    def value(kind: str, content: Any) -> Any:
        match kind:
            case "array":
                return arrays[content]
            case "people":
                return copies.nobody if content is None else People(arrays[content], copies)
            case "column":
                column = state.new_column(
                    np.uint16 if content is None else arrays[content].dtype.type
                )
                if content is not None:
                    column.restore(arrays[content])
                return column
            case "calendar":
                return Calendar.from_array(arrays[content])
            case "mapping":
                return {value(*key): value(*one) for key, one in content}
            case "list":
                return [value(*one) for one in content]
            case "tuple":
                return tuple(value(*one) for one in content)
            case "plain":
                return content
        return RECORDS[kind](**{name: value(*one) for name, one in content.items()})

    for name, (kind, content) in json.loads(arrays[OUTLINE].tobytes()).items():
        if name not in vars(state):
            raise KeyError(name)
        if (kind, content) != ("column", None):
            setattr(state, name, value(kind, content))
    return state
