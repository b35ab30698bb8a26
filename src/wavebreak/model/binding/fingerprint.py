"""Short texts that are equal exactly when two parts of a model mean the same."""

import datetime
import functools
import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import BaseModel

from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions import functions
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Node, PythonFunction
from wavebreak.tables import TableSource

# Parameters are part of the formulas that read them. The rest changes no run.
NOT_SIMULATED = {
    *("title", "description", "labels", "prices", "currency", "parameters", "runs", "study_people"),
    *("scenarios", "experiments", "targets", "fit", "forecast"),
}


def fingerprint(*parts: Any) -> str:
    return _digest(parts, functions.latest_identity)


def _digest(parts: Any, identify: Callable[[object], str]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Formula):
            value = value.node
        if isinstance(value, Node) and not isinstance(value, PythonFunction):
            return [type(value).__name__, *vars(value).values()]
        match value:
            case TableSource():
                options = value.model_dump(exclude={"file", "rows"}, exclude_defaults=True)
                return [value.checksum(), str(options)]
            case BaseModel():
                return _stated(value)
            case np.ndarray() if value.dtype.kind == "f":
                return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
            case datetime.date():
                return repr(value)
            case PythonFunction():
                return identify(value.function)
        return functions.identity_now(value)

    text = json.dumps(parts, default=plain, check_circular=False)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _stated(section: BaseModel) -> dict[str, Any]:
    """Keys that a later release adds must not make an older folder look changed."""
    defaults, given = _defaults(type(section)), section.model_fields_set
    stated = {}
    for key, value in vars(section).items():
        if key in given:
            written = value.written if isinstance(value, Formula) else value
            if isinstance(value, BaseModel) or callable(written) or written != defaults[key]:
                stated[key] = value
    return stated


@functools.cache
def _defaults(kind: type[BaseModel]) -> dict[str, Any]:
    return {key: field.default for key, field in kind.model_fields.items()}


def of_population(model: BoundModel) -> str:
    spec = model.spec
    formation = {}
    for name, network in spec.networks.items():
        stated = _stated(network)
        formation[name] = [{key: one for key, one in network.formation().items() if key in stated}]
    return fingerprint(spec.population, spec.traits, formation)


def of_simulation(model: BoundModel) -> str:
    """Looks at Python functions anew, as what they read may have changed."""
    parts = {key: one for key, one in _stated(model.spec).items() if key not in NOT_SIMULATED}
    output = _stated(model.spec.output)
    for key in ("full_summary", "outbreak_sizes", "large_outbreak", "charts"):
        output.pop(key, None)
    parts.pop("output", None)
    return _digest([parts, output], functions.identity_now)
