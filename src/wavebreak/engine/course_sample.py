"""Courses of the disease whose draws lie on a lattice, as spells of even infectiousness."""

import functools
from typing import NamedTuple

import numpy as np

from wavebreak.engine import durations, infectiousness, plans
from wavebreak.engine.contact_sample import Healthy, lattice
from wavebreak.population.population import Population
from wavebreak.selection.trait import Array

PURPOSES = ("duration", plans.WAY, "whole days")
SAMPLED_PEOPLE = 5_000
FIRST_DIMENSION = 8  # The contacts have used those before.


class Spells(NamedTuple):
    """Days on end on which someone is equally infectious. Arrays are by spell."""

    course: Array
    first: Array  # In days after the day of infection, from 0.
    end: Array  # The day after the last.
    level: Array


def some_people(population: Population) -> Array:
    """Each person of a small population comes many times, and so gets many courses."""
    size = population.size
    if size > SAMPLED_PEOPLE:
        return (np.sort(lattice(SAMPLED_PEOPLE, 0)) * size).astype(np.uint32)
    return np.repeat(np.arange(size, dtype=np.uint32), SAMPLED_PEOPLE // size)


@functools.lru_cache(maxsize=256)
def _uniforms(count: int, dimension: int) -> Array:
    return lattice(count, FIRST_DIMENSION + dimension)


def planner_on_a_lattice(healthy: Healthy, ids: Array) -> plans.Planner:
    stages, purposes = list(healthy.model.spec.disease.stages), list(PURPOSES)

    def uniforms(purpose: str, stage: str) -> Array:
        purposes.extend({purpose} - set(purposes))
        return _uniforms(len(ids), 1 + purposes.index(purpose) * len(stages) + stages.index(stage))

    return plans.Planner(healthy.model, healthy.evaluator, ids, uniforms)


class Courses:
    """One for each of these people, with the `factor` of `dispersion` and a `weight` in means."""

    def __init__(self, disease: Healthy, ids: Array) -> None:
        rules, planner = disease.model.spec.disease, planner_on_a_lattice(disease, ids)
        planned = plans.empty(len(ids), len(rules.stages))
        for stage in range(len(rules.stages)):
            planner.draw(planned, stage)
        self.spells = _spells(disease, ids, plans.timeline(disease.model.course, planned))
        self.factor, self.weight = np.ones(len(ids)), np.ones(len(ids))
        if rules.dispersion:
            shape = float(disease.evaluator.number(rules.dispersion))
            self.factor, self.weight = _dispersed(len(ids), shape)


def _spells(disease: Healthy, ids: Array, timeline: plans.Timeline) -> Spells:
    evaluator, stages = disease.evaluator, list(disease.model.spec.disease.stages.values())
    enters, leaves, _ = timeline
    factors = [evaluator.numbers(one.infectiousness, ids) for one in stages]
    infectious = [number for number, own in enumerate(factors) if own.any()]
    confining = [number for number, one in enumerate(stages) if not one.contacts]
    changes = [np.zeros((len(ids), 1), np.int64)]
    for stage in (*infectious, *confining):
        steps = enters[:, [stage]] + np.arange(max(len(stages[stage].curve), 1))
        changes += [np.minimum(steps, leaves[:, [stage]]), leaves[:, [stage]]]
    days = np.sort(np.hstack(changes))
    course, place = np.nonzero(np.diff(days))
    first, end, level = days[course, place], days[course, place + 1], np.zeros(len(course))

    def is_in(stage: int) -> Array:
        return (enters[course, stage] <= first) & (first < leaves[course, stage])

    curves = infectiousness.curves(evaluator, stages, 1)[:, :, 0]
    for stage in infectious:
        curve = curves[stage].take(first - enters[course, stage], mode="clip")
        level = np.maximum(level, factors[stage][course] * curve * is_in(stage))
    for stage in confining:
        level[is_in(stage)] = 0
    return Spells(*(one[level > 0] for one in (course, first, end, level)))


@functools.lru_cache(maxsize=4)
def _dispersed(count: int, shape: float) -> tuple[Array, Array]:
    """Factors and weights. Half are drawn in proportion to their size, as the few who infect many
    would otherwise be missed."""
    is_large, uniform = np.divmod(2 * _uniforms(count, 0), 1)
    factor = durations.gamma_factor(shape + is_large, uniform) * (1 + is_large / shape)
    return factor, 2 / (1 + factor)
