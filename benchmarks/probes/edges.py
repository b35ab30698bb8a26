"""The common workload's contacts as lists of edges, for the peers that know no groups."""

import numpy as np

from probes.stopwatch import SEED

GROUP_NETWORKS = ("household", "work", "school")
Edges = tuple[np.ndarray, np.ndarray]


def within_groups(group: np.ndarray) -> Edges:
    """Each pair of members once."""
    members = np.flatnonzero(group >= 0).astype(np.int32)
    members = members[np.argsort(group[members], kind="stable")]
    ordered = group[members]
    first, second = [], []
    for gap in range(1, np.bincount(ordered).max()):
        together = np.flatnonzero(ordered[:-gap] == ordered[gap:])
        first.append(members[together])
        second.append(members[together + gap])
    return _sorted(np.concatenate(first), np.concatenate(second))


def at_random(people: int, contacts: int) -> Edges:
    first, second = np.random.default_rng(SEED).integers(
        people, size=(2, people * contacts // 2), dtype=np.int32
    )
    return _sorted(first[first != second], second[first != second])


def _sorted(first: np.ndarray, second: np.ndarray) -> Edges:
    """In the order of people, which is kindest to the processor's caches."""
    order = np.argsort(first, kind="stable")
    return first[order], second[order]
