"""The dead do nothing, and nothing is done to them."""

import datetime

import pytest
from hypothesis import given
from properties import generated
from properties.generated import DAYS, PEOPLE, START, examples, simulated

import wavebreak

EVENTS = ["infection", "symptom_onset", "rapid_test", "dose", "traced"]


@examples(4)
@given(generated.models)
def test_nothing_happens_to_the_dead(model):
    simulation = wavebreak.Simulation(model)
    before, happened = simulation.people(), set()
    for day in range(0, DAYS, 3):
        after = simulation.advance(until=START + datetime.timedelta(day)).people()
        passed, dead = 3 if day else 1, before["dead"]
        for event in EVENTS:
            since = f"days_since_{event}"
            if (after[since] != before[since] + passed)[dead].any():
                happened.add(event)
        if after.loc[dead, ["infected", "infectious", "symptomatic"]].any(axis=None):
            happened.add("illness")
        if (after["awaiting_pcr"] & ~before["awaiting_pcr"])[dead].any():
            happened.add("PCR test")
        assert after["dead"][dead].all()
        before = after
    assert not happened


@pytest.mark.parametrize("relation", ["expected", "attending", "present"])
@examples(4)
@given(generated.models)
def test_the_dead_are_neither_present_nor_missed(relation, model):
    count = {"output.counts.ghosts": f"dead and {relation}(home, club, street)"}
    daily = simulated(model.change(count)).xs("all", level="by")
    assert (daily["ghosts"] <= daily["deaths"]).all(), "more than those who died that day"


@examples(4)
@given(generated.models)
def test_the_dead_are_not_in_isolation(model):
    daily = simulated(model.change({"reactions.all.who": True})).xs("all", level="by")
    dead_by_morning = daily["deaths"].cumsum() - daily["deaths"]
    assert (daily["isolated"] <= PEOPLE - dead_by_morning).all()
