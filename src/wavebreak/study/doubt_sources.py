"""Which parameters the doubt about a result comes from."""

from collections.abc import Mapping, Sequence

import numpy as np

from wavebreak.model.binding.bound import BoundModel
from wavebreak.results.manifest import Manifest
from wavebreak.selection.trait import Array
from wavebreak.study.doubt import Doubt
from wavebreak.study.statistics import shapley_values

UNEXPLAINED = "(unexplained)"
FALSE_ALARMS = 0.05  # The chance that any of the parameters that have no effect is named.
MOST_SOURCES = 8


class Sources:
    """Regresses a result on smooth curves of the members' parameters.

    Parameters are taken in one by one, for as long as the best explains more of the rest than the
    best of so many would by luck (an F test on ranks, with Bonferroni's bound). What they explain
    together, adjusted for their number, is split by Shapley values, as they may be correlated.
    """

    def __init__(self, doubt: Doubt, members: Mapping[str, Array]) -> None:
        self._doubt, self._count = doubt, min(doubt.runs, doubt.members)
        # Columns that are equal cannot be told apart, and the first stands for all.
        distinct: dict[bytes, str] = {}
        for name, one in members.items():
            distinct.setdefault(one[: self._count].tobytes(), name)
        values = {name: members[name][: self._count] for name in distinct.values()}
        self._names = [name for name, one in values.items() if np.ptp(one) > 0]
        # By parameter, member and term: a line, and a parabola in the ranks.
        self._curves = np.array([_terms(values[name]) for name in self._names])

    @classmethod
    def of(cls, manifest: Manifest, model: BoundModel) -> "Sources | None":
        members = {one.name: one.values for one in model.uncertain}
        return cls(Doubt.of(manifest), members) if members else None

    def of_level(self, values: Array) -> dict[str, float]:
        """`values` has the runs and then their repeats."""
        own = values[: self._doubt.runs]
        return self.shares(own, self._doubt.narrowed(values).var() / (own.var() or 1))

    def of_ratio(self, above: Array, below: Array) -> dict[str, float]:
        """By each run's distance from the ratio of the means, over its narrowed denominator."""
        runs, base = self._doubt.runs, self._doubt.narrowed(below)
        if not below[:runs].mean():
            return {}
        if (base * base.mean() <= 0).any():  # Some runs have no ratio that could be compared.
            base = np.full(runs, base.mean())
        rest = above - above[:runs].mean() / below[:runs].mean() * below
        if np.abs(rest).max() <= 1e-9 * np.abs(above).max():
            return {}
        return self.of_level(rest / np.concatenate([base, base[: len(rest) - runs]]))

    def shares(self, each: Array, kept: float = 1.0) -> dict[str, float]:
        """Of the variance of each run's result, from the largest on. Empty if it has none.

        The share `kept` of that variance is doubt, and the rest the chance of a small population.
        """
        if not np.isfinite(each).all() or np.ptp(each) <= 1e-9 * np.abs(each).max():
            return {}
        # Runs of one member are no independent evidence about its parameters.
        member = np.arange(len(each)) % self._count
        result = np.bincount(member, each) / np.bincount(member)
        result -= result.mean()
        chosen = self._chosen(result)
        explained = [
            self._explained(result, [one for bit, one in enumerate(chosen) if some >> bit & 1])
            for some in range(2 ** len(chosen))
        ]
        shares = np.maximum(shapley_values(np.array(explained)), 0) / (each.var() * kept)
        shares /= max(shares.sum(), 1)
        found = {self._names[chosen[at]]: float(shares[at]) for at in np.argsort(-shares)}
        return found | {UNEXPLAINED: max(1 - float(shares.sum()), 0.0)}

    def _basis(self, chosen: Sequence[int]) -> Array:
        """Orthonormal columns for a constant and the curves of these parameters."""
        return _orthonormal(np.column_stack([np.ones(self._count), *self._curves[list(chosen)]]))

    def _explained(self, result: Array, chosen: Sequence[int]) -> float:
        basis = self._basis(chosen)
        rest = result - basis @ (basis.T @ result)
        unbiased = (self._count - 1) / max(self._count - basis.shape[1], 1)
        return float(result.var() - rest.var() * unbiased)

    def _chosen(self, result: Array) -> list[int]:
        from scipy.special import fdtrc

        chosen: list[int] = []
        while len(chosen) < min(MOST_SOURCES, len(self._names)):
            basis = self._basis(chosen)
            rest = result - basis @ (basis.T @ result)
            if rest @ rest <= 1e-9 * (result @ result):
                break
            ranks = _ranks(rest)
            ranks -= basis @ (basis.T @ ranks)
            # The terms in ranks alone: one outlying member must not pass for a trend.
            terms = self._curves[:, :, 1:]
            news = _orthonormal(terms - basis @ (basis.T @ terms), keep_shape=True)
            added = np.maximum(news.any(axis=1).sum(axis=1), 1)
            free = self._count - basis.shape[1] - added
            gain = ((ranks @ news) ** 2).sum(axis=1)
            ratio = gain / added / (np.maximum(ranks @ ranks - gain, 1e-12) / np.maximum(free, 1))
            luck = np.where(free > 2, fdtrc(added, np.maximum(free, 1), ratio), 1)
            if luck.min() * len(self._names) > FALSE_ALARMS:
                break
            chosen.append(int(luck.argmin()))
        return chosen


def _ranks(values: Array) -> Array:
    """From -1 to 1. Equal values share a rank."""
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((2 * counts.cumsum() - counts)[level] / len(values) - 1)


def _terms(values: Array) -> Array:
    ranks = _ranks(values)
    return np.column_stack([(values - values.mean()) / values.std(), ranks, ranks**2])


def _orthonormal(columns: Array, *, keep_shape: bool = False) -> Array:
    """Columns that span the same space. Those that add nothing are left out, or set to zero."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    matters = sizes > 1e-8
    return np.asarray(vectors * matters[..., None, :] if keep_shape else vectors[:, matters])
