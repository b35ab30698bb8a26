"""Makes the traits of the `[traits]` section."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wavebreak.errors import InputError
from wavebreak.model.binding.binder import UNIFORM_LEVELS
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.sections import traits
from wavebreak.population.layout import Groups, copies_as_rows, laid_out
from wavebreak.population.shuffle import shuffle_within
from wavebreak.selection.bits import ONE, lowest_one
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Keys, hashed, personal_unit, uniforms
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.levels import levels_of
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait
from wavebreak.selection.values import ByLevel

PLACES = len(UNIFORM_LEVELS)


def derive(rule: Any, kind: str, evaluator: Evaluator, keys: Keys) -> Trait | People:
    """A trait that is true or false is kept as the set of those for whom it is true."""
    match rule:
        case Formula() if kind == "truth":
            return evaluator.who(rule)
        case Formula():
            return _computed(rule, evaluator)
        case traits.Flag():
            return evaluator.chance(rule.share, keys, evaluator.who(rule.who))
        case traits.Drawn():
            bounds = np.cumsum(list(rule.shares.values()))[:-1]
            label_of_place = np.searchsorted(bounds, UNIFORM_LEVELS, side="right").astype(np.uint8)
            return Trait(
                label_of_place[uniform(evaluator.copies, keys).codes], np.array(list(rule.shares))
            )
        case traits.Bands():
            return _banded(rule, evaluator.world.trait(rule.of), evaluator.copies)
        case traits.FirstMatch():
            codes = np.full(evaluator.copies.size, rule.labels.index(rule.otherwise), np.uint8)
            groups = in_turn(rule.first.values(), evaluator, evaluator.everyone)
            for code, group in zip(range(len(rule.first)), groups, strict=False):
                codes[group.ids()] = code
            return Trait(codes, np.array(rule.labels))
        case traits.Rank():
            return ranked(list(in_turn(rule.rank, evaluator, evaluator.who(rule.who))), keys)
    return uniform(evaluator.copies, keys)


def in_turn(conditions: Iterable[Formula], evaluator: Evaluator, among: People) -> Iterator[People]:
    """Those who first meet each condition, and then those who meet none."""
    for condition in conditions:
        group = evaluator.who(condition, among)
        among -= group
        yield group
    yield among


def uniform(copies: Copies, keys: Keys) -> Trait:
    """The same as a rank among everyone, from one hash for four people."""
    return Trait(
        _hashes(keys.by_run, copies.stride // 4).view(np.uint16)[: copies.size], UNIFORM_LEVELS
    )


@kernel
def _hashes(keys: Array, each: int) -> Array:
    hashes = np.empty(len(keys) * each, np.uint64)
    for copy in range(len(keys)):
        for at in range(each):
            hashes[copy * each + at] = hashed(keys[copy], at)
    return hashes


def ranked(groups: list[People], keys: Keys) -> Trait:
    codes = np.zeros(groups[0].copies.size, np.uint16)
    ends = np.cumsum([group.counts() for group in groups], axis=0)
    ends = ends / np.maximum(ends[-1], 1) * PLACES
    for group, low, high in zip(groups, (0 * ends[0], *ends), ends, strict=False):
        _place(codes, group.words, low, high, keys.by_run)
    return Trait(codes, UNIFORM_LEVELS)


@kernel
def _place(codes: Array, words: Array, low: Array, high: Array, keys: Array) -> None:
    each = len(words) // len(keys)
    for copy in range(len(keys)):
        for word in range(each):
            bits = words[copy * each + word]
            while bits:
                person = word * 64 + lowest_one(bits)
                bits &= bits - ONE
                place = low[copy] + personal_unit(keys[copy], person) * (high[copy] - low[copy])
                codes[copy * each * 64 + person] = min(int(place), PLACES - 1)


def split(groups: Groups, parts: int, keys: Keys) -> Trait:
    first, sizes = groups.places()
    ranks = np.arange(len(first)) - first
    starts = np.flatnonzero(ranks == 0)
    # Which part takes the odd member differs from group to group.
    shifts = (uniforms(keys.derive("odd member"), groups.ids[starts]) * parts).astype(int)
    ids = groups.ids.copy()
    shuffle_within(ids, np.append(starts, len(ids)).astype(np.uint32), *keys)
    codes = np.zeros(groups.members.copies.size, np.uint8)
    codes[ids] = (ranks + np.repeat(shifts, sizes[starts])) % parts
    return Trait(codes, np.arange(parts))


def mean_contacts(rule: traits.MeanContacts, of: Trait, members: People) -> Trait:
    copies = members.copies
    means = np.tile(np.array(rule.means, float), (copies.count, 1))
    if rule.overall is not None:
        people = levels_of(of, copies).count(members)
        totals = (people * means).sum(axis=1)
        some = totals > 0
        means[some] *= (rule.overall * people.sum(axis=1)[some] / totals[some])[:, None]
    by_level = Trait.from_values(means.ravel())
    rows = np.take_along_axis(
        by_level.codes.reshape(means.shape), copies_as_rows(of.codes, copies), 1
    )
    return Trait(laid_out(rows, copies), by_level.levels)


def _computed(formula: Formula, evaluator: Evaluator) -> Trait:
    value, copies = evaluator.value(formula.node), evaluator.copies
    if isinstance(value, ByLevel) and value.trait:
        by_level = Trait.from_values(value.values.astype(float))
        return Trait(by_level.codes[value.trait.codes], by_level.levels)
    trait = Trait.from_values(evaluator.numbers(formula, copies.everyone.ids()))
    return Trait(laid_out(trait.codes.reshape(copies.count, -1), copies), trait.levels)


def _banded(rule: traits.Bands, base: Trait, copies: Copies) -> Trait:
    levels = np.arange(base.level_count) if base.levels is None else base.levels
    if (lowest := levels[copies_as_rows(base.codes, copies).min()]) < rule.bands[0]:
        raise InputError(f"{rule.of} {lowest} is below the first band", "Start the bands lower.")
    band = np.maximum(np.searchsorted(rule.bands, levels, side="right") - 1, 0).astype(np.uint8)
    if levels.dtype.kind == "f" and np.isnan(levels[-1]):
        band[-1] = len(rule.bands)
        return Trait(band[base.codes], np.array([*rule.labels, "missing"]))
    return Trait(band[base.codes], np.array(rule.labels))
