"""Which level of a trait a random contact goes to.

A[a, b] is the share of its contacts that level a wishes to have with level b, and S[a] is level a's
share of today's contacts. A contact counts for both partners, so both sides' wishes are blended:

    C[a, b] = x[a] (S[a] A[a, b] + S[b] A[b, a]) x[b]

The scale x makes each row of C sum to S[a], and is found by repeating x[a] *= sqrt(S[a] / row a).
A contact of level a then goes to level b in proportion to C[a, b]. Each run has its own S.
"""

from typing import Protocol

import numpy as np

from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.trait import Array

ROUNDS = 200
TOLERANCE = 1e-5
TINY = 1e-12  # Gives a level whose wishes cannot be met somewhere to go.


class Mixer(Protocol):
    def partner_levels(self, runs: Array, own: Array, uniform: Array) -> Array: ...


def mixer(rule: float | Array, contacts: Array) -> Mixer:
    """`contacts` is indexed by run and level. A run with none is left out."""
    total = contacts.cumsum(axis=1)[:, -1:]
    shares = contacts / np.where(total > 0, total, 1)
    return OwnShare(rule, shares) if isinstance(rule, float) else Matrix(rule, shares)


class Matrix:
    def __init__(self, wishes: Array, shares: Array) -> None:
        self.running = _running_rows(np.ascontiguousarray(wishes), shares)  # [run, own, partner]

    def partner_levels(self, runs: Array, own: Array, uniform: Array) -> Array:
        return _from_rows(self.running, runs, own, uniform)


@inlined
def _first_above(running: Array, point: float) -> int:
    low, high = 0, len(running) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if running[middle] > point else (middle + 1, high)
    return low


@kernel
def _running_rows(wishes: Array, shares: Array) -> Array:
    """C, summed along each row."""
    runs, levels = shares.shape
    running = np.zeros((runs, levels, levels))
    scale, rows = np.empty(levels), np.empty(levels)
    for run in range(runs):
        share, blend = shares[run], running[run]
        for a in range(levels):
            scale[a] = share[a] > 0
            for b in range(levels):
                blend[a, b] = share[a] * (wishes[a, b] + TINY * share[b]) + share[b] * wishes[b, a]
        for _ in range(ROUNDS):
            error = 0.0
            for a in range(levels):
                rows[a] = 0.0
                for b in range(levels):
                    rows[a] += scale[a] * blend[a, b] * scale[b]
            for a in range(levels):
                if share[a] > 0:
                    error = max(error, abs(rows[a] / share[a] - 1))
                    scale[a] *= np.sqrt(share[a] / rows[a])
            if error < TOLERANCE:
                break
        for a in range(levels):
            total = 0.0
            for b in range(levels):
                total += blend[a, b] * scale[b]
                blend[a, b] = total
    return running


@kernel
def _from_rows(running: Array, runs: Array, own: Array, uniform: Array) -> Array:
    partners = np.empty(len(own), np.int64)
    for at in range(len(own)):
        row = running[runs[at], own[at]]
        partners[at] = _first_above(row, uniform[at] * row[-1])
    return partners


class OwnShare:
    """A[a, a] is `own`, and each other level gets `away`. No matrix is built. Row a of C, over
    x[a], has three parts: 2 own S[a] x[a] for a itself, and away S[a] x[b] and away S[b] x[b] for
    each other level."""

    def __init__(self, own: float, shares: Array) -> None:
        self.own, self.shares = own + TINY, shares
        self.away = (1 - own) / max(shares.shape[1] - 1, 1)
        scale = _scale_own_share(self.own, self.away, shares)
        self.weights = np.stack([scale, shares * scale], axis=1)  # [run, x or S x, level]
        self.running = self.weights.cumsum(axis=2)

    def partner_levels(self, runs: Array, own: Array, uniform: Array) -> Array:
        rule = (self.own, self.away, self.shares, self.weights, self.running)
        return _from_parts(*rule, runs, own, uniform)


@kernel
def _scale_own_share(own: float, away: float, shares: Array) -> Array:
    scales = np.empty(shares.shape)
    for run in range(len(shares)):
        share, scale = shares[run], scales[run]
        for a in range(len(share)):
            scale[a] = share[a] > 0
        for _ in range(ROUNDS):
            total, weighted, error = 0.0, 0.0, 0.0
            for a in range(len(share)):
                total += scale[a]
                weighted += share[a] * scale[a]
            for a in range(len(share)):
                if share[a] > 0:
                    x = scale[a]
                    others = max(share[a] * (total - x) + weighted - share[a] * x, 0.0)
                    row = x * (2 * own * share[a] * x + away * others)
                    error = max(error, abs(row / share[a] - 1))
                    scale[a] *= np.sqrt(share[a] / row)
            if error < TOLERANCE:
                break
    return scales


@kernel
def _from_parts(
    own_share: float,
    away: float,
    shares: Array,
    weights: Array,
    running: Array,
    runs: Array,
    own: Array,
    uniform: Array,
) -> Array:
    partners = np.empty(len(own), np.int64)
    for at in range(len(own)):
        run, a = runs[at], own[at]
        at_home = 2 * own_share * weights[run, 1, a]
        by_scale = away * shares[run, a] * max(running[run, 0, -1] - weights[run, 0, a], 0.0)
        by_share = away * max(running[run, 1, -1] - weights[run, 1, a], 0.0)
        point = uniform[at] * (at_home + by_scale + by_share) - at_home
        partners[at] = a
        if point >= 0 and by_scale + by_share > 0:
            part = int(point >= by_scale)
            along = (point - by_scale) / away if part else point / (away * shares[run, a])
            if along >= running[run, part, a] - weights[run, part, a]:
                along += weights[run, part, a]  # Past the own level.
            partners[at] = _first_above(running[run, part], along)
    return partners
