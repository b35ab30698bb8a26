"""R is the mean number infected by an infection, and has no value while it cannot be known."""

import numpy as np
import pytest
from engine.harness import assert_mean, at_random, crowd, date, disease, model, simulate_runs

ONE_SPELL = [("latent", "infectious", 2), ("infectious", "recovered", 5)]
HALF_NEVER_INFECTIOUS = [
    ("latent", "infectious", 1, 0.5),
    ("latent", "mild", 1, 0.5),
    ("mild", "recovered", 5),
    ("infectious", "recovered", 5),
]
RELAPSE = [("infectious", "pause", 5), ("pause", "again", 2), ("again", "recovered", 5)]


def runs_of(rows, probability, days, *, share=0.01, runs=16, size=10_000, **sections):
    stages = {"again": {"infectiousness": 1}} if rows is RELAPSE else {}
    epidemic = model(
        crowd(size),
        days,
        networks={"town": at_random(probability, 10)},
        disease=disease(*rows, stages=stages),
        initial={"share": share, "burn_in_days": 5},
        output={"line_list": False},
        **sections,
    )
    return simulate_runs(epidemic, runs)


def stacked(runs, outcome):
    return np.array([run(outcome) for run in runs])


@pytest.mark.parametrize(
    ("rows", "probability", "r0"),
    [(HALF_NEVER_INFECTIOUS, 0.03, 0.5 * 10 * 0.03 * 5), (RELAPSE, 0.01, 10 * 0.01 * 10)],
    ids=["half never infectious", "relapse"],
)
def test_every_infection_counts_once(rows, probability, r0):
    runs = runs_of(rows, probability, 22, events={"imports": {"per_100k": 50}})
    r_t, immune = stacked(runs, "r_t")[:, 21], stacked(runs, "immune")[:, 14:21].mean(axis=1)
    assert_mean(r_t / (1 - immune / 10_000), r0)


def test_r_crosses_one_when_the_epidemic_turns():
    runs = runs_of(ONE_SPELL, 0.036, 70)
    r_t, infections = (stacked(runs, name).mean(axis=0) for name in ("r_t", "infections"))
    weekly = np.convolve(infections, np.ones(7))[:70]
    crossing = np.flatnonzero(r_t < 1)[0]
    # Infections stop growing over one generation, of five days, half a generation after their peak.
    assert crossing - np.argmax(weekly) in (2, 3)
    assert (r_t[6:crossing] > 1).all() and (r_t[crossing:] < 1).all()


def test_r_without_immunity_stays_at_r0_while_immunity_builds_up():
    runs = runs_of(ONE_SPELL, 0.04, 56)
    assert stacked(runs, "immune")[:, -1].mean() > 7_000
    for day in (13, 27, 34, 41, 55):
        # Someone whom two people would infect on one day is infected once.
        force = 10 * 0.04 * stacked(runs, "infectious")[:, day - 7 : day].mean() / 10_000
        once = (1 - np.exp(-force)) / force
        assert_mean(stacked(runs, "r_t_without_immunity")[:, day], 10 * 0.04 * 5 * once)


def test_r_has_no_value_before_a_long_illness_has_been_seen():
    runs = runs_of([("infectious", "recovered", 40)], 0.0025, 45, share=0.02)
    r = stacked(runs, "r_t_without_immunity")
    # The first were infected on day -5, and 95% of 40 days is 38.
    assert np.isnan(stacked(runs, "r_t")[:, :31]).all()
    assert_mean(r[:, 36:].mean(axis=1), 10 * 0.0025 * 40)


def test_r_is_zero_under_a_closure_and_has_no_value_after_dying_out():
    closure = {"all": {"networks": "town", "closed": True, "start": date(10)}}
    r_t = stacked(runs_of(ONE_SPELL, 0.04, 30, runs=2, policies=closure), "r_t")
    assert (r_t[:, 9] > 1.5).all() and (r_t[:, 16] == 0).all()
    assert np.isnan(r_t[:, 19:]).all()
