"""The engine against the plain reference simulator, with every mechanism switched on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from engine.harness import STANDARD_ERRORS, disagreements, model_from_file, simulate_runs
from plain import setting
from plain.simulator import PlainSimulator

PEOPLE, RUNS = 10_000, 24
# Two-sided matching leaves 0.4% of slots unmatched and the engine none, and growth compounds it.
TOLERANCE = 0.02
CHANNELS = ("pupils", "work", "household_alert", "own_symptoms", "meeting")


def totals(*outcomes):
    return [(outcome, "all", "all") for outcome in outcomes]


def split(outcome, by, groups):
    return [(outcome, by, group) for group in groups]


SERIES = {
    "totals": totals("infections", "infectious", "symptomatic", "immune", "doses"),
    "networks": split("infections", "network", setting.GROUP_NETWORKS | setting.RANDOM_NETWORKS),
    "strains": split("infections", "strain", setting.STRAINS),
    "ages": split("infections", "age_group", setting.AGE_GROUPS),
    "severe disease": totals("icu", "deaths"),
    "recorded cases": totals("recorded_cases", "known_infected")
    + split("recorded_cases", "age_group", setting.AGE_GROUPS),
    "rapid tests": totals("rapid_tests", "true_positives", "false_positives")
    + split("rapid_tests", "channel", CHANNELS),
    "reproduction": totals("r_t"),
}


def measures(daily) -> dict[tuple[str, ...], float]:
    """Each series summed over the whole run, and over each half."""
    half = setting.DAYS // 2
    periods = {"all": slice(None), "first half": slice(half), "second half": slice(half, None)}
    return {
        (topic, *series, period): np.nansum(daily(*series)[days])
        for topic, listed in SERIES.items()
        for series in listed
        for period, days in periods.items()
    }


def plain_run(people, seed):
    counts = PlainSimulator(people, seed).run()
    return lambda outcome, _, group: [counts[day, outcome, group] for day in range(setting.DAYS)]


@pytest.fixture(scope="module")
def both():
    people = setting.invent_people(PEOPLE)
    model = model_from_file(Path(setting.__file__).with_name("model.toml"), people)
    # The queue for vaccines belongs to the engine's population, and the plain simulator's run.
    versions = (model.change({"seed": seed, "population.seed": seed}) for seed in range(RUNS))
    ours = [measures(simulate_runs(version, 1)[0]) for version in versions]
    theirs = [measures(plain_run(people, seed)) for seed in range(RUNS)]
    return [pd.DataFrame([pd.Series(run) for run in runs]) for runs in (ours, theirs)]


@pytest.mark.parametrize("topic", SERIES)
def test_the_engine_agrees_with_the_plain_simulator(both, topic):
    ours, theirs = (frame[topic] for frame in both)
    assert (theirs.mean() > 5).all(), "the setting must exercise every mechanism"
    apart = disagreements(ours, theirs, TOLERANCE, STANDARD_ERRORS)
    assert apart.empty, apart.to_string()
