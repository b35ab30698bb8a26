"""People without contacts, on whom what a model file means can be counted by hand."""

import pandas as pd

import wavebreak

PEOPLE, REAL_PEOPLE, DAYS = 2000, 40_000, 10


def village(**changes):
    return wavebreak.Model(
        {
            "start": "2025-01-01",
            "end": "2025-01-10",
            "runs": 1,
            "population": {
                "table": pd.DataFrame({"age": [n % 80 for n in range(PEOPLE)]}),
                "represents": REAL_PEOPLE,
            },
            "disease": {
                "stages": {"ill": {"infectiousness": 1, "symptoms": True}},
                "transitions": [{"from": "ill", "to": "recovered", "days": 30, "probability": 1}],
            },
        }
    ).change(changes)


def total(model, outcome="infections", **options):
    daily = wavebreak.Simulation(model, **options).advance().daily()
    return daily.query("outcome == @outcome and by == 'all'")["value"].sum()


def picked(model, condition):
    """The number who meet the condition, on an average day."""
    return total(model.change({"output.counts.picked": condition}), "picked") / DAYS
