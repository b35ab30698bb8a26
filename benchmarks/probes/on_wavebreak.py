"""Wavebreak on any model. The run includes the burn-in, whose days are not counted."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from probes.stopwatch import Job, measure
from wavebreak.api.commands import adjusted
from wavebreak.engine import snapshot
from wavebreak.engine.advance import advance, new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.state import State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.population.build import build_population, prepare
from wavebreak.population.population import Population


@dataclass
class Run:
    model: BoundModel
    population: Population
    state: State
    threads: int


def set_up(job: Job) -> Run:
    model = prepare(adjusted(job["model"], job.get("changes"), job["people"], {}), None)
    population = build_population(model)
    return Run(model, population, new_state(model, population), job.get("threads", 1))


def run(one: Run) -> Run:
    advance(
        one.model, one.population, one.state, Batch([0], threads=one.threads), one.model.spec.end
    )
    return one


def describe(one: Run) -> dict[str, Any]:
    digest = hashlib.sha256()
    for name, array in sorted(snapshot.to_arrays(one.state).items()):
        digest.update(name.encode() + array.tobytes())
    people, ledger = one.population.size, one.state.ledger
    return {
        "people": people,
        "days": one.model.spec.days,
        "infectious_share": ledger["infectious", "all", "all"].mean() / people,
        "traced": int(np.sum(ledger.get(("traced", "all", "all"), ()))),
        "digest": digest.hexdigest(),
    }


if __name__ == "__main__":
    measure(set_up, run, describe)
