"""How likely it is that a scenario does better, that a factor matters most, that a mix holds."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wavebreak.selection.trait import Array
from wavebreak.study.doubt import Doubt, centred, shares_as_least

COLUMNS = ["experiment", "question", "name", "versus", "outcome", "probability", "tied", "covers"]
MOST_IN_PAIRS = 12  # More scenarios are compared with the experiment's `versus` alone.

Row = dict[str, Any]


def of_scenarios(doubt: Doubt, totals: Mapping[str, Array]) -> Iterator[Row]:
    """`totals` has each scenario's outcome by run. The first is the experiment's `versus`."""
    first, *others = totals
    pairs = [(first, name) for name in others]
    if len(totals) <= MOST_IN_PAIRS:
        pairs = list(itertools.combinations(totals, 2))
    for one, other in pairs:
        gaps = doubt.draws(totals[other] - totals[one])
        for name, versus, is_fewer in ((other, one, gaps < 0), (one, other, gaps > 0)):
            yield {
                **{"question": "fewer", "name": name, "versus": versus},
                **{"probability": is_fewer.mean(), "tied": (gaps == 0).mean()},
            }
    if others:
        yield from _ranked(doubt, "fewest", totals)


def of_factors(doubt: Doubt, averted: Mapping[str, Array]) -> Iterator[Row]:
    """The largest share is that of the factor which does most in the direction of all together."""
    direction = -1 if np.sum(list(averted.values())) >= 0 else 1
    return _ranked(doubt, "largest_share", {name: direction * one for name, one in averted.items()})


def _ranked(doubt: Doubt, question: str, values: Mapping[str, Array]) -> Iterator[Row]:
    shares = shares_as_least(doubt.draws(centred(np.column_stack(list(values.values())))))
    for name, share in zip(values, shares, strict=True):
        yield {"question": question, "name": name, "probability": share}


def of_mixes(doubt: Doubt, harms: Array, costs: Array) -> tuple[Array, Array]:
    """How often each mix does no worse than the reference, and is the cheapest that does.

    Both arrays are [run, mix], and the first mix is the reference. A mix that only repeats the
    reference takes no share from it.
    """
    holds = doubt.draws(harms - harms[:, :1]) <= 0
    prices = doubt.draws(centred(costs))
    # Either may have been drawn several times for each run.
    count = max(len(holds), len(prices))
    holds, prices = (one.repeat(count // len(one), axis=0) for one in (holds, prices))
    is_rival = (harms != harms[:, :1]).any(axis=0) | (costs != costs[:, :1]).any(axis=0)
    is_rival[0] = True
    return holds.mean(axis=0), shares_as_least(np.where(holds & is_rival, prices, np.inf))
