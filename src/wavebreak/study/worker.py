"""What a worker does: simulate one stretch of a batch of runs."""

import datetime
import hashlib
import pickle
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wavebreak.engine import snapshot
from wavebreak.engine.advance import advance, new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.series import BatchTable, tabulate
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.files import with_files
from wavebreak.model.loading.members import values_for
from wavebreak.population.build import prepare
from wavebreak.results import arrays
from wavebreak.study.batching import Populations, model_of_run

REMEMBERED_MODELS = 64


@dataclass(frozen=True)
class Leg:
    definition: Definition
    fingerprint: str
    since: datetime.date | None
    through: datetime.date


@dataclass(frozen=True)
class Task:
    legs: list[Leg]
    runs: Sequence[int]
    history: arrays.Packed | None
    is_last: bool
    traced_later: dict[str, int]  # By network: the days that the branches will ask about.
    # Workers keep nothing from another command: what a function reads may have changed since.
    command: str = ""
    tables: dict[str, bytes] = field(default_factory=dict)  # For workers that share no disk.
    shared_populations: dict[str, Path] = field(default_factory=dict)
    # In place of simulating the legs in turn: what is done with their models, and gives the result.
    program: "Callable[[list[BoundModel], Populations, Task], Any] | None" = None


def simulate(
    models: list[BoundModel],
    populations: Populations,
    task: Task,
    threads: int = 1,
    after_day: Callable[[], None] = lambda: None,
) -> BatchTable | arrays.Packed:
    """The results if the runs end here, and otherwise the state that branches start from."""
    if task.program:
        return task.program(models, populations, task)
    legs = list(zip(models, task.legs, strict=True))
    models = [model_of_run(model, leg.since, task.runs[0]) for model, leg in legs]
    population = populations.of(models[0], task.runs)
    if task.history is None:
        state = new_state(models[0], population)
    else:
        state = snapshot.from_arrays(arrays.unpack(task.history), population.copies)
    for model, leg in zip(models, task.legs, strict=True):
        batch = Batch(task.runs, values_for(model.members, task.runs), threads, task.traced_later)
        advance(model, population, state, batch, leg.through, after_day)
    if task.is_last:
        return tabulate(models[-1], population, state, task.runs)
    return arrays.pack(snapshot.to_arrays(state))


class _Memory:
    """What a worker keeps between tasks: one population, and the latest models."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.models: dict[tuple[str, str, datetime.date | None], BoundModel] = {}
        self._populations: tuple[str, Populations] | None = None
        self.folder: tempfile.TemporaryDirectory[str] | None = None

    def model(self, leg: Leg, task: Task) -> BoundModel:
        key = task.command, leg.fingerprint, leg.since
        if key not in self.models:
            if len(self.models) >= REMEMBERED_MODELS:
                del self.models[next(iter(self.models))]
            self.models[key] = prepare(self._with_local_tables(leg.definition, task), leg.since)
        return self.models[key]

    def _with_local_tables(self, definition: Definition, task: Task) -> Definition:
        raw = with_files(definition.raw, lambda path: self._local(path, task.tables))
        earlier = tuple(self._with_local_tables(one, task) for one in definition.before_changes)
        return Definition(raw, definition.origins, before_changes=earlier)

    def _local(self, path: str, tables: dict[str, bytes]) -> str:
        if path not in tables:
            return path
        self.folder = self.folder or tempfile.TemporaryDirectory(prefix="wavebreak-")
        copy = Path(
            self.folder.name, hashlib.sha256(tables[path]).hexdigest()[:16], Path(path).name
        )
        if not copy.exists():
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(tables[path])
        return str(copy)

    def populations(self, task: Task) -> Populations:
        if self._populations is None or self._populations[0] != task.command:
            self._populations = task.command, Populations()
        self._populations[1].shared = task.shared_populations
        return self._populations[1]


_memory = _Memory()


def work_on_packed(packed: bytes) -> BatchTable | arrays.Packed:
    return work(pickle.loads(packed))


def work(task: Task) -> BatchTable | arrays.Packed:
    with _memory.lock:
        models, populations = (
            [_memory.model(leg, task) for leg in task.legs],
            _memory.populations(task),
        )
    return simulate(models, populations, task)
