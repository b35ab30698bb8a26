"""epiworldpy on the common workload."""

import itertools
from typing import Any

import numpy as np
from epiworldpy import UpdateFun
from epiworldpy.epimodels import ModelSEIR

from probes import edges
from probes.stopwatch import SEED, Job, measure

SUSCEPTIBLE, EXPOSED, INFECTED = range(3)
seeds = itertools.count(SEED)


def set_up(job: Job) -> tuple[ModelSEIR, int]:
    people = np.load(job["people"])
    size = len(people["age"])
    model = ModelSEIR(
        name="common",
        prevalence=job["seeded"],
        transmission_rate=job["beta"],
        incubation_days=job["latent_days"],
        recovery_rate=1 / job["infectious_days"],
    )
    # Otherwise the exposed transmit too, and would be more work than the others have.
    model.set_state_function(SUSCEPTIBLE, UpdateFun.susceptible(exclude=[EXPOSED]))
    layers = [edges.within_groups(people[name]) for name in edges.GROUP_NETWORKS]
    layers.append(edges.at_random(size, job["random_contacts"]))
    source, target = (np.concatenate(ends) for ends in zip(*layers, strict=True))
    model.agents_from_edgelist(source, target, size, False)
    model.verbose_off()
    return model, job["days"]


def run(prepared: tuple[ModelSEIR, int]) -> ModelSEIR:
    model, days = prepared
    model.run(days, next(seeds))
    return model


def describe(model: ModelSEIR) -> dict[str, Any]:
    history = model.get_db().get_hist_total()
    infectious = history["counts"][history["states"]["indexes"] == INFECTED][1:]
    return {
        "people": model.size(),
        "days": len(infectious),
        "infectious_share": infectious.mean() / model.size(),
    }


if __name__ == "__main__":
    measure(set_up, run, describe)
