"""Tells the runs' chance from what the model does. Twins share a member, and differ by chance."""

import numpy as np

from wavebreak.forecasting.stepping import TWINS
from wavebreak.selection.trait import Array

WEEKLY_CHANGES = 0.002 * 2.0 ** np.arange(9)  # The standard deviations that are tried.
STANDARD_ERRORS = 1.5


def dispersion(counts: Array, exposure: Array) -> float:
    """A count's variance over its mean, from [run, week]. It is Pearson's statistic for twins
    that have the same rate."""
    (a, b), (of_a, of_b) = ((one[0::TWINS], one[1::TWINS]) for one in (counts, exposure))
    used = (a + b > 0) & (of_a > 0) & (of_b > 0)
    if not used.any():
        return 1.0
    a, b, of_a, of_b = (one[used] for one in (a, b, of_a, of_b))
    return max(float(np.mean((a * of_b - b * of_a) ** 2 / ((a + b) * of_a * of_b))), 1e-9)


def smooth_log_ratio(counts: Array, exposure: Array) -> Array:
    """By week: the log of all runs' counts over their exposure, as it would be without chance.

    It is taken to walk at random, with the most probable size of step, and small ones are favoured.
    The more people are simulated, the less it is smoothed.
    """
    spread = dispersion(counts, exposure)
    counts, exposure = counts.sum(axis=0), exposure.sum(axis=0)
    seen = np.flatnonzero(exposure > 0)
    if not counts[seen].any():
        return np.zeros(len(counts))
    overall = counts[seen].sum() / exposure.sum()
    counts, expected = counts[seen] + spread / 2, exposure[seen] * overall + spread / 2
    logs, variances = np.log(counts / expected), spread / np.sqrt(counts * expected)
    weeks = np.arange(len(exposure))
    fits = []
    for doublings, change in enumerate(WEEKLY_CHANGES):
        prior = 1 + change**2 * np.minimum.outer(weeks, seen)
        covariance = prior[seen] + np.diag(variances)
        pulls = np.linalg.solve(covariance, logs)
        fits.append((logs @ pulls + np.linalg.slogdet(covariance)[1] + doublings, prior @ pulls))
    return np.log(overall) + min(fits, key=lambda one: one[0])[1]


def own_part(values: Array) -> Array:
    """[member, period] from [run, period]: how each member differs from the mean of all, shrunk
    to the spread that twins clearly share."""
    first, second = (one - one.mean(axis=0) for one in (values[0::TWINS], values[1::TWINS]))
    means, total = (first + second) / 2, float(np.sum(first**2 + second**2)) / 2
    doubt = STANDARD_ERRORS / np.sqrt(len(means))
    if total <= 0 or doubt >= 1:
        return means * 0
    shared = max((float(np.sum(first * second)) / total - doubt) / (1 - doubt), 0) * total
    return means * np.sqrt(shared / np.sum(means**2)) if shared else means * 0


def log_ratios(counts: Array, exposure: Array) -> tuple[Array, Array]:
    """From [run, period]: the log ratio of the sums, and each run's difference from it."""
    total, of_total = counts.sum(axis=0), exposure.sum(axis=0)
    least = max(float(of_total.mean()), 1e-9) / len(counts) * 1e-2
    ratio = (total + least) / (of_total + least)
    expected = exposure * ratio
    floor = 0.1 * expected.mean(axis=0) + least  # For runs that have next to nothing.
    return np.log(ratio), np.log((counts + floor) / (expected + floor))
