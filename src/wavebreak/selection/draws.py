"""Keyed randomness: every draw is a hash of what it is for, so none depends on another.

The mixer is SplitMix64 (Steele, Lea and Flood 2014), whose output for a key and a counter passes
the BigCrush tests. In a batch each run has its own key, and people are counted within their own
copy, so a run's draws are the same in any batch.
"""

import functools
import hashlib
from typing import Any, NamedTuple

import numpy as np

from wavebreak.selection.bits import (
    ONE,
    bit,
    copy_of,
    count_ones,
    lowest_one,
    nonzero_words,
    word_in_range,
)
from wavebreak.selection.compiled import inlined, kernel
from wavebreak.selection.people import NO_IDS, People, part_of_copy
from wavebreak.selection.threads import in_parts, joined_parts
from wavebreak.selection.trait import Array

Key = np.uint64

LANE = 1 << 16
BLOCK_WORDS = 64
SPARSE_BLOCK = 32
SCORE_BITS = 48  # What `lowest` sorts by. The bits above them hold the copy.
ONE_COPY = (1 << 32) - 1  # A stride beyond all ids.


class Keys(NamedTuple):
    """The keys for one purpose: one for each run. Kernels take the two parts as arguments."""

    by_run: Array
    stride: int

    @classmethod
    def single(cls, key: Key) -> "Keys":
        return cls(np.array([key], np.uint64), ONE_COPY)

    def derive(self, *purpose: object, day: int = 0) -> "Keys":
        return Keys(self.by_day(purpose, day, 1)[0], self.stride)

    def by_day(self, purpose: tuple[object, ...], first: int, days: int) -> Array:
        """[day, run]"""
        return _derive(self.by_run, _purpose_key(purpose), first, days)


def make_key(*purpose: object) -> Key:
    digest = hashlib.blake2b("\x1f".join(map(str, purpose)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@functools.lru_cache(maxsize=4096)
def _purpose_key(purpose: tuple[object, ...]) -> Key:
    return make_key(*purpose)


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


@inlined
def own_key(keys: Array, stride: int, person: Any) -> Any:
    """A key for one person of one run."""
    copy = copy_of(person, stride)
    return hashed(keys[copy], np.int64(person) - copy * stride)


@inlined
def own_unit(keys: Array, stride: int, person: Any) -> Any:
    """The person's entry in `uniforms`."""
    copy = copy_of(person, stride)
    return personal_unit(keys[copy], np.int64(person) - copy * stride)


@inlined
def as_unit(key: Any) -> Any:
    return np.int64(key >> np.uint64(11)) * 2.0**-53


@kernel
def _derive(keys: Array, purpose: Key, first: int, days: int) -> Array:
    derived = np.empty((days, len(keys)), np.uint64)
    for day in range(days):
        for run in range(len(keys)):
            derived[day, run] = hashed(keys[run] ^ hashed(purpose, first + day), 0)
    return derived


def uniforms(keys: Keys, ids: Array) -> Array:
    return _uniforms(len(ids), *keys, ids)


@joined_parts
def _uniforms(first: int, end: int, keys: Array, stride: int, all_ids: Array) -> Array:
    ids = all_ids[first:end]
    result = np.empty(len(ids))
    for at in range(len(ids)):
        result[at] = own_unit(keys, stride, ids[at])
    return result


def numbered_uniforms(keys: Keys, ids: Array, numbers: Array) -> Array:
    """For each person, the draw with that number."""
    return _numbered_uniforms(*keys, ids, numbers)


@kernel
def _numbered_uniforms(keys: Array, stride: int, ids: Array, numbers: Array) -> Array:
    result = np.empty(len(ids))
    for at in range(len(ids)):
        result[at] = unit(own_key(keys, stride, ids[at]), numbers[at])
    return result


def run_uniforms(keys: Keys) -> Array:
    """One uniform number for each run."""
    return (keys.by_run >> np.uint64(11)) * 2.0**-53


def chance(keys: Keys, probability: Array | float, among: People) -> People:
    """Those whose entry in `uniforms` is below the probability, which may differ between runs."""
    if among.is_nobody:
        return among
    if np.size(probability) == 1 and not 0 < probability < 1:
        return among if probability >= 1 else among.copies.nobody
    by_run = among.copies.one_each(probability, float)
    return among.copies.filled_by(_chance, keys.by_run, by_run, among.words)


@in_parts
def _chance(
    first: int, end: int, words: Array, keys: Array, probabilities: Array, among: Array
) -> None:
    each = len(among) // len(keys)
    hashes = np.empty(BLOCK_WORDS * 16, np.uint64)
    lanes = hashes.view(np.uint16)
    to_settle = np.empty(BLOCK_WORDS, np.uint64)
    for run in range(first // each, (end + each - 1) // each):
        key, probability = keys[run], probabilities[run]
        threshold = min(max(int(probability * LANE), 0), LANE - 1)
        start, stop = part_of_copy(run, each, first, end)
        for block in range(start, stop, BLOCK_WORDS):
            count, own = min(BLOCK_WORDS, stop - block), block - run * each
            result, asked_about = words[block : block + count], among[block : block + count]
            asked = 0
            for word in range(count):
                to_settle[word] = result[word] = asked_about[word]
                asked += count_ones(asked_about[word])
            for word in range(count, BLOCK_WORDS):
                to_settle[word] = 0
            if asked * BLOCK_WORDS > SPARSE_BLOCK * count:
                for four in range(count * 16):
                    hashes[four] = hashed(key, own * 16 + four)
                for word in range(count):
                    to_settle[word] &= word_in_range(lanes, word, threshold, threshold)
                    result[word] &= word_in_range(lanes, word, 0, threshold)
            open_words = nonzero_words(to_settle, 0)
            while open_words:
                word = lowest_one(open_words)
                open_words &= open_words - ONE
                unsettled = to_settle[word]
                while unsettled:
                    person = (own + word) * 64 + lowest_one(unsettled)
                    unsettled &= unsettled - ONE
                    fails = personal_unit(key, person) >= probability
                    result[word] ^= bit(person) * np.uint64(fails)


def sample(keys: Keys, counts: Array, pool: People) -> Array:
    """So many people from each run's pool, or all of it: those with the lowest draws."""
    if pool.is_nobody or not (counts > 0).any():
        return NO_IDS
    copies, available = pool.copies, pool.counts()
    if (counts >= available).all():
        return pool.ids()
    counts = np.clip(counts, 0, available)
    enough = (counts + 5 * np.sqrt(counts) + 5) * (counts > 0) / np.maximum(available, 1)
    candidates = chance(keys, enough, pool)
    candidates |= pool & copies.whole(candidates.counts() < counts)
    ids = candidates.ids()
    scores = (uniforms(keys, ids) * 2.0**SCORE_BITS).astype(np.int64)
    return lowest(ids, scores, counts, copies.stride)


def lowest(ids: Array, scores: Array, counts: Array, stride: int) -> Array:
    """Of ids in rising order, so many of each run: those with the lowest scores."""
    if not len(ids):
        return ids
    runs = ids // np.uint32(stride)
    ranks = runs.astype(np.int64) << SCORE_BITS | scores
    firsts = np.searchsorted(runs, np.arange(len(counts) + 1, dtype=np.uint32))
    last = np.minimum(firsts[:-1] + counts, firsts[1:]) - 1
    ordered = np.sort(ranks) if len(counts) > 1 else np.partition(ranks, last)
    highest = np.where(counts > 0, ordered[last], -1)
    return ids[ranks <= highest.take(runs)]


def rounded(keys: Keys, amounts: Array | float) -> Array:
    """For each run, a whole number whose expectation is the amount."""
    return np.floor(amounts + run_uniforms(keys)).astype(np.int64)


def draw_from(shares: dict[int, float], keys: Keys, ids: Array, rest: int) -> Array:
    """A value for each person, or `rest` with the probability that the shares leave."""
    values = np.array([*shares, rest])
    bounds = np.cumsum(list(shares.values()))
    return values[np.searchsorted(bounds, uniforms(keys, ids), side="right")]
