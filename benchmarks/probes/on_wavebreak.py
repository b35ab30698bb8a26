"""Wavebreak on any model. The run includes the burn-in, whose days are not counted."""

import hashlib
from dataclasses import dataclass
from typing import Any

from probes.stopwatch import Job, measure
from wavebreak.api.commands import adjusted
from wavebreak.engine.advance import advance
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
    return Run(model, population, State(population.size), job.get("threads", 1))


def run(one: Run) -> Run:
    advance(one.model, one.population, one.state, 0, one.model.spec.end, threads=one.threads)
    return one


def describe(one: Run) -> dict[str, Any]:
    digest = hashlib.sha256()
    for name, array in sorted(one.state.to_arrays().items()):
        digest.update(name.encode() + array.tobytes())
    people, ledger = one.population.size, one.state.ledger
    return {
        "people": people,
        "days": one.model.spec.days,
        "infectious_share": ledger["infectious", "all", "all"].mean() / people,
        "traced": int(sum(ledger.get(("traced", "all", "all"), ()))),
        "digest": digest.hexdigest(),
    }


if __name__ == "__main__":
    measure(set_up, run, describe)
