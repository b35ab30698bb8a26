"""Random contacts, drawn from the source's side: their number, then thinning, then partners."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.mixing import Mixer, mixer
from wavebreak.engine.thinning import Contacts, screen, thin
from wavebreak.population.layout import Cells
from wavebreak.selection.bits import copy_of, has
from wavebreak.selection.compiled import inlined
from wavebreak.selection.draws import (
    Keys,
    as_unit,
    hashed,
    numbered_uniforms,
    own_key,
    own_unit,
    unit,
)
from wavebreak.selection.levels import levels_of
from wavebreak.selection.threads import joined_parts
from wavebreak.selection.trait import Array, Trait, code_type

CELL_TRIES = 6
PERSON_TRIES = 128
MOST_PAIRS = 4096
NOT_FOUND = np.iinfo(np.uint32).max
NO_OWN_NUMBERS = np.empty(0, np.float32)


class RandomPool:
    """One random network on one day. A person's nth contact is the same partner whoever asks, so
    tracing finds those whom transmission reached."""

    def __init__(self, context: Context, gathering: Gathering) -> None:
        assert gathering.extra is not None
        self.context, self.gathering, self.extra = context, gathering, gathering.extra
        self.cells: Cells = context.population.layers(gathering.network)[0]
        self.own_numbers, self.highest_own = NO_OWN_NUMBERS, np.zeros(context.copies.count)
        if isinstance(shares := gathering.contacts, str):
            self.own_numbers, self.highest_own = _own_numbers(context, shares)
            shares = np.ones(1)
        self.at_least = np.cumsum(shares[::-1])[::-1][1:].copy()  # The share with over n contacts.
        self.mean = float(self.at_least.sum())
        self._mixers: dict[str, Mixer] = {}

    def _keys(self, *purpose: object) -> Keys:
        return self.context.keys(*purpose, self.gathering.network, day=self.gathering.day)

    def contacts(self, sources: Array, probability: Array) -> Contacts:
        """Each source's contacts, kept with the source's probability."""
        keys, most = self._keys("thinning"), len(self.at_least) + self.highest_own
        most = np.ceil((most + (not self.extra.is_nobody)) * self.gathering.multiplier)
        sources, probability = screen(sources, probability, most, keys)
        source, nth, uniform = _kept_contacts(
            len(sources),
            self.at_least,
            self.own_numbers,
            self.extra.words,
            self.gathering.multiplier,
            self.gathering.people.words,
            sources,
            probability,
            self._keys("contacts").by_run,
            self._keys("rounding").by_run,
            *keys,
        )
        partners = self._partners(source, nth)
        found = partners != NOT_FOUND
        return Contacts(source[found], partners[found], uniform[found])

    def _partners(self, source: Array, nth: Array) -> Array:
        partners = np.full(len(source), NOT_FOUND, np.uint32)
        open_ = np.arange(len(source))
        tries = CELL_TRIES if self.gathering.mixing else 0
        heaviest = self.mean + self.highest_own + (self.extra.counts() > 0)
        for attempt in range(tries + 1):
            if not len(open_):
                break
            who, which = source[open_], nth[open_]
            # A cell with nobody present is drawn again. At last anyone present will do.
            cell = self._cells(who, which, attempt) if attempt < tries else np.full(len(who), -1)
            partners[open_] = _pick(
                len(who),
                self.cells.ids,
                self.cells.bounds,
                self.gathering.people.words,
                self.extra.words,
                self.mean,
                self.own_numbers,
                heaviest,
                who,
                which,
                cell,
                *self._keys("partner", attempt),
            )
            open_ = open_[partners[open_] == NOT_FOUND]
        return partners

    def _cells(self, source: Array, nth: Array, attempt: int) -> Array:
        cell, runs = np.zeros(len(source), np.int64), self.context.copies.copy_of(source)
        for name, rule in self.gathering.mixing.items():
            trait = self.context.population.trait(name)
            if trait.level_count == 1:
                continue
            if name not in self._mixers:
                has_sources = self.context.copies.tally(source)[:, None] > 0
                self._mixers[name] = mixer(rule, self._contacts_by_level(name) * has_sources)
            uniform = numbered_uniforms(self._keys("level", name, attempt), source, nth)
            own = trait.codes.take(source).astype(np.uint32)
            cell = cell * trait.level_count + self._mixers[name].partner_levels(runs, own, uniform)
        return cell

    def _contacts_by_level(self, trait: str) -> Array:
        levels, people = self.context.population.levels(trait), self.gathering.people
        if not isinstance(own := self.gathering.contacts, str):
            regular = levels.count(people) * self.mean
        elif pairs := _by_level_and_number(self.context, trait, own):
            counts = levels_of(pairs[0], people.copies).count(people).reshape(*levels.shape, -1)
            regular = (counts * pairs[1]).sum(axis=2)
        else:
            ids = people.ids()
            regular = levels.count_ids(ids, self.own_numbers[ids])
        return regular + levels.count(self.extra)


def _by_level_and_number(context: Context, trait: str, own: str) -> tuple[Trait, Array] | None:
    """Each person's level and number of contacts as one trait, and the numbers, if they are few.

    Contacts can then be counted by sets, and not person by person. The numbers have 24 bits, so
    the sums are exact either way.
    """
    first, second = context.population.trait(trait), context.population.trait(own)
    if second.levels is None or (pairs := first.level_count * second.level_count) > MOST_PAIRS:
        return None

    def make() -> Trait:
        codes = first.codes.astype(np.uint16) * np.uint16(second.level_count) + second.codes
        return Trait(codes.astype(code_type(pairs)), np.arange(pairs))

    numbers = second.levels.astype(np.float32).astype(float)
    return context.population.derived(("contacts", trait, own), make), numbers


def _own_numbers(context: Context, trait: str) -> tuple[Array, Array]:
    """Each person's contacts, and the highest number in each run."""

    def make() -> tuple[Array, Array]:
        copies = context.copies
        numbers = context.population.trait(trait).values().astype(np.float32)
        firsts = np.arange(copies.count) * copies.stride
        return numbers, np.maximum.reduceat(numbers * copies.everyone.mask(), firsts).astype(float)

    return context.population.derived(("contacts", trait), make)


@joined_parts
def _kept_contacts(
    start: int,
    stop: int,
    at_least: Array,
    own_numbers: Array,
    extra: Array,
    multiplier: Array,
    present: Array,
    all_sources: Array,
    probability: Array,
    keys: Array,
    rounding_keys: Array,
    thinning_keys: Array,
    stride: int,
) -> tuple[Array, Array, Array]:
    """Each source's number of contacts today is thinned. Returns source, number and draw."""
    sources, chances = np.empty(stop - start + 1, np.uint32), np.empty(stop - start + 1)
    count = 0
    for at in range(start, stop):
        sources[count], chances[count] = all_sources[at], probability[at]
        count += has(present, all_sources[at])
    uniform, planned = np.empty(count), np.zeros(count)
    for at in range(count):
        uniform[at] = own_unit(keys, stride, sources[at])
    for share in at_least:
        for at in range(count):
            planned[at] += uniform[at] < share
    counts = np.empty(count, np.uint32)
    for at in range(count):
        person = sources[at]
        planned[at] += has(extra, person) + (own_numbers[person] if len(own_numbers) else 0.0)
        wanted = planned[at] * multiplier[copy_of(person, stride)]
        counts[at] = int(wanted + as_unit(own_key(rounding_keys, stride, person)))
    source, nth, uniform = thin(sources[:count], counts, chances[:count], thinning_keys, stride)
    for at in range(len(source)):
        source[at] = sources[source[at]]
    return source, nth, uniform


@inlined
def _weight(person: int, present: Array, extra: Array, mean: float, own_numbers: Array) -> float:
    contacts = mean + has(extra, person) + (own_numbers[person] if len(own_numbers) else 0.0)
    return contacts * has(present, person)


@joined_parts
def _pick(
    start: int,
    stop: int,
    ids: Array,
    bounds: Array,
    present: Array,
    extra: Array,
    mean: float,
    own_numbers: Array,
    heaviest: Array,
    sources: Array,
    nth: Array,
    cells: Array,
    keys: Array,
    stride: int,
) -> Array:
    """A partner from each cell of the source's run, in proportion to their contacts."""
    partners, each = np.empty(stop - start, np.uint32), (len(bounds) - 1) // len(keys)
    for at in range(stop - start):
        source, cell, partners[at] = sources[start + at], cells[start + at], NOT_FOUND
        run = copy_of(source, stride)
        first = np.int64(bounds[run * each + max(cell, 0)])
        size = int(np.int64(bounds[run * each + (cell + 1 if cell >= 0 else each)]) - first)
        key = hashed(own_key(keys, stride, source), nth[start + at])
        for attempt in range(min(PERSON_TRIES, size)):
            person = ids[first + int(unit(key, 2 * attempt) * size)]
            weight = _weight(person, present, extra, mean, own_numbers) * (person != source)
            if unit(key, 2 * attempt + 1) * heaviest[run] < weight:
                partners[at] = person
                break
        else:
            seen = 0.0
            for place in range(size):
                person = ids[first + place]
                weight = _weight(person, present, extra, mean, own_numbers) * (person != source)
                seen += weight
                if unit(key, 2 * PERSON_TRIES + place) * seen < weight:
                    partners[at] = person
    return partners
