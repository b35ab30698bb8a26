"""Contacts in groups and pairs. Every pair is drawn for first; only then is presence asked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wavebreak.population.layout import Groups, slot_of
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Key, hashed, unit
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array
from wavebreak.selection.words import has


class Contacts(NamedTuple):
    source: Array
    target: Array
    luck: Array  # Uniform in [0, 1), given that the contact was kept. It decides what is left.


def collect(fill: Callable[[Array, Array, Array], int], expected: int) -> Contacts:
    """Kernels count on when their arrays are full, and are then run again with enough room."""
    room = expected + 64
    while True:
        contacts = Contacts(np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))
        found = fill(*contacts)
        if found <= room:
            return Contacts(*(part[:found] for part in contacts))
        room = found


def group_contacts(
    groups: Groups, present: People, sources: Array, probability: Array, key: Key
) -> Contacts:
    """Each source's contacts with others who are present, kept with the source's probability."""
    layout = (groups.grouped.words, groups.slots_before, groups.first, groups.size, groups.ids)
    return collect(
        lambda *out: _walk(*layout, present.words, sources, probability, key, *out), len(sources)
    )


@kernel
def _walk(
    grouped: Array,
    slots_before: Array,
    first: Array,
    size: Array,
    ids: Array,
    present: Array,
    sources: Array,
    probability: Array,
    key: Key,
    source_out: Array,
    target_out: Array,
    luck_out: Array,
) -> int:
    # Short loops without branches let the processor wait for many reads of memory at once.
    active = np.empty(len(sources) + 1, np.uint32)
    count = 0
    for at in range(len(sources)):
        active[count] = at
        count += has(present, sources[at]) & has(grouped, sources[at])
    starts = np.empty(count, np.uint32)
    sizes = np.empty(count, np.uint16)
    for n in range(count):
        slot = slot_of(sources[active[n]], grouped, slots_before)
        starts[n], sizes[n] = first[slot], size[slot]
    drawn = 0
    for n in range(count):
        source, chance = sources[active[n]], probability[active[n]]
        own_key = hashed(key, source)
        for place in range(sizes[n]):
            luck = unit(own_key, place)
            if luck < chance:
                if drawn < len(luck_out):
                    source_out[drawn], target_out[drawn] = source, starts[n] + place
                    luck_out[drawn] = luck / chance
                drawn += 1
    if drawn > len(luck_out):
        return drawn
    for n in range(drawn):
        target_out[n] = ids[target_out[n]]
    kept = 0
    for n in range(drawn):
        source, target = source_out[n], target_out[n]
        source_out[kept], target_out[kept], luck_out[kept] = source, target, luck_out[n]
        kept += (source != target) & has(present, target)
    return kept
