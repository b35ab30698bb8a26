"""Random contacts, drawn from the source's side: their number, then thinning, then partners."""

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.mixing import Mixer, mixer
from wavebreak.engine.thinning import Contacts, thin
from wavebreak.population.layout import Cells
from wavebreak.selection.bits import has
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Key, hashed, pair_uniforms, personal_unit, unit
from wavebreak.selection.levels import levels_of
from wavebreak.selection.trait import Array

CELL_TRIES = 6
PERSON_TRIES = 128
NOT_FOUND = np.iinfo(np.uint32).max
NO_OWN_NUMBERS = np.empty(0, np.float32)


class RandomPool:
    """One random network on one day. A person's nth contact is the same partner whoever asks, so
    tracing finds those whom transmission reached."""

    def __init__(self, context: Context, gathering: Gathering) -> None:
        self.context = context
        self.gathering = gathering
        self.name = name = gathering.network
        self.cells: Cells = context.population.layers(name)[0]
        self.own_numbers = self._own_numbers()
        shares = context.model.contacts.get(name, np.ones(1))
        self.at_least = np.cumsum(shares[::-1])[::-1][1:].copy()
        self.mean = float(self.at_least.sum())
        self._mixers: dict[str, Mixer] = {}

    def _own_numbers(self) -> Array:
        trait = self.context.spec.networks[self.name].contacts
        if not isinstance(trait, str):
            return NO_OWN_NUMBERS
        derived = self.context.population.derived
        if ("contacts", trait) not in derived:
            derived["contacts", trait] = self.context.trait(trait).values().astype(np.float32)
        return derived["contacts", trait]

    def _key(self, *purpose: object) -> Key:
        return self.context.key(*purpose, self.name, day=self.gathering.day)

    def contacts(self, sources: Array, probability: Array) -> Contacts:
        """Each source's contacts, kept with the source's probability."""
        gathering = self.gathering
        counts = _count(
            self.at_least,
            self.own_numbers,
            gathering.extra.words,
            gathering.multiplier,
            gathering.people.words,
            sources,
            self._key("contacts"),
            self._key("rounding"),
        )
        position, nth, uniform = thin(sources, counts, probability, self._key("thinning"))
        source = sources.take(position)
        partners = self._partners(source, nth)
        found = partners != NOT_FOUND
        return Contacts(source[found], partners[found], uniform[found])

    def _partners(self, source: Array, nth: Array) -> Array:
        partners = np.full(len(source), NOT_FOUND, np.uint32)
        open_ = np.arange(len(source))
        tries = CELL_TRIES if self.context.model.mixing[self.name] else 0
        heaviest = (
            self.mean
            + float(self.own_numbers.max(initial=0))
            + (not self.gathering.extra.is_nobody)
        )
        for attempt in range(tries + 1):
            if not len(open_):
                break
            who, which = source[open_], nth[open_]
            # A cell with nobody present is drawn again. At last anyone present will do.
            cell = self._cells(who, which, attempt) if attempt < tries else np.full(len(who), -1)
            partners[open_] = _pick(
                self.cells.ids,
                self.cells.bounds,
                self.gathering.people.words,
                self.gathering.extra.words,
                self.mean,
                self.own_numbers,
                heaviest,
                who,
                which,
                cell,
                self._key("partner", attempt),
            )
            open_ = open_[partners[open_] == NOT_FOUND]
        return partners

    def _cells(self, source: Array, nth: Array, attempt: int) -> Array:
        cell = np.zeros(len(source), np.int64)
        for name, rule in self.context.model.mixing[self.name].items():
            trait = self.context.trait(name)
            if name not in self._mixers:
                self._mixers[name] = mixer(rule, self._contacts_by_level(name))
            uniform = pair_uniforms(self._key("level", name, attempt), source, nth)
            level = self._mixers[name].partner_levels(trait.codes[source].astype(np.int64), uniform)
            cell = cell * len(levels_of(trait).sizes) + level
        return cell

    def _contacts_by_level(self, trait: str) -> Array:
        levels, people = levels_of(self.context.trait(trait)), self.gathering.people
        if len(self.own_numbers):
            ids = people.ids()
            regular = levels.count_ids(ids, self.own_numbers[ids])
        else:
            regular = levels.count(people) * self.mean
        return regular + levels.count(self.gathering.extra)


@kernel
def _count(
    at_least: Array,
    own_numbers: Array,
    extra: Array,
    multiplier: float,
    present: Array,
    sources: Array,
    key: Key,
    rounding_key: Key,
) -> Array:
    """Each source's number of contacts today."""
    uniform, planned = np.empty(len(sources)), np.zeros(len(sources))
    for at in range(len(sources)):
        uniform[at] = personal_unit(key, sources[at])
    for share in at_least:
        for at in range(len(sources)):
            planned[at] += uniform[at] < share
    counts = np.empty(len(sources), np.uint32)
    for at in range(len(sources)):
        source = sources[at]
        planned[at] += has(extra, source) + (own_numbers[source] if len(own_numbers) else 0.0)
        counts[at] = int(planned[at] * multiplier + unit(rounding_key, source)) * has(
            present, source
        )
    return counts


@kernel
def _pick(
    ids: Array,
    bounds: Array,
    present: Array,
    extra: Array,
    mean: float,
    own_numbers: Array,
    heaviest: float,
    sources: Array,
    nth: Array,
    cells: Array,
    key: Key,
) -> Array:
    """A partner from each cell, in proportion to their contacts."""

    def weight(person: int, source: int) -> float:
        contacts = mean + has(extra, person) + (own_numbers[person] if len(own_numbers) else 0.0)
        return contacts * (has(present, person) & (person != source))

    partners = np.full(len(sources), NOT_FOUND, np.uint32)
    for at in range(len(sources)):
        source, cell = sources[at], cells[at]
        first = np.int64(bounds[cell]) if cell >= 0 else 0
        size = (np.int64(bounds[cell + 1]) if cell >= 0 else len(ids)) - first
        own_key = hashed(hashed(key, source), nth[at])
        for attempt in range(min(PERSON_TRIES, size)):
            person = ids[first + int(unit(own_key, 2 * attempt) * size)]
            if unit(own_key, 2 * attempt + 1) * heaviest < weight(person, source):
                partners[at] = person
                break
        else:
            seen = 0.0
            for place in range(size):
                own = weight(ids[first + place], source)
                seen += own
                if unit(own_key, 2 * PERSON_TRIES + place) * seen < own:
                    partners[at] = ids[first + place]
    return partners
