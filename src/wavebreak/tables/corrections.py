"""Counts below zero, by which publishers take back what they counted before."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def netted(counts: Values) -> Values:
    """Counts by period and group, none below zero, with the same sum if that is not negative.

    A correction is taken from the latest counts before it, and what those lack from the next.
    """
    result = counts.copy()
    for group in np.flatnonzero((counts < 0).any(axis=0)):
        known = np.flatnonzero(~np.isnan(counts[:, group]))
        own = counts[known, group]
        totals = np.minimum.accumulate(np.cumsum(own)[::-1])[::-1].clip(0)
        net = np.diff(totals, prepend=0)
        # Counts that no correction reaches keep their bits.
        result[known, group] = np.where(np.isclose(net, own, 1e-9, 0), own, net)
    return result
