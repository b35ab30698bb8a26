"""Short texts that are equal exactly when two parts of a model mean the same."""

import dataclasses
import hashlib
import json
import types
from typing import Any

import numpy as np
from pydantic import BaseModel

from wavebreak.model.bound import BoundModel
from wavebreak.model.formula import Formula
from wavebreak.tables import TableSource

# Parameters are part of the formulas that read them. The rest changes no run.
NOT_SIMULATED = {
    *("title", "description", "labels", "prices", "currency", "parameters", "runs", "study_people"),
    *("scenarios", "experiments", "targets", "fit"),
}


def fingerprint(*parts: Any) -> str:
    text = json.dumps(parts, default=_plain, skipkeys=False)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    match value:
        case Formula():
            return value.node
        case TableSource():
            return [
                value.checksum(),
                str(value.model_dump(exclude={"file", "rows"}, exclude_defaults=True)),
            ]
        case BaseModel():
            # Keys that a later release adds must not make an older folder look changed.
            return {key: item for key, item in value if not _is_default(value, key)}
        case np.ndarray():
            return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case types.FunctionType():
            captured = [cell.cell_contents for cell in value.__closure__ or ()]
            named = [value.__globals__.get(name) for name in value.__code__.co_names]
            constants = [one for one in named if isinstance(one, int | float | str | np.ndarray)]
            return [
                value.__code__,
                value.__defaults__,
                constants,
                [c for c in captured if c is not value],
            ]
        case types.CodeType():
            return [value.co_code.hex(), value.co_consts, value.co_names]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [type(value).__name__, *vars(value).values()]
    return repr(value)


def _is_default(section: BaseModel, key: str) -> bool:
    value, default = getattr(section, key), type(section).model_fields[key].default
    if isinstance(value, BaseModel):
        return key not in section.model_fields_set
    return bool((value.written if isinstance(value, Formula) else value) == default)


def of_population(model: BoundModel) -> str:
    spec = model.spec
    formation = {
        name: [
            {
                key: item
                for key, item in network.formation().items()
                if not _is_default(network, key)
            }
        ]
        for name, network in spec.networks.items()
    }
    return fingerprint(spec.population, spec.traits, formation)


def of_simulation(model: BoundModel) -> str:
    return fingerprint(
        {key: one for key, one in _plain(model.spec).items() if key not in NOT_SIMULATED}
    )
