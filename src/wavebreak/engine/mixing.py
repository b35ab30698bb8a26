"""Which level of a trait a random contact goes to.

A contact counts for both partners, so the wishes of both sides are blended: with S[a] the contacts
that level a has today, C[a, b] = S[a] A[a, b] + S[b] A[b, a], scaled until its rows sum to S.
"""

from typing import Protocol

import numpy as np

from wavebreak.selection.compiled import kernel
from wavebreak.selection.trait import Array

ROUNDS = 200
TOLERANCE = 1e-5
TINY = 1e-300


class Mixer(Protocol):
    def partner_levels(self, own: Array, uniform: Array) -> Array: ...


def mixer(rule: float | Array, totals: Array) -> Mixer:
    shares = totals / totals.sum()
    return OwnShare(rule, shares) if isinstance(rule, float) else Matrix(rule, shares)


class Matrix:
    def __init__(self, wishes: Array, shares: Array) -> None:
        wanted = shares[:, None] * wishes
        # The tiny part gives a level whose wishes cannot be met somewhere to go.
        flows = wanted + wanted.T + 1e-12 * np.outer(shares, shares)
        rows = np.cumsum(flows * _scale_matrix(flows, shares), axis=1)
        rows /= np.maximum(rows[:, -1:], TINY)
        self.count = len(shares)
        self.bounds = (rows + np.arange(self.count)[:, None]).ravel()

    def partner_levels(self, own: Array, uniform: Array) -> Array:
        found = np.searchsorted(self.bounds, own + uniform, side="right") - own * self.count
        return np.minimum(found, self.count - 1)


@kernel
def _scale_matrix(flows: Array, shares: Array) -> Array:
    scale = (shares > 0) * 1.0
    for _ in range(ROUNDS):
        before, error = scale.copy(), 0.0
        for own in range(len(shares)):
            if shares[own] > 0:
                row = 0.0
                for other in range(len(shares)):
                    row += before[own] * flows[own, other] * before[other]
                error = max(error, abs(row / shares[own] - 1))
                scale[own] *= np.sqrt(shares[own] / row)
        if error < TOLERANCE:
            break
    return scale


class OwnShare:
    """A[a, a] is the share, and the rest is spread evenly. No matrix is built: a row of C is the
    own level, S[a] times the scale of the others, and the others' S times their scale."""

    def __init__(self, share: float, shares: Array) -> None:
        away = (1 - share) / max(len(shares) - 1, 1)
        scale = _scale_own_share(share + 1e-12, away, shares)
        self.weights = np.stack([scale, shares * scale])
        self.bounds = np.cumsum(self.weights, axis=1)
        self.others = np.maximum(self.bounds[:, -1:] - self.weights, 0)
        self.parts = np.stack(
            [
                2 * (share + 1e-12) * shares * scale,
                away * shares * self.others[0],
                away * self.others[1],
            ]
        )

    def partner_levels(self, own: Array, uniform: Array) -> Array:
        parts = self.parts[:, own]
        point = uniform * parts.sum(axis=0)
        partners = own.copy()
        for way in (0, 1):
            point -= parts[way]
            going = np.flatnonzero((point >= 0) & (point < parts[way + 1]))
            home = own[going]
            along = point[going] / parts[way + 1, going] * self.others[way, home]
            along += (along >= self.bounds[way, home] - self.weights[way, home]) * self.weights[
                way, home
            ]
            partners[going] = np.searchsorted(self.bounds[way], along, side="right")
        return np.minimum(partners, self.bounds.shape[1] - 1)


@kernel
def _scale_own_share(own: float, away: float, shares: Array) -> Array:
    scale = (shares > 0) * 1.0
    for _ in range(ROUNDS):
        total, weighted, error = 0.0, 0.0, 0.0
        for level in range(len(shares)):
            total += scale[level]
            weighted += shares[level] * scale[level]
        for level in range(len(shares)):
            x, share = scale[level], shares[level]
            if share > 0:
                others = max(share * (total - x) + weighted - share * x, 0.0)
                row = x * (2 * own * share * x + away * others)
                error = max(error, abs(row / share - 1))
                scale[level] *= np.sqrt(share / row)
        if error < TOLERANCE:
            break
    return scale
