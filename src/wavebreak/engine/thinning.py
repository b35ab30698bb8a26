"""Keeps each of a source's contacts with a probability, at a cost that follows those kept.

Every contact has a uniform draw, and is kept if that is below the probability. The draws are made
in rising order, so the first usually settles that none is. A higher probability keeps the same
contacts and more, which keeps scenarios paired.
"""

import math
from typing import NamedTuple

import numpy as np

from wavebreak.selection.compiled import inlined
from wavebreak.selection.draws import Keys, as_unit, hashed, own_key, unit
from wavebreak.selection.threads import joined_parts
from wavebreak.selection.trait import Array

WORTH_SCREENING = 0.6  # The share of sources who pass, above which it saves nothing.


class Contacts(NamedTuple):
    source: Array
    target: Array
    uniform: Array  # Uniform in [0, 1), given that the contact was kept. It decides what is left.


def screen(sources: Array, probability: Array, most: Array, keys: Keys) -> tuple[Array, Array]:
    """Those who could keep a contact if they had their run's `most`, with their probabilities.
    It takes one hash each, and spares looking up how many contacts the others have."""
    if not len(sources) or most[0] * probability[0] >= WORTH_SCREENING:
        return sources, probability
    return _screen(len(sources), sources, probability, most, *keys)


@joined_parts
def _screen(
    start: int,
    stop: int,
    all_sources: Array,
    all_chances: Array,
    most: Array,
    keys: Array,
    stride: int,
) -> tuple[Array, Array]:
    sources, probability = all_sources[start:stop], all_chances[start:stop]
    passes = np.empty(len(sources), np.bool_)
    first = 0
    for run in range(len(keys)):
        end, offset = first, run * stride
        step = 64
        while step:  # Sources are in rising order.
            if end + step <= len(sources) and sources[end + step - 1] < offset + stride:
                end += step
            else:
                step //= 2
        own, chances, result = sources[first:end], probability[first:end], passes[first:end]
        key, contacts = keys[run], most[run]
        for at in range(end - first):
            result[at] = as_unit(hashed(key, own[at] - offset)) < contacts * chances[at]
        first = end
    kept, chances = np.empty(len(sources) + 1, np.uint32), np.empty(len(sources) + 1)
    count = np.uint64(0)
    for at in range(len(sources)):
        kept[count], chances[count] = sources[at], probability[at]
        count += np.uint64(passes[at])
    return kept[:count], chances[:count]


@inlined
def thin(
    sources: Array, counts: Array, probability: Array, keys: Array, stride: int
) -> tuple[Array, Array, Array]:
    """For each contact kept: its source's position, its number from 0, and its luck."""
    candidates = np.empty(len(sources) + 1, np.uint32)
    found = room = most = 0
    for at in range(len(sources)):
        candidates[found] = at
        may_keep = as_unit(own_key(keys, stride, sources[at])) < counts[at] * probability[at]
        found += may_keep
        room += may_keep * counts[at]
        most = max(most, counts[at])
    position, number, uniform = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    left = np.empty(most, np.uint32)
    for rank in range(most):
        left[rank] = rank
    kept = 0
    for at in candidates[:found]:
        count, first = np.int64(counts[at]), kept
        key = own_key(keys, stride, sources[at])
        draw, above = as_unit(key), 1.0
        for rank in range(count):
            above *= math.exp(math.log(1 - draw) / (count - rank))
            if 1 - above >= probability[at]:
                break
            # One step of a shuffle says whose draw this is.
            other = rank + int(unit(key, 2 * rank) * (count - rank))
            position[kept], number[kept] = at, left[other]
            uniform[kept] = (1 - above) / probability[at]
            left[other] = left[rank]
            kept += 1
            draw = unit(key, 2 * rank + 1)
            if draw * above >= (count - rank - 1) * (probability[at] + above - 1):
                break  # The same bound as above, which spares the logarithm.
        for rank in range(kept - first):
            other = rank + int(unit(key, 2 * rank) * (count - rank))
            left[other] = other
    return position[:kept], number[:kept], uniform[:kept]
