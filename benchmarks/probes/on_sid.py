"""sid on the common workload."""

import functools
import math
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import sid

from probes.edges import GROUP_NETWORKS
from probes.stopwatch import SEED, Job, measure

NEVER = -1


def _parameters(job: Job, cells: int) -> pd.DataFrame:
    defaults = sid.load_epidemiological_parameters()
    days = {
        "cd_infectious_true": job["latent_days"],
        "cd_infectious_false": job["infectious_days"],
        "cd_symptoms_true": NEVER,
        "cd_needs_icu_true": NEVER,
        "cd_dead_true": NEVER,
    }
    rows = {(countdown, "all", length): 1.0 for countdown, length in days.items()}
    rows |= {("infection_prob", name, name): job["beta"] for name in (*GROUP_NETWORKS, "community")}
    rows["assortative_matching", "community", "cell"] = 1 / cells
    index = pd.MultiIndex.from_tuples(rows, names=defaults.index.names)
    ours = pd.DataFrame({"value": list(rows.values())}, index)
    return pd.concat([defaults.drop(list(days), level="category"), ours])


def _contact_model(contacts: pd.Series, **keys: Any) -> dict[str, Any]:
    return {"model": lambda states, params, seed: contacts.copy(), **keys}


def set_up(job: Job) -> Callable[[], Any]:
    people = np.load(job["people"])
    states = pd.DataFrame({name: pd.Categorical(people[name]) for name in GROUP_NETWORKS})
    # sid's time to draw a partner grows with the size of a cell and with the number of cells.
    # These cells mix evenly, so they change nothing but that time.
    cells = math.isqrt(len(states))
    states["cell"] = pd.Categorical(np.arange(len(states)) * cells // len(states))
    models = {
        name: _contact_model(pd.Series(people[name] >= 0), is_recurrent=True, assort_by=[name])
        for name in GROUP_NETWORKS
    }
    models["community"] = _contact_model(
        pd.Series(job["random_contacts"], states.index), is_recurrent=False, assort_by=["cell"]
    )
    parameters = _parameters(job, cells)
    simulate = sid.get_simulate_func(
        params=parameters,
        initial_states=states,
        contact_models=models,
        duration={"start": "2025-01-01", "periods": job["days"]},
        initial_conditions={"initial_infections": job["seeded"]},
        period_outputs={"infectious": lambda states: states["infectious"].mean()},
        return_time_series=False,
        return_last_states=False,
        path=tempfile.mkdtemp(dir="."),  # sid deletes this folder.
        seed=SEED,
    )
    return functools.partial(_simulated, simulate, parameters, len(states))


def _simulated(simulate: Callable[..., Any], parameters: pd.DataFrame, people: int) -> Any:
    return people, simulate(parameters)["period_outputs"]["infectious"]


def describe(outcome: tuple[int, list[float]]) -> dict[str, Any]:
    people, shares = outcome
    return {"people": people, "days": len(shares), "infectious_share": float(np.mean(shares))}


if __name__ == "__main__":
    measure(set_up, lambda simulate: simulate(), describe)
