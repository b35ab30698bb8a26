"""Raking: the least change of household weights that makes them add up to known totals."""

import numpy as np

from wavebreak.selection.trait import Array

MOST_STEPS = 60
CLOSE_ENOUGH = 2e-4  # Summed over all totals, as a share of the people.


def _invert(matrix: Array) -> Array:
    """Gauss–Jordan, for a positive definite matrix.

    LAPACK's threads take a second for this small job on a busy machine, and their number could
    change the last bits, and with them the population.
    """
    for k in range(len(matrix)):
        column = matrix[:, k].copy()
        matrix[:, k] = np.arange(len(matrix)) == k
        row = matrix[k] / column[k]
        matrix -= np.outer(column, row)
        matrix[k] = row
    return matrix


class Raker:
    """Weights of the form prior × exp(sum of one factor per tally that the household adds to).

    Household `owners[k]` adds 1 to tally `tallies[k]`; the entries are ordered by household.
    Where totals conflict, those with more `slack` give way first.
    """

    def __init__(self, owners: Array, tallies: Array, prior: Array, slack: Array) -> None:
        self.owners, self.tallies, self.prior, self.slack = owners, tallies, prior, slack
        entries = np.bincount(owners, minlength=len(prior))
        left = np.repeat(np.arange(len(owners)), entries[owners])
        place = np.arange(len(left)) - (np.cumsum(entries[owners]) - entries[owners])[left]
        right = (np.cumsum(entries) - entries)[owners[left]] + place
        self.pair_owners = owners[left]
        self.pair_cells = tallies[left] * len(slack) + tallies[right]

    def totals(self, weights: Array) -> Array:
        return np.bincount(self.tallies, weights[self.owners], len(self.slack))

    def fit(self, targets: Array) -> Array:
        """The weights, by Newton's method on the convex dual with a ridge."""
        prior = self.prior * (self._by_household(targets <= 0) == 0)
        targets = targets * (self.totals(prior) > 0)  # No weights reach the others.
        ridge = self.slack * (targets + 1e-6)
        factors, weights = np.zeros(len(targets)), prior
        cost, last_miss, inverse = prior.sum(), np.inf, None
        for _ in range(MOST_STEPS):
            gradient = self.totals(weights) - targets + ridge * factors
            miss = abs(gradient).sum()
            if miss < CLOSE_ENOUGH:
                break
            if (
                inverse is None or miss > last_miss / 2
            ):  # Curvature is dear: keep it while it works.
                inverse = _invert(self._curvature(weights) + np.diag(ridge))
            step, last_miss = (inverse * gradient).sum(axis=1), miss
            # Rare ages that share a household get huge steps. Those do no harm as long as they
            # cancel in its weight, or only let it fall, or it stays small.
            growth = -self._by_household(step)
            room = 3 + np.log(weights.max() / (weights + 1e-300))
            step /= max(min(abs(step).max() / 3, (growth / room).max()), 1)
            for length in 0.5 ** np.arange(20):
                trial = factors - length * step
                weights = prior * np.exp(np.minimum(self._by_household(trial), 200))
                trial_cost = weights.sum() - targets @ trial + ridge @ trial**2 / 2
                if trial_cost < cost:
                    break
            factors, cost = trial, trial_cost
        return weights

    def _by_household(self, per_tally: Array) -> Array:
        return np.bincount(self.owners, per_tally[self.tallies], len(self.prior))

    def _curvature(self, weights: Array) -> Array:
        count = len(self.slack)
        return np.bincount(self.pair_cells, weights[self.pair_owners], count**2).reshape(count, -1)
