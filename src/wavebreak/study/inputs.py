"""Tables of what went into a model, so that the report can show it for checking."""

from typing import Any

import numpy as np
import pandas as pd

from wavebreak.engine.advance import new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.context import Context
from wavebreak.engine.disease_figures import disease_figures
from wavebreak.engine.transmission import season
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions import vocabulary
from wavebreak.model.expressions.nodes import Incidence, Name, PythonFunction
from wavebreak.model.sections.institutions import InstitutionTraits
from wavebreak.model.sections.measures import Policy
from wavebreak.population.population import Population
from wavebreak.selection.draws import Keys, make_key, sample
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array, Trait

SAMPLED_PEOPLE = 4_000


def tables(model: BoundModel, population: Population) -> dict[str, pd.DataFrame]:
    found = {
        "schedules": _schedules(model, population),
        "ages": _ages(population),
        "households": _households(model, population),
        "contacts": _contacts(model, population),
        "mixing": _mixing(model),
        "disease": disease_figures(model, population),
    }
    return {name: table for name, table in found.items() if len(table)}


def _schedules(model: BoundModel, population: Population) -> pd.DataFrame:
    """Daily values for a healthy population. Rules that react to the epidemic are left out."""
    spec, state = model.spec, new_state(model, population)
    context = Context(model, population, state, Batch([0]))
    policies = {
        name: one for name, one in spec.policies.items() if _is_foreseeable(one, population)
    }
    members = {
        name: _sample(
            population.copies.with_ids(
                np.concatenate(
                    [
                        _sample(population.members(network))
                        for network in spec.networks_named(policy.networks)
                    ]
                ),
            )
        )
        for name, policy in policies.items()
    }
    rows = []
    for day in range(spec.days):
        context.turn_to(state.first_day + spec.initial.burn_in_days + day)
        values: dict[tuple[str, str], Any] = {
            ("policy", name): _kept(context, one, members[name]) for name, one in policies.items()
        }
        values |= {
            ("season", one.kind or name): season(context, name)
            for name, one in spec.networks.items()
        }
        for name, stage in spec.disease.stages.items():
            if stage.beds_per_100k:
                values["capacity", name] = context.evaluator.number(stage.beds_per_100k)
        rows += [(kind, name, context.date, float(value)) for (kind, name), value in values.items()]
    table = pd.DataFrame(rows, columns=["kind", "name", "date", "value"])
    return table.assign(
        date=pd.to_datetime(table["date"]), value=table["value"].astype(float).round(4)
    )


def _sample(people: People) -> Array:
    return sample(Keys.single(make_key("inputs")), np.array([SAMPLED_PEOPLE]), people)


def _is_foreseeable(policy: Policy, population: Population) -> bool:
    fixed = {*population.traits, *vocabulary.CALENDAR}
    return not any(
        isinstance(node, Incidence | PythonFunction)
        or (isinstance(node, Name) and node.name not in fixed)
        for formula in filter(None, (policy.who, policy.attend, policy.multiplier))
        for node in formula.node.walk()
    )


def _kept(context: Context, policy: Policy, members: Array) -> float:
    """The share of their contacts, or of their attendance, that the policy leaves to members."""
    if not policy.covers(context.date) or not len(members):
        return 1.0
    evaluator = context.evaluator
    bound = np.broadcast_to(evaluator.at(policy.who.node, members), len(members)).astype(bool)
    kept: Any = np.full(bound.sum(), 0.0 if policy.closed else 1.0)
    if policy.attend:
        kept *= np.asarray(evaluator.at(policy.attend.node, members[bound])).astype(bool)
    if policy.multiplier:
        kept *= evaluator.numbers(policy.multiplier, members[bound])
    return float((kept.sum() + (~bound).sum()) / len(members))


def _shares(counts: Array, name: str, levels: Array | None = None) -> pd.DataFrame:
    levels = np.arange(len(counts)) if levels is None else levels
    return pd.DataFrame({name: levels, "share": counts / max(counts.sum(), 1)})


def _tally(codes: Array, levels: int) -> Array:
    """In pieces, as `bincount` would make a copy eight bytes wide."""
    return np.sum(
        [
            np.bincount(part, minlength=levels)
            for part in np.array_split(codes, len(codes) // 2**22 + 1)
        ],
        axis=0,
    )


def _ages(population: Population) -> pd.DataFrame:
    age = population.traits.get("age")
    if not isinstance(age, Trait) or age.levels is None or age.levels.dtype.kind not in "iuf":
        return pd.DataFrame()
    return _shares(_tally(age.codes, age.level_count), "age", age.levels)


def _people_by_group_size(layer: Any) -> Array:
    people = _tally(layer.size, int(layer.size.max(initial=1)) + 1)
    people[1] = len(layer.members) - len(layer.size)
    return people[1:]


def _households(model: BoundModel, population: Population) -> pd.DataFrame:
    layers = population.networks.get("household")
    if not layers or not hasattr(layers[0], "size"):
        return pd.DataFrame()
    people = _people_by_group_size(layers[0])
    for name in model.spec.population.institutions:  # Each has a household number of their own.
        lives_there = population.trait(InstitutionTraits.of(name).resident).codes
        people[0] -= len(population.copies.where(lives_there) & layers[0].members)
    sizes = np.arange(1, len(people) + 1)
    return _shares(people / sizes, "size", sizes)


def _contacts(model: BoundModel, population: Population) -> pd.DataFrame:
    parts = []
    for name, network in model.spec.networks.items():
        if network.type == "groups":
            counts = _people_by_group_size(population.networks[name][0])
        elif isinstance(network.contacts, str):
            counts = np.bincount(population.trait(network.contacts).values().round().astype(int))
        else:
            counts = model.contacts[name]
        parts.append(
            _shares(counts, "contacts").assign(network=name)[["network", "contacts", "share"]]
        )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _mixing(model: BoundModel) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (network, trait, own, partner, matrix[row, column])
            for network, rules in model.mixing.items()
            for trait, matrix in rules.items()
            if not isinstance(matrix, float)
            for row, own in enumerate(model.binder.labels(trait))
            for column, partner in enumerate(model.binder.labels(trait))
        ],
        columns=["network", "by", "own", "partner", "share"],
    )
