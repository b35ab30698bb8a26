"""Contacts in groups and pairs. They are thinned first; only then is presence asked."""

import weakref

import numpy as np

from wavebreak.engine.gathering import Gathering
from wavebreak.engine.thinning import Contacts, screen, thin
from wavebreak.population.layout import Groups, slot_of
from wavebreak.selection.bits import copy_of, has
from wavebreak.selection.draws import Keys, personal_unit
from wavebreak.selection.threads import joined_parts
from wavebreak.selection.trait import Array


def group_contacts(
    groups: Groups, gathering: Gathering, sources: Array, probability: Array, keys: Keys
) -> Contacts:
    """Each source's contacts with others who are present, kept with the source's probability."""
    most = gathering.people.copies.one_each(_largest(groups), float)
    sources, probability = screen(sources, probability, most, keys)
    layout = (groups.grouped.words, groups.slots_before, groups.first, groups.size, groups.ids)
    presence = (gathering.people.words, gathering.draw_keys, gathering.draw_shares)
    return Contacts(*_walk(len(sources), *layout, *presence, sources, probability, *keys))


_known: "weakref.WeakKeyDictionary[Groups, int]" = weakref.WeakKeyDictionary()


def _largest(groups: Groups) -> int:
    if groups not in _known:
        _known[groups] = int(groups.size.max(initial=0))
    return _known[groups]


@joined_parts
def _walk(
    start: int,
    stop: int,
    grouped: Array,
    slots_before: Array,
    first: Array,
    size: Array,
    ids: Array,
    coming: Array,
    draw_keys: Array,
    draw_shares: Array,
    sources: Array,
    probability: Array,
    keys: Array,
    stride: int,
) -> tuple[Array, Array, Array]:
    # Short loops without branches let the processor wait for many reads of memory at once.
    active, chances = np.empty(stop - start + 1, np.uint32), np.empty(stop - start + 1)
    count = 0
    for at in range(start, stop):
        active[count], chances[count] = sources[at], probability[at]
        count += has(coming, sources[at]) & has(grouped, sources[at])
    sizes = np.empty(count, np.uint32)
    for at in range(count):
        sizes[at] = size[slot_of(active[at], grouped, slots_before)]
    source, target, uniform = thin(active[:count], sizes, chances[:count], keys, stride)
    for at in range(len(uniform)):
        source[at] = active[source[at]]
        target[at] += first[slot_of(source[at], grouped, slots_before)]
    for at in range(len(uniform)):
        target[at] = ids[target[at]]
    kept = 0
    for at in range(len(uniform)):
        one, other = source[at], target[at]
        meet = (one != other) & has(coming, other)
        run = copy_of(one, stride)
        for draw in range(len(draw_keys)):
            key, share = draw_keys[draw, run], draw_shares[draw, run]
            meet &= personal_unit(key, one - run * stride) < share
            meet &= personal_unit(key, other - run * stride) < share
        source[kept], target[kept], uniform[kept] = one, other, uniform[at]
        kept += meet
    return source[:kept], target[:kept], uniform[:kept]
