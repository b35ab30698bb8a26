"""Builds a model's population. Traits and networks are made when they are first needed, so the
model may list them in any order."""

import contextlib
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
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import PythonFunction
from wavebreak.model.loading.definition import Definition
from wavebreak.model.sections import traits
from wavebreak.model.sections.networks import Network
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.model.sections.spec import find
from wavebreak.population import derived, grouping, institutions, staffing
from wavebreak.population.layout import Cells, Groups
from wavebreak.population.population import Layer, Population
from wavebreak.population.residents import (
    describe_residents,
    make_residents,
    people_by_age,
    real_people,
    simulated_people,
)
from wavebreak.population.shuffle import TooManyCellsError, by_cell
from wavebreak.population.side_by_side import side_by_side
from wavebreak.selection.draws import ONE_COPY, Keys, make_key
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
    key = fingerprint(spec.without_outsiders())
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
    shared = make_key(spec.population.seed)
    if not any(runs) or not model.has_own_populations:
        return side_by_side([_build(model, [shared])] * len(runs))
    numbers = np.array(runs, np.uint64)
    seeds = Keys(numbers, ONE_COPY).derive("population", spec.population.seed, spec.seed).by_run
    seeds[numbers == 0] = shared
    if not _calls_python(model):
        with contextlib.suppress(TooManyCellsError):
            return _build(model, seeds)
    return side_by_side([_build(model, [seed]) for seed in seeds])


def _calls_python(model: BoundModel) -> bool:
    """What a function gives one person may depend on the others whom it is shown."""
    spec = model.spec
    rules = [spec.population, spec.traits, *(one.formation() for one in spec.networks.values())]
    nodes = (node for _, formula in find(Formula, rules) for node in formula.node.walk())
    return any(isinstance(node, PythonFunction) for node in nodes)


def _build(model: BoundModel, seeds: Sequence[np.uint64] | Array) -> Population:
    builder = _Builder(model, np.array(seeds, np.uint64))
    for network in model.spec.networks:
        builder.layers(network)
    given = model.spec.population.institution_traits
    for trait in (*given, *model.spec.traits, vocabulary.COMPLIANCE):
        builder.read(trait)
    del builder.evaluator  # It points back at the builder, and would keep its sets alive.
    return Population(builder.copies, builder.seeds, builder.traits, builder.networks)


class _Builder(Population):
    def __init__(self, model: BoundModel, seeds: Array) -> None:
        copies = Copies(model.residents.simulated, len(seeds))
        residents = make_residents(model.spec.population, seeds)
        super().__init__(copies, Keys(seeds, copies.stride), dict(residents))
        self.model = model
        self.evaluator = Evaluator(self)

    def read(self, name: str) -> Trait | People:
        spec = self.model.spec.population
        if name not in self.traits and name in spec.institution_traits:
            self.traits |= institutions.traits_with(name, self.model, self, self.evaluator)
        if name not in self.traits:
            rule, keys = self.model.spec.traits.get(name), self.seeds.derive("trait", name)
            with self.model.binder.at("traits", name):
                if isinstance(rule, traits.Split):
                    network = self.model.binder.networks((rule.split,), grouped=True)[0]
                    self.traits[name] = derived.split(self.layers(network)[0], rule.parts, keys)
                elif isinstance(rule, traits.MeanContacts):
                    who = self.model.spec.networks[rule.network].who
                    members = (
                        self.copies.nobody if rule.overall is None else self.evaluator.who(who)
                    )
                    self.traits[name] = derived.mean_contacts(rule, self.trait(rule.of), members)
                else:
                    kind = self.model.binder.trait(name).kind
                    self.traits[name] = derived.derive(rule, kind, self.evaluator, keys)
        return self.traits[name]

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
        keys = self.seeds.derive("network", name)
        near = self.trait(network.near) if network.near else None
        if network.type == "random":
            mixing = list(map(self.trait, network.mixing))
            return [Cells(members, *by_cell(members.ids(), mixing, self.copies))]
        formed: Iterable[tuple[Array, Array]]
        if network.type == "pairs":
            shares, rounds = self.model.contacts[name], len(network.rounds)
            formed = grouping.in_pairs(members, shares, rounds, near, network.near_share, keys)
            return (Groups.of(*pairs, self.copies) for pairs in formed)
        within = list(map(self.trait, network.within))
        if network.column:
            groups = grouping.by_column(members, self.trait(network.column))
        elif network.size:
            groups = grouping.of_equal_size(members, within, near, network.size, keys)
        else:
            groups = grouping.by_contacts(members, within, near, self.model.contacts[name], keys)
        if not (staff := network.staff):
            return [Groups.of(*groups, self.copies)] * network.sessions
        pool, keys = self.evaluator.who(staff.who) - members, self.seeds.derive("staff", name)
        formed = staffing.with_staff(*groups, pool, staff.per_group, near, network.sessions, keys)
        return (Groups.of(*session, self.copies) for session in formed)
