"""Gives each run the factor on its infection probabilities that `disease.r0` asks for.

The factor follows from the model and the run's member alone, so it is the same in any batch. It is
found with the networks of the model before any scenario, and with the disease as the scenario has
it from the beginning. Runs that draw their own people share one sample of such populations.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wavebreak.engine import contact_sample
from wavebreak.engine.contact_sample import WEEK, WEEKS_COMPARED, Healthy, sample_contacts
from wavebreak.engine.context import Context
from wavebreak.engine.course_sample import Courses
from wavebreak.engine.next_generation import HIGHEST_FACTOR, Exposures, NextGeneration
from wavebreak.errors import InputError
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import fingerprint, of_population
from wavebreak.model.binding.timeline import source_at
from wavebreak.model.binding.varying import needing_own_models, place_of_number
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Node
from wavebreak.model.loading.members import values_for
from wavebreak.model.sections.spec import find
from wavebreak.population.build import build_population, prepare
from wavebreak.population.population import Population
from wavebreak.selection import draws
from wavebreak.selection.caching import Memo
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

POOLED_PEOPLE, MOST_POPULATIONS = 30_000, 24
LARGEST_REBUILT = 50_000
CANDIDATES_FOR_EACH, FEWEST_CANDIDATES = 20, 200
TINY = 1e-12

# Members often differ in R0 alone, or in the networks' weights, and then share the steps before.
_populations, _samples, _exposures, _matrices = Memo(1), Memo(4), Memo(2), Memo(2)
_solutions = Memo(20_000)


class Solution(NamedTuple):
    factor: float
    typical_case: Array  # See `NextGeneration.typical_case`.
    networks: dict[str, int]  # With the first day of each one's ordinary week.


class Varied:
    """A model, and the values of its numbers in each run of a batch."""

    def __init__(self, model: BoundModel, values: Mapping[str, Array]) -> None:
        self.model, self.values = model, values

    def of_run(self, run: int) -> dict[str, Array]:
        return {key: one[run : run + 1] for key, one in self.values.items()}

    def keys_read_by(self, part: Any) -> list[str]:
        """Those of the values that this part of the model depends on."""
        nodes = {node for _, formula in find(Formula, part) for node in formula.node.walk()}
        places = ((key, place_of_number(self.model.spec, key)) for key in sorted(self.values))
        return [
            key for key, at in places if at and (at if isinstance(at, Node) else at[0]) in nodes
        ]


class Key(NamedTuple):
    fingerprint: str
    values: list[Array]  # By run.

    def with_part(self, varied: Varied, part: Any) -> "Key":
        keys = varied.keys_read_by(part)
        values = [varied.values[key] for key in keys]
        return Key(fingerprint(self.fingerprint, part, keys), self.values + values)

    def of_run(self, run: int) -> tuple[object, ...]:
        return self.fingerprint, *(float(one[run]) for one in self.values)


class Calibration:
    def __init__(self, context: Context) -> None:
        self.own_population, self.own_model = context.population, context.model
        self.own_runs = context.batch.runs
        self.contacts = self.disease = Varied(context.model, context.batch.values)
        if earlier := context.model.definition.before_changes:
            self.contacts, self.disease = (_varied(context, prepare(one, None)) for one in earlier)
        base, rules = self.contacts.model.spec, self.disease.model.spec
        self.people = of_population(self.contacts.model)
        self._people_key = fingerprint(
            self.people,
            of_population(self.disease.model),
            self.contacts.model.has_own_populations and [base.seed],
        )
        networks = list(base.networks.values())
        meetings = [[one.meets, one.extra, one.contacts, one.mixing] for one in networks]
        weeks = min(base.days // WEEK, WEEKS_COMPARED)
        weights = [one.infection_probability for one in networks]
        disease = rules.disease
        stages = [disease.stages, disease.transitions, disease.first_stage, disease.dispersion]
        rest = [disease.susceptibility, next(iter(rules.strains.values())).transmissibility]
        # Each key is of all that its step reads: a fingerprint, and the values of each run.
        self._of_sample = Key(fingerprint(self._people_key, base.start, weeks), [])
        self._of_sample = self._of_sample.with_part(self.contacts, meetings)
        self._of_exposures = self._of_sample.with_part(self.disease, stages)
        self._of_matrix = self._of_exposures.with_part(self.disease, rest)
        self._of_matrix = self._of_matrix.with_part(self.contacts, weights)

    @property
    def _is_of_own_people(self) -> bool:
        """Whether the batch's people are made as those among whom R0 holds."""
        return self.people == of_population(self.own_model)

    @functools.cached_property
    def population(self) -> tuple[Population, Array]:
        """The people among whom R0 holds, and a pool of their ids."""
        base, first = self.contacts.model, self.disease.model
        people = base.residents.simulated
        is_alike = self.people == of_population(first)
        is_first_run = list(self.own_runs) == [0] and self._is_of_own_people
        is_at_hand = not base.has_own_populations or is_first_run
        if people > LARGEST_REBUILT and is_alike and is_at_hand:
            return self.own_population, contact_sample.everyone_or_some(self.own_population, 1)
        count = min(math.ceil(POOLED_PEOPLE / people), MOST_POPULATIONS)
        runs = range(count if base.has_own_populations else 1)

        def build() -> Population:
            population = build_population(base, runs)
            if not is_alike:  # The disease may read a trait that the scenario adds.
                population.traits = build_population(first, runs).traits | population.traits
            return population

        population = _populations(self._people_key, build)
        return population, contact_sample.everyone_or_some(population, len(runs))

    def next_generation(self, run: int) -> NextGeneration | None:
        """None if nobody meets anyone."""
        return _matrices(self._of_matrix.of_run(run), lambda: self._next_generation(run))

    def _next_generation(self, run: int) -> NextGeneration | None:
        population, pool = self.population
        contacts = disease = Healthy(self.contacts.model, population, self.contacts.of_run(run))
        if self.disease.model is not self.contacts.model:
            disease = Healthy(self.disease.model, population, self.disease.of_run(run))
        key = self._of_sample.of_run(run)
        if (sample := _samples(key, lambda: sample_contacts(contacts, pool))) is None:
            return None
        key = self._of_exposures.of_run(run)
        exposures = _exposures(key, lambda: Exposures(sample, Courses(disease, sample.source)))
        return NextGeneration(exposures, contacts, disease)

    def solution(self, run: int, r0: float) -> Solution:
        def solve() -> Solution:
            found = self.next_generation(run)
            if found is None or (factor := found.factor_for(r0)) is None:
                raise self._too_high(r0, found.r0(HIGHEST_FACTOR) if found else 0.0)
            sample = found.exposures.sample
            weeks = dict(zip(sample.networks, sample.first_days, strict=True))
            return Solution(factor, found.typical_case(factor), weeks)

        return _solutions((r0, *self._of_matrix.of_run(run)), solve)

    def chance_of_being_typical(self, solutions: list[Solution], ids: Array) -> Array:
        """For people of the batch, up to a factor for each run."""
        if not self._is_of_own_people:
            return np.ones(len(ids))  # The routes are those of other people.
        contacts, disease = (
            Healthy(one.model, self.own_population, one.values)
            for one in (self.contacts, self.disease)
        )
        runs, weights = self.own_population.copies.copy_of(ids), np.zeros(len(ids))
        for weeks in {tuple(one.networks.items()) for one in solutions}:
            is_alike = np.array([tuple(one.networks.items()) == weeks for one in solutions])
            own, first = is_alike[runs], 0
            by_route = np.array(
                [one.typical_case for one in itertools.compress(solutions, is_alike)]
            )
            rows = (np.cumsum(is_alike) - 1)[runs[own]]
            for name, first_day in weeks:
                week = contact_sample.week_of(contacts, name, first_day)
                cells, count = week.cells(ids[own])
                weights[own] += by_route[rows, first + cells] * week.weekly(ids[own]).sum(axis=0)
                first += count
        return weights * disease.evaluator.numbers(disease.model.spec.disease.susceptibility, ids)

    def _too_high(self, r0: float, highest: float) -> InputError:
        cause = f"an R0 of {r0:g} is more than the contacts can give: a typical case infects "
        cause += f"{highest:.3g} at most, if every contact infects"
        mend = "Give people contacts under [networks], and a stage with infectiousness."
        if highest > 0:
            digits = 2 - math.floor(math.log10(highest))
            safe = math.floor(0.995 * highest * 10**digits) / 10**digits
            mend = f"Give r0 = {safe:g} or less, more contacts, or a longer infectious period."
        return self.own_model.binder.origins.error(("disease", "r0"), cause, mend)


def _varied(context: Context, model: BoundModel) -> Varied:
    """What a scenario fixes is still its member's own in the model before the scenario."""
    values = {**context.batch.values, **values_for(model.members, context.batch.runs)}
    if own := needing_own_models(model.spec, model.members):
        changes = {key: values.pop(key)[0].item() for key in own}
        model = prepare(model.definition.changed(source_at(model.definition, "members"), changes))
    return Varied(model, values)


def calibration_of(context: Context) -> Calibration:
    return context.memo("calibration", lambda: Calibration(context))


def solutions_today(context: Context) -> list[Solution]:
    assert context.spec.disease.r0
    wanted = context.copies.one_each(context.evaluator.number(context.spec.disease.r0), float)

    def solve() -> list[Solution]:
        calibration = calibration_of(context)
        return [calibration.solution(run, r0) for run, r0 in enumerate(wanted.tolist())]

    return context.memo(("solutions", wanted.tobytes()), solve)


def scale(context: Context) -> Array:
    """By run: today's factor on all infection probabilities."""
    if not context.spec.disease.r0:
        return np.ones(1)
    return np.array([one.factor for one in solutions_today(context)])


def typical_cases(context: Context, keys: draws.Keys, among: People, wanted: Array) -> People:
    """With `r0`: as many of these people as are wanted in each run, rounded up, each in proportion
    to their chance of being a typical case. Otherwise all of them."""
    if not context.spec.disease.r0:
        return among
    copies, calibration, today = context.copies, calibration_of(context), context.day
    context.turn_to(context.day_of(context.spec.start))
    solutions = solutions_today(context)
    context.turn_to(today)
    counts = np.ceil(wanted).astype(np.int64)
    enough = np.maximum(CANDIDATES_FOR_EACH * counts, FEWEST_CANDIDATES)
    ids = draws.sample(keys.derive("candidates"), enough, among)
    weights = calibration.chance_of_being_typical(solutions, ids)
    runs, uniform = copies.copy_of(ids), draws.uniforms(keys.derive("typical"), ids)
    # Pareto sampling (Rosén 1997) takes a fixed number, and each with very nearly their chance.
    chance = counts[runs] * weights / np.maximum(np.bincount(runs, weights), TINY)[runs]
    chance = np.clip(chance, TINY, 1 - TINY)
    order = np.lexsort((uniform / (1 - uniform) * (1 - chance) / chance, runs))
    rank = np.arange(len(ids)) - np.searchsorted(runs, runs)
    return copies.with_ids(ids[order][rank < counts[runs]])
