"""Keyed randomness: every draw is a hash of what it is for, so none depends on another.

The mixer is SplitMix64 (Steele, Lea and Flood 2014), whose output for a key and a counter passes
the BigCrush tests.
"""

import hashlib
import math
from typing import Any

import numpy as np

from wavebreak.selection.bits import ONE, bit, count_ones, lowest_one, nonzero_words, word_in_range
from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.people import People, nobody
from wavebreak.selection.trait import Array

Key = np.uint64

LANE = 1 << 16
BLOCK_WORDS = 64
SPARSE_BLOCK = 32


def make_key(*purpose: object) -> Key:
    digest = hashlib.blake2b("\x1f".join(map(str, purpose)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inlined
def hashed(key: Any, counter: Any) -> Any:
    mixed = key + (np.uint64(counter) + ONE) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inlined
def unit(key: Any, counter: Any) -> Any:
    """A uniform number in [0, 1)."""
    return np.int64(hashed(key, counter) >> np.uint64(11)) * 2.0**-53


@inlined
def personal_unit(key: Any, person: Any) -> Any:
    """A uniform number whose first 16 bits come from a hash that four people share.

    Those bits almost always settle a yes or no, so `chance` needs a quarter of the hashes.
    """
    index = np.uint64(person)
    lane = hashed(key, index >> np.uint64(2)) >> ((index & np.uint64(3)) << np.uint64(4))
    coarse = (lane & np.uint64(LANE - 1)) << np.uint64(37)
    return np.int64(coarse | hashed(~key, index) >> np.uint64(27)) * 2.0**-53


@kernel
def uniforms(key: Key, ids: Array) -> Array:
    result = np.empty(len(ids))
    for at in range(len(ids)):
        result[at] = personal_unit(key, ids[at])
    return result


@kernel
def pair_uniforms(key: Key, ids: Array, others: Array) -> Array:
    result = np.empty(len(ids))
    for at in range(len(ids)):
        result[at] = unit(hashed(key, ids[at]), others[at])
    return result


def chance(key: Key, probability: float, among: People) -> People:
    """Those whose entry in `uniforms` is below the probability."""
    if probability >= 1 or among.is_nobody:
        return among
    if probability <= 0:
        return nobody(among.size)
    return People(_chance(key, float(probability), among.words), among.size)


@kernel
def _chance(key: Key, probability: float, among: Array) -> Array:
    words = among.copy()
    hashes = np.empty(BLOCK_WORDS * 16, np.uint64)
    lanes = hashes.view(np.uint16)
    to_settle = np.empty(BLOCK_WORDS, np.uint64)
    threshold = int(probability * LANE)
    for first in range(0, len(words), BLOCK_WORDS):
        last = min(first + BLOCK_WORDS, len(words))
        asked = 0
        for word in range(first, last):
            to_settle[word - first] = words[word]
            asked += count_ones(words[word])
        to_settle[last - first :] = 0
        if asked > SPARSE_BLOCK:
            for at in range(len(hashes)):
                hashes[at] = hashed(key, first * 16 + at)
            for word in range(last - first):
                to_settle[word] &= word_in_range(lanes, word, threshold, threshold)
                words[first + word] &= word_in_range(lanes, word, 0, threshold)
        open_words = nonzero_words(to_settle, 0)
        while open_words:
            word = first + lowest_one(open_words)
            open_words &= open_words - ONE
            unsettled = to_settle[word - first]
            while unsettled:
                person = word * 64 + lowest_one(unsettled)
                unsettled &= unsettled - ONE
                words[word] ^= bit(person) * np.uint64(personal_unit(key, person) >= probability)
    return words


def sample(key: Key, count: int, pool: People) -> Array:
    """The ids of `count` people from the pool, or of all of it: those with the lowest draws."""
    if count <= 0:
        return nobody(pool.size).ids()
    available = len(pool)
    if count >= available:
        return pool.ids()
    ids = chance(key, (count + 5 * math.sqrt(count) + 5) / available, pool).ids()
    if len(ids) < count:
        ids = pool.ids()
    return np.sort(ids[np.argpartition(uniforms(key, ids), count - 1)[:count]])


def rounded(key: Key, amount: float) -> int:
    """A whole number whose expectation is the amount."""
    return math.floor(amount + (int(key) >> 11) * 2.0**-53)


def draw_from(shares: dict[int, float], key: Key, ids: Array, rest: int) -> Array:
    """A value for each person, or `rest` with the probability that the shares leave."""
    values = np.array([*shares, rest])
    bounds = np.cumsum(list(shares.values()))
    return values[np.searchsorted(bounds, uniforms(key, ids), side="right")]
