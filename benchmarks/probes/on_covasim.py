"""Covasim on the common workload, with as little of its COVID-19 as its parameters allow."""

from typing import Any

import covasim as cv
import numpy as np

from probes.on_starsim import networks
from probes.stopwatch import SEED, Job, measure


def _always(value: float) -> dict[str, Any]:
    return {"dist": "normal", "par1": value, "par2": 0}


def set_up(job: Job) -> cv.Sim:
    people = np.load(job["people"])
    size = len(people["age"])
    layers = networks(job, people)
    durations = {
        "exp2inf": _always(job["latent_days"]),
        "asym2rec": _always(job["infectious_days"]),
    }
    simulation = cv.Sim(
        pop_size=size,
        pop_infected=round(job["seeded"] * size),
        n_days=job["days"] - 1,  # It simulates day 0 too.
        networks=layers,
        beta=job["beta"],
        beta_layer={layer.name: 1.0 for layer in layers},
        beta_dist=_always(1),
        dur=cv.make_pars()["dur"] | durations,
        rel_symp_prob=0,
        prog_by_age=False,
        use_waning=False,
        rescale=False,
        rand_seed=SEED,
        verbose=0,
    )
    simulation.init()
    return simulation


def run(simulation: cv.Sim) -> cv.Sim:
    simulation.run()
    return simulation


def describe(simulation: cv.Sim) -> dict[str, Any]:
    people, infectious = simulation["pop_size"], np.asarray(simulation.results["n_infectious"])
    return {
        "people": int(people),
        "days": len(infectious),
        "infectious_share": float(infectious.mean() / people),
    }


if __name__ == "__main__":
    measure(set_up, run, describe)
