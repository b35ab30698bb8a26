"""A model that is ready to run: every name is looked up and every table is read."""

import datetime
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from wavebreak.model.binding import references
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.contacts import read_contacts
from wavebreak.model.binding.course import Course, read_course
from wavebreak.model.binding.disease_checks import allow_weights
from wavebreak.model.binding.initial_cases import read_cases
from wavebreak.model.binding.members import Column, read_members
from wavebreak.model.binding.priors import read_priors, write_out_families
from wavebreak.model.binding.ranges import Ranges
from wavebreak.model.binding.residents import Residents
from wavebreak.model.binding.unknowns import Unknown
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import PythonFunction
from wavebreak.model.expressions.schedule_checks import DAY, check_schedule
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.members import Members
from wavebreak.model.sections.base import Period
from wavebreak.model.sections.spec import KeyPath, Spec, find
from wavebreak.notices import Notice, say

OWN_POPULATIONS_UP_TO = 50_000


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
    priors: list[Unknown]
    uncertain: list[Column]
    notices: tuple[Notice, ...] = ()

    @property
    def members(self) -> Members:
        return {key: column.values for column in self.uncertain for key in column.keys}

    @property
    def has_own_populations(self) -> bool:
        """A line list names people by their rows, `initial.seed` asks for the same ones, and a
        trait from a Python function cannot be drawn again by a seed."""
        spec = self.spec
        if spec.population.per_run is not None:
            return spec.population.per_run
        if self.residents.simulated > OWN_POPULATIONS_UP_TO or spec.output.line_list:
            return False
        rules = find(Formula, [spec.traits, spec.population])
        nodes = (node for _, rule in rules for node in rule.node.walk())
        return spec.initial.seed is None and not any(isinstance(n, PythonFunction) for n in nodes)


def bind(
    definition: Definition, residents: Residents, since: datetime.date | None = None
) -> BoundModel:
    """`since` is the first day on which this version of the model is in force."""
    spec = definition.spec
    say(*definition.notices)
    for name, scenario in spec.scenarios.items():
        if scenario.start and not (scenario.set or scenario.remove):
            text = "'start' is ignored: it dates 'set' and 'remove', not 'include' or 'then'."
            say(Notice(text, *definition.origins.locate(("scenarios", name, "start"))))
    allow_weights(spec)
    binder = Binder(definition, residents)
    references.check_names_are_distinct(binder)
    families = write_out_families(definition, binder)
    for name in spec.traits:
        binder.trait(name)
    binder.networks(tuple(spec.networks))
    formulas = list(find(Formula, spec))
    for path, formula in formulas:
        binder.bind(formula, path)
    for path, formula in formulas:
        if path[0] != "parameters":
            check_schedule(formula, *_days_read(spec, path, since), binder.written_in)
    references.check_references(binder)
    references.check_for_misspelling(binder, definition.new_parameters)
    with binder.at("disease"):
        course = read_course(binder)
    contacts, mixing = read_contacts(binder)
    cases = [
        read_cases(binder, key, source)
        for key in ("cases", "split")
        if (source := getattr(spec.initial, key))
    ]
    ranges = Ranges(definition)
    priors = read_priors(definition, binder, ranges, families)
    uncertain = read_members(definition, binder, ranges, priors)
    return BoundModel(
        definition, spec, residents, binder, course, contacts, mixing, cases, priors, uncertain
    )


def _days_read(
    spec: Spec, path: KeyPath, since: datetime.date | None
) -> tuple[datetime.date, datetime.date]:
    if path[0] == "initial":
        return spec.burn_in_start, spec.start - DAY
    first = spec.burn_in_start + DAY if path[0] in ("pcr", "vaccination") else spec.start
    first, last = max(first, since or first), spec.end
    owner: Any = spec
    for key in path[:-1]:
        owner = owner[int(key)] if isinstance(owner, list) else _part(owner, key)
        if isinstance(owner, Period):
            first, last = max(first, owner.start or first), min(last, owner.end or last)
    return first, last


def _part(owner: Any, key: str) -> Any:
    if isinstance(owner, dict):
        return owner[key] if key in owner else next(v for k, v in owner.items() if str(k) == key)
    return getattr(owner, key)
