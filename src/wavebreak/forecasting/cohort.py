"""Measures the response: infects a cohort on one day, lets nobody transmit, and watches.

The same runs without the cohort give what would have been counted anyway.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavebreak.engine.reproduction import BIN_STARTS
from wavebreak.engine.state import State
from wavebreak.errors import InputError
from wavebreak.forecasting.response import Response
from wavebreak.forecasting.series import SEEDED, Source
from wavebreak.forecasting.stepping import Stepper
from wavebreak.model.binding.bound import BoundModel
from wavebreak.selection.trait import Array
from wavebreak.study.batching import Populations
from wavebreak.study.worker import Task

WATCHED_DAYS = 84
COHORT, LARGEST_SHARE = 40_000, 0.2  # In all runs together, and of a run's people.


@dataclass(frozen=True)
class Watched:
    """Sums over a batch's cohort."""

    infections: float
    infectiousness: Array  # By days since infection.
    outcomes: Array  # [source, days since infection]


@dataclass(frozen=True)
class WatchCohort:
    sources: list[Source]
    all_runs: int

    def __call__(self, models: list[BoundModel], populations: Populations, task: Task) -> Watched:
        stepper = Stepper(models, populations, task)
        spec, people = stepper.model.spec, stepper.model.residents.simulated

        def watch(cohort: float) -> tuple[Array, Array]:
            state = stepper.after_burn_in()
            stepper.advance(state, spec.start, 0.0, cohort)
            stepper.advance(state, spec.start + datetime.timedelta(WATCHED_DAYS - 1), 0.0)
            sums = [one.read(stepper.model, state).sum(axis=0) for one in (SEEDED, *self.sources)]
            return np.array(sums)[:, -WATCHED_DAYS:], _infectiousness(state)

        with_cohort, without = watch(min(COHORT / self.all_runs, LARGEST_SHARE * people)), watch(0)
        counts, infectiousness = (a - b for a, b in zip(with_cohort, without, strict=True))
        return Watched(counts[0].sum(), infectiousness, counts[1:])


def _infectiousness(state: State) -> Array:
    by_bin = np.zeros(len(BIN_STARTS) - 1)
    if (known := state.generations.infectiousness) is not None:
        by_bin[: len(known)] = known.sum(axis=1)
    widths = np.diff(BIN_STARTS)
    return np.repeat(by_bin / widths, widths)[:WATCHED_DAYS]


def response_of(sources: Sequence[Source], batches: Sequence[Watched]) -> Response:
    """A source that the cohort does not clearly add to has no delay."""
    infections = sum(one.infections for one in batches)
    generation = np.sum([one.infectiousness for one in batches], axis=0).clip(0)
    generation[0] = 0
    if not infections or not generation.sum():
        raise InputError(
            "nobody whom the model infects on its first day becomes infectious",
            "A forecast needs susceptible people, and a stage with an infectiousness above 0.",
            place="disease",
        )
    added = np.sum([one.outcomes for one in batches], axis=0)
    delays = {
        source: own.clip(0) * (own.sum() / own.clip(0).sum() / infections)
        for source, own in zip(sources, added, strict=True)
        if own.sum() > np.abs(own).sum() / 2
    }
    return Response(generation / generation.sum(), delays)
