"""The numbers that a fit learns about, as one vector of independent standard normal scores."""

import datetime
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.unknowns import Factors, Number, Unknown, Walk
from wavebreak.model.loading.keys import split_key
from wavebreak.model.loading.members import OWN_COLUMNS, is_fixed
from wavebreak.model.sections.priors import Prior
from wavebreak.selection.trait import Array
from wavebreak.study.fit.parameters import FreeParameters


@dataclass(frozen=True, eq=False)
class Influence:
    """A sum of scores through which they act on the runs, and when and on whom it acts."""

    weights: Array  # By score.
    first_day: float = -math.inf
    last_day: float = math.inf
    trait: str = ""
    level: str = ""


class Scores:
    """Those of the priors, those of the free parameters, and last the control, which no run
    reads. What a fit seems to learn about the control, it has taken from noise."""

    def __init__(self, model: BoundModel) -> None:
        self._start, self._spec = model.spec.start, model.spec
        self.unknowns: list[Unknown] = [*model.priors, *_free_parameters(model)]
        self.columns = [name for one in self.unknowns for name in one.columns]
        self.count = len(self.columns) + 1
        ends = np.cumsum([len(one.columns) for one in self.unknowns])
        self.places = {
            one: np.arange(end - len(one.columns), end)
            for one, end in zip(self.unknowns, ends, strict=True)
        }
        self.is_fitted = np.array(
            [*(one.prior.fitted for one in self.unknowns for _ in one.columns), True]
        )

    def table(self, scores: Array) -> pd.DataFrame:
        """The members with these scores, which are indexed by member and score."""
        columns: dict[str, Array] = {}
        by_key: dict[str, Array] = {}
        for one, places in self.places.items():
            if isinstance(one, Number):
                floors = [by_key[key] for key in self._at_least(one) if key in by_key]
                floor = np.max(floors, axis=0)[:, None] if floors else -np.inf
                values = one.values(scores[:, places], floor)
                by_key |= dict.fromkeys(one.columns[one.name], values[:, 0])
            else:
                values = one.values(scores[:, places])
            columns |= dict(zip(one.columns, values.T, strict=True))
        return pd.DataFrame(columns)

    def influences(self) -> list[Influence]:
        unit = np.eye(self.count)
        found = []
        for one, places in self.places.items():
            if isinstance(one, Walk):
                days = [(date - self._start).days for date in one.dates]
                level = np.zeros(self.count)
                for place, first, after in zip(places, days, [*days[1:], math.inf], strict=True):
                    level = (1 - one.prior.reverts) * level + unit[place]
                    found.append(Influence(level, first, after - 1))
            elif isinstance(one, Factors):
                mean = unit[places].mean(axis=0)
                found += [
                    Influence(unit[place] - mean, trait=one.prior.by or "", level=level)
                    for place, level in zip(places, one.levels, strict=True)
                ]
            else:
                first_day = min(map(self._first_day, one.columns[one.name]))
                found.append(Influence(unit[places[0]], first_day))
        return [*found, Influence(unit[-1])]

    def _at_least(self, one: Number) -> list[str]:
        rules = self._spec.fit.parameters
        others = rules[one.name].at_least if one.place[0] == "fit" else ()
        return [rules[other].key[0] for other in others]

    def _first_day(self, key: str) -> float:
        """A step of a schedule does nothing before its date. An ordering passes on to others."""
        rules = self._spec.fit.parameters
        if any(key in rules[other].key for one in rules.values() for other in one.at_least):
            return -math.inf
        *_, kind, last = ("", *split_key(key))
        if kind != "steps":
            return -math.inf
        return (datetime.date.fromisoformat(last) - self._start).days


def _free_parameters(model: BoundModel) -> list[Number]:
    """Uniform between their bounds, unless their key has a prior. Each follows those below it."""
    spec, origins = model.spec, model.definition.origins
    with_priors = {key for name, one in spec.priors.items() for key in one.keys(name)}
    found = []
    for name in FreeParameters(model.definition).start:
        rule, place = spec.fit.parameters[name], ("fit", "parameters", name)
        if with_priors.intersection(rule.key) and not with_priors.issuperset(rule.key):
            cause = "some of the tied keys have a prior, and others have none"
            raise origins.error(place, cause, "List all of them in the prior's 'key'.")
        if with_priors.issuperset(rule.key) or is_fixed(spec.fixed, name, *rule.key):
            continue
        if name.lower() in (*OWN_COLUMNS, *map(str.lower, spec.priors)):
            cause = f"the table of members has another column '{name}'"
            raise origins.error(place, cause, "Rename the free parameter.")
        found.append(Number(name, place, Prior(bounds=rule.bounds), {name: rule.key}, *rule.bounds))
    return found
