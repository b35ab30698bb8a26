"""Intervals and bands, against made-up runs whose truth is known."""

import numpy as np
import pytest

from wavebreak.results.batches import RunningBand, RunningVariance
from wavebreak.study.paired_runs import means_on_shared_days
from wavebreak.study.statistics import change_interval, mean_interval

REPEATS = 400


def paired_counts(generator, runs, mean, ratio, pairing):
    other = generator.poisson(mean, (REPEATS, runs))
    if pairing == "independent":
        return generator.poisson(mean * ratio, other.shape), other
    if ratio < 1:
        return generator.binomial(other, ratio), other
    return other + generator.poisson(mean * (ratio - 1), other.shape), other


def coverage(runs, mean, ratio, pairing):
    pairs = zip(*paired_counts(np.random.default_rng(0), runs, mean, ratio, pairing), strict=True)
    ends = np.array([change_interval(own, other, 1) for own, other in pairs if other.any()])
    assert (ends[:, 1] < ends[:, 2]).all()
    return ((ends[:, 1] <= ratio - 1) & (ratio - 1 <= ends[:, 2])).mean()


@pytest.mark.parametrize(
    ("runs", "mean", "ratio", "pairing"),
    [
        (5, 1, 0.9, "shared"),
        (5, 1, 0.1, "shared"),
        (5, 0.1, 3, "shared"),
        (20, 1, 1.2, "shared"),
        (20, 0.1, 3, "independent"),
        (5, 1, 0.5, "independent"),
    ],
)
def test_a_change_in_a_rare_count_is_covered(runs, mean, ratio, pairing):
    assert coverage(runs, mean, ratio, pairing) > 0.93


@pytest.mark.parametrize("pairing", ["shared", "independent"])
def test_a_change_in_a_common_count_is_covered_no_more_than_is_said(pairing):
    assert coverage(5, 1000, 0.5, pairing) == pytest.approx(0.95, abs=0.025)


def test_no_event_in_any_run_gives_the_poisson_limit():
    assert mean_interval(np.zeros(10), event=1)[2] == pytest.approx(0.3689, abs=1e-4)


def test_ratios_are_compared_on_the_same_days_zeros_included():
    own = np.array([[0, 0, 3, np.nan], [np.nan, np.nan, 1, 1]])
    other = np.array([[2, 2, 2, 9], [1, 1, np.nan, np.nan]])
    np.testing.assert_array_equal(means_on_shared_days(own, other), [[1, np.nan], [2, np.nan]])


@pytest.mark.parametrize("runs", [1, 2, 41, 1000])
def test_batches_give_what_all_runs_at_once_give(runs):
    generator = np.random.default_rng(runs)
    values = generator.lognormal(size=(6, runs))
    gappy = np.where(
        generator.random(values.shape) < np.linspace(0, 0.9, 6)[:, None], np.nan, values
    )
    gappy[:, 0] = values[:, 0]
    band, spread = RunningBand((6,), runs, 0.025), RunningVariance()
    for first in range(0, runs, 37):
        band.add(gappy[:, first : first + 37])
        spread.add(values.T[first : first + 37])
    expected = [np.nanmean(gappy, axis=1), *np.nanquantile(gappy, [0.025, 0.975], axis=1)]
    np.testing.assert_allclose(band.mean_low_high(), expected)
    np.testing.assert_allclose(spread.squared_deviations / runs, values.var(axis=1), atol=1e-12)
