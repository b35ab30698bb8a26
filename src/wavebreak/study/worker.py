"""What a worker does: simulate one stretch of one run."""

import datetime
import hashlib
import pickle
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from wavebreak.engine.advance import advance
from wavebreak.engine.series import RunTable, tabulate
from wavebreak.engine.state import State
from wavebreak.model.bound import BoundModel
from wavebreak.model.definition import Definition
from wavebreak.model.files import with_files
from wavebreak.model.fingerprint import of_population
from wavebreak.population.build import build_population, prepare
from wavebreak.population.population import Population
from wavebreak.results import arrays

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
    run: int
    history: arrays.Packed | None
    is_last: bool
    # Workers keep nothing from another command: what a function reads may have changed since.
    command: str = ""
    tables: dict[str, bytes] = field(default_factory=dict)  # For workers that share no disk.
    shared_populations: dict[str, Path] = field(default_factory=dict)


def simulate(
    legs: list[tuple[BoundModel, datetime.date]],
    population: Population,
    task: Task,
    threads: int = 1,
    after_day: Callable[[], None] = lambda: None,
) -> RunTable | arrays.Packed:
    """The results if the run ends here, and otherwise the state that branches start from."""
    state = State(population.size)
    if task.history is not None:
        state = State.from_arrays(arrays.unpack(task.history), population.size)
    for model, through in legs:
        advance(model, population, state, task.run, through, threads=threads, after_day=after_day)
    return (
        tabulate(legs[-1][0], population, state) if task.is_last else arrays.pack(state.to_arrays())
    )


class _Memory:
    """What a worker keeps between tasks: one population, and the latest models."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.models: dict[tuple[str, str, datetime.date | None], BoundModel] = {}
        self.populations: dict[tuple[str, str], Population] = {}
        self.folder: tempfile.TemporaryDirectory[str] | None = None

    def model(self, leg: Leg, task: Task) -> BoundModel:
        key = task.command, leg.fingerprint, leg.since
        if key not in self.models:
            if len(self.models) >= REMEMBERED_MODELS:
                del self.models[next(iter(self.models))]
            raw = with_files(leg.definition.raw, lambda path: self._local(path, task.tables))
            self.models[key] = prepare(Definition(raw, leg.definition.origins), leg.since)
        return self.models[key]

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

    def population(self, model: BoundModel, task: Task) -> Population:
        key, shared = of_population(model), task.shared_populations
        if (task.command, key) not in self.populations:
            self.populations.clear()
            self.populations[task.command, key] = (
                Population.from_arrays(arrays.shared(shared[key]))
                if key in shared
                else build_population(model)
            )
        return self.populations[task.command, key]


_memory = _Memory()


def work_on_packed(packed: bytes) -> RunTable | arrays.Packed:
    return work(pickle.loads(packed))


def work(task: Task) -> RunTable | arrays.Packed:
    with _memory.lock:
        legs = [(_memory.model(leg, task), leg.through) for leg in task.legs]
        population = _memory.population(legs[0][0], task)
    return simulate(legs, population, task)
