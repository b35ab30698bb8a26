"""The common workload, as a job for Wavebreak and as a job for a peer."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from probes.edges import GROUP_NETWORKS

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.population.build import build_population, prepare

MODEL = Path(__file__).with_name("common.toml")
FIRST_CALL_PEOPLE = 20_000
FIRST_CALL_DAYS = 10


class Tuning(NamedTuple):
    beta: float  # The probability of infection in one contact.
    seeded: float  # The share of people infected at the start.


# By simulator and by the mean infectious share, in percent, that the tuning aims at.
TUNINGS = {
    "Wavebreak": {
        0.2: Tuning(0.011, 0.0024),
        1: Tuning(0.0116, 0.014),
        5: Tuning(0.0205, 0.055),
        8: Tuning(0.05, 0.02),
    },
    "epiworldpy": {1: Tuning(0.013, 0.011), 5: Tuning(0.022, 0.05)},
    "Starsim": {1: Tuning(0.0113, 0.01)},
    "sid": {1: Tuning(0.0113, 0.011)},
    "Covasim": {1: Tuning(0.0108, 0.009)},
}


def model_job(model: str, people: int, **options: Any) -> dict[str, Any]:
    first_call = {"people": FIRST_CALL_PEOPLE}
    return {"model": model, "people": people, "first_call": first_call, **options}


def wavebreak_job(people: int, level: float) -> dict[str, Any]:
    beta, seeded = TUNINGS["Wavebreak"][level]
    changes = {"parameters.beta": beta, "initial.share": seeded}
    return model_job(str(MODEL), people, changes=changes)


def peer_job(peer: str, level: float, people: Path, few_people: Path) -> dict[str, Any]:
    keys = tomllib.loads(MODEL.read_text())
    latent, infectious = (one["days"] for one in keys["disease"]["transitions"])
    return {
        "people": str(people),
        "first_call": {"people": str(few_people), "days": FIRST_CALL_DAYS},
        **TUNINGS[peer][level]._asdict(),
        "days": days(),
        "latent_days": latent,
        "infectious_days": infectious,
        "random_contacts": keys["networks"]["community"]["contacts"],
    }


def days() -> int:
    return definition_of(MODEL).spec.days


def write_people(people: int, path: Path) -> Path:
    """Wavebreak's people, for the peers: ages, and each person's groups, or -1 for none."""
    model = wavebreak.load_model(MODEL).change({"population.people": people})
    population = build_population(prepare(definition_of(model), None))
    columns = {"age": population.trait("age").values()}
    for network in GROUP_NETWORKS:
        (groups,) = population.layers(network)
        columns[network] = np.full(population.size, -1, np.int32)
        columns[network][groups.ids] = np.unique(groups.places()[0], return_inverse=True)[1]
    np.savez(path, **columns)
    return path
