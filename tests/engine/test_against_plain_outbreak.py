"""The engine against the plain simulator of an outbreak: a disease said by its R0, durations and
branches, in care homes and households, with rings, campaigns, tracing and treatment."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from engine.harness import STANDARD_ERRORS, disagreements, simulate_runs
from engine.test_against_plain_simulator import split, totals
from plain.outbreak import contacts, simulator

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.engine import calibration
from wavebreak.engine.advance import new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.context import Context
from wavebreak.population.build import build_population, prepare

RUNS, TOLERANCE = 20, 0.01
STAGES = ("latent", "silent", "prodrome", "rash", "hospital", "untreated")
SERIES = {
    "infections": totals("infections", "immune")
    + split("infections", "network", contacts.WEIGHTS)
    + split("infections", "strain", simulator.STRAINS)
    + split("infections", "age_group", simulator.AGE_GROUPS),
    "stages": totals(*STAGES, *(f"new_{stage}" for stage in STAGES[1:]), "deaths")
    + split("new_hospital", "age_group", simulator.AGE_GROUPS),
    "expected counts": totals("expected_deaths", "expected_new_hospital", "expected_hospital"),
    "doses": totals("vaccinated", "residents_vaccinated")
    + split("doses", "vaccine", simulator.VACCINES),
    "tracing": totals("traced", "traced_early", "seeded_traced"),
    "after exposure": totals("treated", "infections_ended"),
}
# Chance in the size of the outbreak cancels in these, so they show smaller faults.
RATIOS = [
    *((stage, f"new_{stage}") for stage in STAGES[1:]),
    ("latent", "infections"),
    ("immune", "infections"),
    ("new_silent", "new_prodrome"),
    ("new_hospital", "new_rash"),
    ("deaths", "new_hospital"),
    ("expected_new_hospital", "infections"),
    ("expected_hospital", "expected_new_hospital"),
    ("traced", "new_rash"),
    ("seeded_traced", "traced_early"),
]


def measures(daily):
    half = simulator.DAYS // 2
    periods = {"all": slice(None), "first half": slice(half), "second half": slice(half, None)}
    found = {
        (topic, " ".join(series), period): np.sum(daily(*series)[days])
        for topic, listed in SERIES.items()
        for series in listed
        for period, days in periods.items()
    }
    for ratio in RATIOS:
        above, below = (np.sum(daily(*series)) for series in totals(*ratio))
        found["ratios", " / ".join(ratio), "all"] = above / below
    return pd.Series(found)


def factor_for_r0(model):
    bound = prepare(definition_of(model), None)
    population = build_population(bound)
    return calibration.scale(Context(bound, population, new_state(bound, population), Batch([0])))[
        0
    ]


def plain_run(people, mates, factor, seed):
    counts = simulator.PlainOutbreak(people, mates, factor, seed).run()
    return lambda outcome, _, group: [counts[day, outcome, group] for day in range(simulator.DAYS)]


@pytest.fixture(scope="module")
def model():
    return wavebreak.load_model(Path(simulator.__file__).with_name("model.toml"))


@pytest.fixture(scope="module")
def both(model):
    """The plain simulator is given the engine's factor, which is checked on its own. Its error of
    1% would otherwise compound with each generation."""
    people, factor = model.people(), factor_for_r0(model)
    mates = contacts.group_mates(people)
    ours = [measures(run) for run in simulate_runs(model, RUNS)]
    theirs = [measures(plain_run(people, mates, factor, seed)) for seed in range(RUNS)]
    return pd.DataFrame(ours), pd.DataFrame(theirs)


def test_the_engine_s_factor_gives_the_r0_that_is_asked_for(model):
    assert contacts.r0(model.people(), factor_for_r0(model)) == pytest.approx(3, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("topic", [*SERIES, "ratios"])
def test_the_engine_agrees_with_the_plain_simulator(both, topic):
    ours, theirs = (frame[topic] for frame in both)
    assert topic == "ratios" or (theirs.mean().xs("all", level=1) > 50).all()
    apart = disagreements(ours, theirs, TOLERANCE, STANDARD_ERRORS)
    assert apart.empty, apart.to_string()
