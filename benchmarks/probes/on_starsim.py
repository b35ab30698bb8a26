"""Starsim on the common workload."""

from typing import Any

import numpy as np
import starsim as ss

from probes import edges
from probes.stopwatch import SEED, Job, measure


class Groups(ss.Network):
    def step(self) -> None:
        """The edges never change."""


def networks(job: Job, people: Any) -> list[ss.Network]:
    groups = []
    for name in edges.GROUP_NETWORKS:
        first, second = edges.within_groups(people[name])
        groups.append(Groups(p1=first, p2=second, beta=np.ones(len(first)), name=name))
    return [*groups, ss.RandomNet(n_contacts=job["random_contacts"], name="community")]


def set_up(job: Job) -> ss.Sim:
    people = np.load(job["people"])
    disease = ss.SEIR(
        beta=ss.probperday(job["beta"]),
        init_prev=ss.bernoulli(job["seeded"]),
        dur_exp=ss.constant(ss.days(job["latent_days"])),
        dur_inf=ss.constant(ss.days(job["infectious_days"])),
        p_death=ss.bernoulli(0),
    )
    simulation = ss.Sim(
        n_agents=len(people["age"]),
        networks=networks(job, people),
        diseases=disease,
        start=ss.days(0),
        stop=ss.days(job["days"] - 1),
        dt=ss.days(1),
        rand_seed=SEED,
        verbose=0,
    )
    return simulation.init()


def run(simulation: ss.Sim) -> ss.Sim:
    return simulation.run()


def describe(simulation: ss.Sim) -> dict[str, Any]:
    people, infectious = simulation.pars.n_agents, np.asarray(simulation.results.seir.n_infectious)
    return {
        "people": int(people),
        "days": len(infectious),
        "infectious_share": float(infectious.mean() / people),
    }


if __name__ == "__main__":
    measure(set_up, run, describe)
