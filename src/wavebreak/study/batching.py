"""Which runs go into one batch, and the models and people that a batch needs."""

import datetime
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wavebreak.engine.batch import Batch
from wavebreak.engine.tracing import days_to_remember
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import of_population
from wavebreak.model.binding.timeline import source_at
from wavebreak.model.binding.varying import needing_own_models
from wavebreak.model.loading.members import values_for
from wavebreak.population.build import build_population, prepare
from wavebreak.population.population import Population
from wavebreak.population.side_by_side import side_by_side
from wavebreak.results import arrays
from wavebreak.selection.caching import Memo
from wavebreak.study import resources
from wavebreak.study.scenarios import Timeline

# Enough people to make a day's Python a small part of its cost, and few enough for the cache.
PEOPLE_IN_A_BATCH = 5_000_000
MOST_RUNS = 1_000
MOST_VALUES = 8_000_000  # In a batch's results.


def _own_models_needed(model: BoundModel) -> list[str]:
    return needing_own_models(model.spec, model.members)


def runs_in_a_batch(models: Sequence[BoundModel]) -> int:
    if any(map(_own_models_needed, models)):
        return 1
    by_people = PEOPLE_IN_A_BATCH // models[0].residents.simulated
    return max(min(by_people, MOST_VALUES // resources.output_values(models[0]), MOST_RUNS), 1)


def split(runs: Sequence[int], most: int, workers: int) -> list[Sequence[int]]:
    """Into batches of nearly equal size, and as many for each worker."""
    count = min(math.ceil(len(runs) / most / workers) * workers, len(runs))
    bounds = [len(runs) * number // count for number in range(count + 1)]
    return [runs[first:end] for first, end in itertools.pairwise(bounds)]


def model_of_run(model: BoundModel, since: datetime.date | None, run: int) -> BoundModel:
    """With those of its member's values written in that the runs of a batch cannot differ in."""
    if not (keys := _own_models_needed(model)):
        return model
    values = values_for(model.members, [run])
    changes = {key: values[key].item() for key in keys}
    return prepare(model.definition.changed(source_at(model.definition, "members"), changes), since)


def timeline_of_run(timeline: Timeline, run: int) -> Timeline:
    return tuple(replace(one, model=model_of_run(one.model, one.since, run)) for one in timeline)


def batch_of(model: BoundModel, runs: Sequence[int], later: Timeline) -> Batch:
    traced = days_to_remember(version.model.spec for version in later)
    return Batch(runs, values_for(model.members, runs), traced_later=traced)


class Populations:
    """Keeps the population that runs share, and that of the latest batch."""

    def __init__(self) -> None:
        self.shared: dict[str, Path] = {}  # Those that another process has put on the disk.
        self._first, self._batches = Memo(1), Memo(1)

    def first(self, model: BoundModel) -> Population:
        key = of_population(model)
        if key in self.shared:
            return self._first(key, lambda: Population.from_arrays(arrays.shared(self.shared[key])))
        return self._first(key, lambda: build_population(model))

    def of(self, model: BoundModel, runs: Sequence[int]) -> Population:
        key = of_population(model)
        if model.has_own_populations and list(runs) != [0]:
            return self._batches(
                (key, model.spec.seed, *runs), lambda: build_population(model, runs)
            )
        first = self.first(model)
        return self._batches((key, len(runs)), lambda: side_by_side([first] * len(runs)))
