"""Moves members back to the data where a straight line has led them off a curved ridge.

Member n's runs lie beside the line by an offset b[n], on average over seeds. With the gain
K = (I + J' V^-1 J)^-1 J' V^-1, the member belongs at its scores by the line, less K b[n]
(randomised maximum likelihood; Oliver, He and Reynolds 1996). Each further run of the members
tells more of the offsets. Of what it seems to tell, the share that is chance is left out.
"""

import numpy as np

from wavebreak.selection.trait import Array
from wavebreak.study.ensemble.linearisation import centred


class Correction:
    def __init__(
        self, scores: Array, slopes: Array, precision: Array, first: Array, second: Array
    ) -> None:
        """`first` and `second` are two runs of each member less the line, by member and point."""
        self._by_the_line = scores
        pull = precision @ slopes
        covariance = np.linalg.inv(np.eye(scores.shape[1]) + slopes.T @ pull)
        self._gain = pull @ covariance
        # In this view, a miss is measured by the standard deviations that it moves the scores.
        self._view = pull @ np.linalg.cholesky(covariance)
        first, second = centred(first), centred(second)
        self._chance = (first - second) @ self._view / np.sqrt(2)
        self._offsets = np.zeros_like(first)
        self.last_move, self._rounds = 0.0, 0
        self._add((first + second) / 2, runs=2)

    @property
    def scores(self) -> Array:
        return self._by_the_line - self._offsets @ self._gain

    def learn(self, misses: Array, common: Array) -> None:
        """From a run of the members at `scores` less the line, and their centre less the line."""
        self._add(centred(misses) - centred(self._offsets), runs=1)
        self._rounds += 1  # The mean over these rounds has less chance in it than the last.
        self._offsets += (common - self._offsets.mean(axis=0)) / self._rounds

    def _add(self, news: Array, runs: int) -> None:
        """Along each principal direction, news count by the share of their variance that exceeds
        that of chance by more than its standard error."""
        loadings, sizes, directions = np.linalg.svd(news @ self._view, full_matrices=False)
        by_chance = ((self._chance @ directions.T) ** 2).sum(axis=0) / runs
        margin = 1 + 2 / np.sqrt(len(news))
        shares = (1 - margin * by_chance / (sizes**2).clip(1e-12)).clip(0) * (sizes > 1e-6)
        self._offsets += (loadings * shares) @ (loadings.T @ news)
        self.last_move = float((shares * sizes).max() / np.sqrt(len(news)))
