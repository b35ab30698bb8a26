"""How infectious each source is today: by stage, day in it, and the infection's own factor."""

from typing import NamedTuple

import numpy as np

from wavebreak.engine import durations, plans, protection
from wavebreak.engine.context import Context
from wavebreak.model.sections.disease import Stage
from wavebreak.selection import draws
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.people import People, union
from wavebreak.selection.trait import Array


class StageFactors(NamedTuple):
    by_run: Array  # [stage, run]. It is 1 where the factor differs between people.
    curves: Array  # [stage, day in the stage, run]
    infectious: list[int]  # The stages that are, in any run.
    personal: list[int]


def curves(evaluator: Evaluator, stages: list[Stage], runs: int) -> Array:
    """[stage, day in the stage, run], each carried on to the length of the longest."""
    factors = np.ones((len(stages), max(1, *(len(one.curve) for one in stages)), runs))
    for number, stage in enumerate(stages):
        for day, factor in enumerate(stage.curve):
            factors[number, day:] = evaluator.number(factor)
    return factors


def stage_factors(context: Context) -> StageFactors:
    def read() -> StageFactors:
        evaluator, stages = context.evaluator, list(context.spec.disease.stages.values())
        by_run, personal = np.ones((len(stages), context.copies.count)), []
        for number, stage in enumerate(stages):
            if evaluator.is_same_within_runs(stage.infectiousness):
                by_run[number] = evaluator.number(stage.infectiousness)
            else:
                personal.append(number)
        infectious = np.flatnonzero(by_run.any(axis=1)).tolist()
        return StageFactors(
            by_run, curves(evaluator, stages, by_run.shape[1]), infectious, personal
        )

    return context.memo("factors of the stages", read)


def infectious(context: Context, inside: list[People]) -> People:
    """From the people of each stage."""
    factors, copies = stage_factors(context), context.copies
    parts = (
        inside[stage] & copies.whole(factors.by_run[stage] > 0) for stage in factors.infectious
    )
    return union(parts, copies)


def of_sources(context: Context, sources: Array) -> Array:
    state, disease = context.state, context.spec.disease
    strength = _by_stage(context, sources)
    if disease.dispersion:
        keys, earlier = context.seeds.derive("dispersion"), state.earlier_infections.at(sources)
        shape = context.evaluator.number_or_numbers(disease.dispersion, sources)
        strength *= durations.gamma_factor(shape, draws.numbered_uniforms(keys, sources, earlier))
    if state.transmission_blocked.trait:
        strength *= protection.transmission_left(context, sources)
    return strength


def _by_stage(context: Context, sources: Array) -> Array:
    state, factors = context.state, stage_factors(context)
    stages = list(context.spec.disease.stages.items())
    lowest = factors.by_run[factors.infectious].min()
    has_curves = any(stage.curve for _, stage in stages)
    # Every source is in some infectious stage, so those with the lowest factor need no look.
    floor = 0.0 if has_curves or factors.personal else lowest
    strength = np.full(len(sources), floor)
    if has_curves:
        enters = plans.timeline(context.model.course, plans.kept(context, sources)).enters
        since_infection = context.day - state.infection_day.at(sources).astype(np.int64)
    for number in factors.infectious:
        name, stage = stages[number]
        if factors.by_run[number].max() > floor:
            factor = context.evaluator.number_or_numbers(stage.infectiousness, sources)
            if stage.curve:
                day = np.clip(since_infection - enters[:, number] - 1, 0, len(stage.curve) - 1)
                factor = factor * factors.curves[number, day, context.copies.copy_of(sources)]
            strength = np.maximum(strength, factor * state.stage(name).contains(sources))
    return strength
