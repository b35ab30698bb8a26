"""A disease given by R0 and k, against branching processes (Lloyd-Smith et al. 2005)."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    assert_mean,
    at_random,
    crowd,
    model,
    simulate_runs,
)
from scipy import stats
from scipy.optimize import brentq

ONE_DAY = {"ill": {"days": 1, "infectiousness": 1, "next": "recovered"}}


def outbreaks(r0, k, people, days, stages=ONE_DAY, line_list=False, **initial):
    """Everyone has so many contacts that no probability comes near 1."""
    return model(
        crowd(people),
        days,
        disease={"stages": stages, "r0": r0} | ({"dispersion": k} if k else {}),
        networks={"all": at_random(1, 1000)},
        initial={"simulated_people": 1} | initial,
        output={"line_list": line_list},
    )


def offspring(r, k):
    return stats.nbinom(k, k / (k + r)) if k else stats.poisson(r)


def chance_of_taking_off(r, k):
    """A line dies out if the lines of all its offspring do."""
    counts = np.arange(3000)
    shares = offspring(r, k).pmf(counts)
    return 1 - brentq(lambda dies: shares @ dies**counts - dies, 0, 0.9999)


def final_size(r, seeded=0.0):
    return brentq(lambda z: 1 - z - (1 - seeded) * np.exp(-r * z), 0.01, 1)


def sizes(outbreak, runs):
    return np.array([run("infections").sum() for run in simulate_runs(outbreak, runs)])


def slow(*values):
    return pytest.param(*values, 3000, 1500, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("r0", "k", "people", "runs"),
    [(2.5, 0.5, 600, 1600), slow(1.5, None), slow(1.5, 1), slow(2.5, 0.16), slow(5, 0.1)],
)
def test_the_chance_of_a_large_outbreak_is_that_of_negative_binomial_branching(r0, k, people, runs):
    large = sizes(outbreaks(r0, k, people, 35), runs) > people * final_size(r0) / 4
    assert_binomial(large.sum(), runs, chance_of_taking_off(r0, k))


@pytest.mark.parametrize(("r0", "k"), [(2.5, 0.16), (1.2, 2)])
def test_the_numbers_that_cases_infect_are_negative_binomial(r0, k):
    cases, runs = 100, 50
    first = outbreaks(r0, k, 50_000, 1, line_list=True, simulated_people=cases)
    counts = np.concatenate(
        [run.transmissions["infector"].value_counts() for run in simulate_runs(first, runs)]
    )
    counts = np.append(counts, np.zeros(cases * runs - len(counts)))
    assert_mean(counts, r0)
    for most in (0, 1, 2, 5, 8):
        assert_binomial((counts <= most).sum(), len(counts), offspring(r0, k).cdf(most))


@pytest.mark.parametrize(("r0", "k"), [(1.6, None), (2.5, 0.3)])
def test_the_final_size_follows_from_r0_whatever_the_durations_and_k(r0, k):
    days = {"distribution": "gamma", "mean": 2, "sd": 1}
    stages = {
        "latent": {"days": 0.5, "next": "ill"},
        "ill": {"days": days, "infectiousness": 1, "curve": [1, 0.4], "next": "recovered"},
    }
    infected = 200 + sizes(outbreaks(r0, k, 10_000, 60, stages, simulated_people=200), 16)
    assert_mean(infected / 10_000, final_size(r0, 0.02))


def test_an_outbreak_needs_fewer_to_be_immune_than_one_less_the_inverse_of_r0():
    r0, people, runs = 4, 6000, 300

    def with_immune(share, days, **keys):
        return sizes(outbreaks(r0, 2, people, days, immune=share, **keys), runs)

    threshold = 1 - 1 / r0
    assert_mean(with_immune(threshold, 1, simulated_people=10) / 10, 1)
    # Above it R is 0.6, and the generations sum to R / (1 - R). Below it R is 1.6.
    assert_mean(with_immune(threshold + 0.1, 20), 0.6 / 0.4)
    large = with_immune(threshold - 0.15, 25) > 200
    assert_binomial(large.sum(), runs, chance_of_taking_off(1.6, 2))
