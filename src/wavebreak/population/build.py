"""Builds a model's population. Traits and networks are made when they are first needed, so the
model may list them in any order."""

import datetime
import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wavebreak import notices
from wavebreak.errors import InputError
from wavebreak.model.binding.bound import BoundModel, bind
from wavebreak.model.binding.contact_matrices import with_matrices
from wavebreak.model.binding.fingerprint import fingerprint
from wavebreak.model.binding.residents import Residents
from wavebreak.model.expressions import vocabulary
from wavebreak.model.loading.definition import Definition
from wavebreak.model.sections import traits
from wavebreak.model.sections.networks import Network
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.population import derived, grouping
from wavebreak.population.layout import Cells, Groups
from wavebreak.population.population import Layer, Population
from wavebreak.population.residents import (
    describe_residents,
    make_residents,
    people_by_age,
    real_people,
    simulated_people,
)
from wavebreak.population.shuffle import by_cell
from wavebreak.population.side_by_side import side_by_side
from wavebreak.selection.draws import Key, Keys, make_key
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait

_described: dict[str, tuple[Residents, list[notices.Notice]]] = {}


def prepare(definition: Definition, since: datetime.date | None = None) -> BoundModel:
    """Check all of a model, without making its people."""
    return _prepare(definition, since, definition.state_of_tables())


@functools.lru_cache(maxsize=128)
def _prepare(definition: Definition, since: datetime.date | None, _tables: object) -> BoundModel:
    with notices.collected() as heard:
        try:
            residents = _describe(definition.spec.population)
        except InputError as error:
            raise definition.origins.placed(("population",), error) from None
        model = bind(definition, residents, since)
        model = with_matrices(model, lambda: _people_by_age(definition.spec.population))
    return replace(model, notices=tuple(heard))


def _describe(spec: PopulationSpec) -> Residents:
    key = fingerprint(spec)
    if key not in _described:
        if len(_described) > 8:
            _described.clear()
        with notices.collected() as heard:
            residents = Residents(
                describe_residents(spec), simulated_people(spec), real_people(spec)
            )
        _described[key] = residents, notices.placed(heard, "population")
    residents, said = _described[key]
    notices.say(*said)
    return residents


def _people_by_age(spec: PopulationSpec) -> tuple[Array, Array]:
    with notices.collected():  # They were said when the residents were described.
        return people_by_age(spec)


def build_population(model: BoundModel, runs: Sequence[int] = (0,)) -> Population:
    """The people of these runs, side by side. Run 0 has those that runs share if they do."""
    spec = model.spec
    seeds = [
        int(make_key(spec.population.seed, spec.seed, run))
        if run and model.has_own_populations
        else spec.population.seed
        for run in runs
    ]
    built = {seed: _build(model, seed) for seed in dict.fromkeys(seeds)}
    return side_by_side([built[seed] for seed in seeds])


def _build(model: BoundModel, seed: int) -> Population:
    builder = _Builder(model, seed)
    for network in model.spec.networks:
        builder.layers(network)
    for trait in (*model.spec.traits, vocabulary.COMPLIANCE):
        builder.read(trait)
    del builder.evaluator  # It points back at the builder, and would keep its sets alive.
    return Population(builder.copies, builder.seeds, builder.traits, builder.networks)


class _Builder(Population):
    def __init__(self, model: BoundModel, seed: int) -> None:
        copies, residents = Copies(model.residents.simulated), model.spec.population
        seeds = Keys(np.array([make_key(seed)]), copies.stride)
        super().__init__(copies, seeds, dict(make_residents(residents, seed)))
        self.model, self.seed = model, seed
        self.evaluator = Evaluator(self)

    def _key(self, *purpose: str) -> Key:
        return make_key(self.seed, *purpose)

    def read(self, name: str) -> Trait | People:
        if name not in self.traits:
            rule, key = self.model.spec.traits.get(name), Keys.single(self._key("trait", name))
            with self.model.binder.at("traits", name):
                if isinstance(rule, traits.Split):
                    network = self.model.binder.networks((rule.split,), grouped=True)[0]
                    self.traits[name] = derived.split(self.layers(network)[0], rule.parts, key)
                elif isinstance(rule, traits.MeanContacts):
                    self.traits[name] = self._mean_contacts(rule)
                else:
                    kind = self.model.binder.trait(name).kind
                    self.traits[name] = derived.derive(rule, kind, self.evaluator, key)
        return self.traits[name]

    def _mean_contacts(self, rule: traits.MeanContacts) -> Trait:
        codes, means = self.trait(rule.of).codes, np.array(rule.means)
        if rule.overall is not None:
            members = self.evaluator.who(self.model.spec.networks[rule.network].who)
            people = np.bincount(codes[members.ids()], minlength=len(means))
            if people @ means:
                means *= rule.overall * people.sum() / (people @ means)
        by_level = Trait.from_values(means)
        return Trait(by_level.codes[codes], by_level.levels)

    def layers(self, network: str) -> list[Any]:
        if network not in self.networks:
            with self.model.binder.at("networks", network):
                self.networks[network] = [
                    replace(layer, members=layer.members.marked())
                    for layer in self._form(network, self.model.spec.networks[network])
                ]
        return self.networks[network]

    def _form(self, name: str, network: Network) -> Iterable[Layer]:
        members = self.evaluator.who(network.who)
        key = self._key("network", name)
        near = self.trait(network.near) if network.near else None
        if network.type == "random":
            return [Cells(members, *by_cell(members.ids(), list(map(self.trait, network.mixing))))]
        formed: Iterable[tuple[Array, Array]]
        if network.type == "pairs":
            shares, rounds = self.model.contacts[name], len(network.rounds)
            formed = grouping.in_pairs(members, shares, rounds, near, network.near_share, key)
            return (Groups.of(*pairs, self.copies) for pairs in formed)
        within = list(map(self.trait, network.within))
        if network.column:
            ids, bounds = grouping.by_column(members.ids(), self.trait(network.column))
        elif network.size:
            ids, bounds = grouping.of_equal_size(members.ids(), within, near, network.size, key)
        else:
            ids, bounds = grouping.by_contacts(
                members.ids(), within, near, self.model.contacts[name], key
            )
        if not network.staff:
            return [Groups.of(ids, bounds, self.copies)] * network.sessions
        pool = (self.evaluator.who(network.staff.who) - members).ids()
        formed = grouping.with_staff(
            ids,
            np.unique(bounds),
            pool,
            network.staff.per_group,
            near,
            network.sessions,
            self._key("staff", name),
        )
        return (Groups.of(*session, self.copies) for session in formed)
