"""A model that is ready to run: every name is looked up and every table is read."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits, vocabulary
from wavebreak.model.binder import Binder
from wavebreak.model.contacts import contact_shares, mixing_matrix
from wavebreak.model.course import ENDINGS, Course, read_course
from wavebreak.model.coverage import DAY, check_schedule
from wavebreak.model.definition import Definition
from wavebreak.model.formula import Formula
from wavebreak.model.nodes import Constant, Daily, Incidence, Name, Node
from wavebreak.model.outcomes import outcome_kinds
from wavebreak.model.residents import Residents
from wavebreak.model.section import Period
from wavebreak.model.spec import KeyPath, Spec, find
from wavebreak.tables import SeriesSource, TableSource, read_series


@dataclass(frozen=True, eq=False)
class BoundModel:
    definition: Definition
    spec: Spec
    residents: Residents
    binder: Binder
    course: Course
    contacts: dict[str, NDArray[Any]]
    mixing: dict[str, dict[str, float | NDArray[Any]]]
    cases: list[pd.DataFrame]  # `initial.cases`, and then `initial.split`.


def bind(
    definition: Definition, residents: Residents, since: datetime.date | None = None
) -> BoundModel:
    """`since` is the first day on which this version of the model is in force."""
    spec = definition.spec
    binder = Binder(definition, residents)
    _check_names_are_distinct(binder)
    for name in spec.traits:
        binder.trait(name)
    binder.networks(tuple(spec.networks))
    formulas = list(find(Formula, spec))
    for path, formula in formulas:
        binder.bind(formula, path)
    for path, formula in formulas:
        if path[0] != "parameters":
            check_schedule(formula, *_days_read(spec, path, since), binder.written_in)
    _check_references(binder)
    with binder.at("disease"):
        course = read_course(spec.disease, binder.levels)
    contacts, mixing = _read_contacts(binder)
    cases = [
        _read_cases(binder, key, source)
        for key in ("cases", "split")
        if (source := getattr(spec.initial, key))
    ]
    return BoundModel(definition, spec, residents, binder, course, contacts, mixing, cases)


def _days_read(
    spec: Spec, path: KeyPath, since: datetime.date | None
) -> tuple[datetime.date, datetime.date]:
    if path[0] == "initial":
        return spec.burn_in_start, spec.start - DAY
    first = spec.burn_in_start + DAY if path[0] in ("pcr", "vaccination") else spec.start
    first, last = max(first, since or first), spec.end
    owner: Any = spec
    for key in path[:-1]:
        owner = owner[int(key)] if isinstance(owner, list) else dict(owner)[key]
        if isinstance(owner, Period):
            first, last = max(first, owner.start or first), min(last, owner.end or last)
    return first, last


def _check_names_are_distinct(binder: Binder) -> None:
    spec = binder.spec
    taken = dict.fromkeys(vocabulary.RESERVED, "a built-in name")
    taken |= dict.fromkeys(binder.residents.levels, "a trait of the population")
    for name, stage in spec.disease.stages.items():
        if {"infectious": stage.infectiousness, "symptomatic": stage.symptoms}.get(name):
            del taken[name]
        if name in ENDINGS:
            taken[name] = "a way for a stage to end"
    sections: dict[KeyPath, Any] = {
        ("disease", "stages"): spec.disease.stages,
        ("traits",): spec.traits,
        ("parameters",): spec.parameters,
        ("triggers",): spec.triggers,
    }
    for section, names in sections.items():
        for name in names:
            if name in taken:
                raise binder.origins.error(
                    (*section, name), f"'{name}' is {taken[name]}", "Rename it."
                )
            taken[name] = f"already in [{'.'.join(section)}]"
    outcomes = outcome_kinds(spec.model_copy(update={"output": type(spec.output)()}))
    for name in spec.output.counts.keys() & outcomes.keys():
        raise binder.origins.error(("output", "counts", name), "this outcome exists", "Rename it.")
    for name in spec.events.keys() & spec.networks.keys():
        raise binder.origins.error(("events", name), "a network has this name", "Rename it.")


def _check_references(binder: Binder) -> None:
    spec = binder.spec
    channels = spec.rapid_tests.channels if spec.rapid_tests else {}
    for name, policy in spec.policies.items():
        with binder.at("policies", name, "networks"):
            binder.networks(policy.networks)
    for name, reaction in spec.reactions.items():
        with binder.at("reactions", name):
            binder.networks(tuple(reaction.share_in))
            _check_compliance(binder, reaction.compliance)
    for name, channel in channels.items():
        with binder.at("rapid_tests", "channels", name):
            _check_compliance(binder, channel.compliance)
    for name, tracing in spec.tracing.items():
        with binder.at("tracing", name, "reach"):
            binder.networks(tuple(tracing.reach))
    for name, trigger in spec.triggers.items():
        with binder.at("triggers", name):
            if trigger.by:
                binder.levels(trigger.by)
            for formula in filter(None, (trigger.on, trigger.off)):
                _check_reads_only(binder, formula.node, trigger.by)
    strains = {("events", name, "strain"): event.strain for name, event in spec.events.items()}
    strains |= {("initial", "strains", name): name for name in spec.initial.strains}
    for path, strain in strains.items():
        if strain is not None and strain not in spec.strains:
            raise binder.origins.error(
                path, f"there is no strain '{strain}'", suggest(strain, spec.strains)
            )
    with binder.at("output", "by"):
        for trait in spec.output.by:
            binder.levels(trait)


def _check_compliance(binder: Binder, trait: str) -> None:
    meaning = binder.trait(trait)
    levels = meaning.levels
    if meaning.kind != "number" or (levels is not None and (levels[0] < 0 or levels[-1] > 1)):
        raise InputError(
            f"the trait '{trait}' is no number between 0 and 1",
            'Name one that is made with { draw = "uniform" }.',
        )


def _check_reads_only(binder: Binder, tree: Node, by: str | None) -> None:
    """A trigger is on or off for a whole region, so it may read nothing finer."""
    shared = {*vocabulary.CALENDAR, by}
    shared |= {name for name, other in binder.spec.triggers.items() if other.by in (None, by)}
    for node in tree.walk():
        read = node.name if isinstance(node, Name) else getattr(node, "trait", None)
        is_leaf = not any(node.children())
        known_leaf = isinstance(node, Name | Constant | Daily | Incidence)
        if (read is not None and read not in shared) or (is_leaf and not known_leaf):
            raise InputError(
                f"a trigger switches for a whole {by or 'population'}, but this reads "
                f"{read or 'single people'}",
                "Let it read the calendar, schedules, and incidence() of the trait in 'by'.",
            )


def _read_contacts(binder: Binder) -> tuple[dict[str, Any], dict[str, Any]]:
    contacts: dict[str, Any] = {}
    mixing: dict[str, Any] = {}
    for name, network in binder.spec.networks.items():
        with binder.at("networks", name, "contacts"):
            if isinstance(network.contacts, str):
                levels = binder.trait(network.contacts).levels
                numeric = binder.trait(network.contacts).kind == "number"
                if not numeric or (
                    levels is not None
                    and not 0 <= levels[0] <= levels[-1] <= limits.CONTACTS_PER_DAY
                ):
                    raise InputError(
                        f"the trait '{network.contacts}' holds no numbers of contacts",
                        f"They must be from 0 to {limits.CONTACTS_PER_DAY:,}.",
                    )
            elif network.contacts is not None:
                contacts[name] = contact_shares(network.contacts)
                if network.type == "pairs" and len(contacts[name]) - 1 > len(network.rounds):
                    raise InputError(
                        f"{len(contacts[name]) - 1} partners are more than the rounds",
                        "Add rounds.",
                    )
        with binder.at("networks", name, "mixing"):
            mixing[name] = {
                trait: mixing_matrix(rule, binder.labels(trait))
                if isinstance(rule, TableSource)
                else rule
                for trait, rule in network.mixing.items()
            }
            if math.prod(len(binder.levels(trait)) for trait in network.mixing) > limits.CELLS:
                raise InputError(f"the traits make over {limits.CELLS:,} cells", "Use fewer.")
    return contacts, mixing


def _read_cases(binder: Binder, key: str, source: SeriesSource) -> pd.DataFrame:
    spec = binder.spec
    lag = datetime.timedelta(spec.initial.lag_days)
    with binder.at("initial", key):
        if source.unit not in (None, "real_people"):
            raise InputError("initial cases count real people", 'Set unit = "real_people".')
        frame = read_series(source, {trait: binder.labels(trait) for trait in source.by})
        first, last = (
            pd.Timestamp(date) for date in (spec.burn_in_start + lag, spec.start - DAY + lag)
        )
        if frame.index[0] > first or frame.index[-1] < last:
            raise InputError(
                f"the table runs from {frame.index[0].date()} to {frame.index[-1].date()}, but the "
                f"burn-in needs {first.date()} to {last.date()}",
                "Add the missing dates, or change start, burn_in_days or lag_days.",
            )
        frame = frame.loc[:last]
        if not (frame >= 0).all(axis=None):
            raise InputError(
                "some case counts are missing or negative", "Mend them, or set 'gaps'."
            )
    return frame
