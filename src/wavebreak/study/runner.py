"""Runs scenarios, sharing their histories, in this process or in a pool."""

import queue
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from wavebreak.engine.series import RunTable
from wavebreak.model.bound import BoundModel
from wavebreak.model.export import read_bytes
from wavebreak.model.files import with_files
from wavebreak.model.fingerprint import of_population
from wavebreak.population.build import build_population
from wavebreak.population.population import Population
from wavebreak.results import arrays
from wavebreak.selection import disk_cache, kernel_cache
from wavebreak.study import resources, shipping
from wavebreak.study.cluster import ClusterPool
from wavebreak.study.pools import LocalPool, Pool
from wavebreak.study.progress import Progress
from wavebreak.study.scenarios import Stretch, Timeline, share_histories
from wavebreak.study.worker import Leg, Task, simulate

# Starting workers takes seconds, so less work than this is done at once, in this process.
POOL_WORTH_PERSON_DAYS = 1e9
DAY_OVERHEAD_IN_PEOPLE = 200_000
THREADS_WORTH_PEOPLE = 2_000_000
WATCH_SECONDS = 1

Receiver = Callable[[str, int, RunTable], None]


@dataclass(frozen=True)
class _Job:
    stretch: Stretch
    run: int
    history: arrays.Packed | None = None


class Runner:
    def __init__(
        self, scratch: Path, workers: int | None, scheduler: str | None, progress: Progress
    ) -> None:
        self.progress = progress
        self._scratch = scratch
        self._workers = workers
        self._pool: Pool | None = ClusterPool(scheduler, progress) if scheduler else None
        self._populations: dict[str, Population] = {}
        self._shared: dict[str, Path] = {}
        self._command = uuid.uuid4().hex
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        if not disk_cache.can_write(kernel_cache.folder()):
            self.progress.say(kernel_cache.not_writable())
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()
        if self._shared:
            shutil.rmtree(self._scratch, ignore_errors=True)

    @property
    def workers(self) -> int:
        return self._pool.workers if self._pool else self._workers or resources.cores()

    def population(self, model: BoundModel) -> Population:
        key = of_population(model)
        if key not in self._populations:
            self._populations.clear()
            self._populations[key] = build_population(model)
        return self._populations[key]

    def run(
        self,
        wanted: Mapping[int, Mapping[str, Timeline]],
        receive: Receiver,
        step: str = "",
        *,
        repeats: int = 1,
    ) -> None:
        """Simulate the wanted scenarios of each run. `repeats` such calls are expected."""
        trees: dict[tuple[str, ...], list[Stretch]] = {}
        jobs = []
        for run, timelines in wanted.items():
            if tuple(timelines) not in trees:
                trees[tuple(timelines)] = share_histories(timelines)
            jobs += [_Job(stretch, run) for stretch in trees[tuple(timelines)]]
        if not jobs:
            return
        stretches = [one for job in jobs for one in _all_of(job.stretch)]
        days = sum(stretch.days for stretch in stretches)
        model = jobs[0].stretch.legs[0][0].model
        people = model.residents.simulated
        workers = self.workers
        useful = min(workers, sum(not one.branches for one in stretches))
        at_once = min(useful, resources.runs_that_fit(model))
        worth_it = (
            self._workers
            or repeats * days * (people + DAY_OVERHEAD_IN_PEOPLE) > POOL_WORTH_PERSON_DAYS
        )
        if not self._pool and at_once < useful and worth_it:
            self._say_once(resources.capped_by_memory(model, at_once, useful))
        if not self._pool and at_once > 1 and worth_it:
            self._pool = LocalPool(at_once)
        if step:
            self.progress.begin(step, days)
        advance = self.progress.advance if step else lambda _: None
        # A stack, so that one run's branches finish before the next run's history is held.
        waiting = jobs[::-1]
        if self._pool:
            self._share(model)
            results = self._in_pool(self._pool, waiting, advance)
        else:
            results = self._here(waiting, workers if people >= THREADS_WORTH_PEOPLE else 1, advance)
        for job, result in results:
            waiting += [_Job(branch, job.run, result) for branch in job.stretch.branches]
            for scenario in job.stretch.scenarios:
                receive(scenario, job.run, result)

    def _here(
        self, waiting: list[_Job], threads: int, advance: Callable[[int], None]
    ) -> Iterator[tuple[_Job, Any]]:
        while waiting:
            job = waiting.pop()
            legs = [(version.model, through) for version, through in job.stretch.legs]
            yield (
                job,
                simulate(
                    legs, self.population(legs[0][0]), _task(job), threads, lambda: advance(1)
                ),
            )

    def _in_pool(
        self, pool: Pool, waiting: list[_Job], advance: Callable[[int], None]
    ) -> Iterator[tuple[_Job, Any]]:
        running: dict[Any, _Job] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or running:
            room = 2 * pool.workers
            while waiting and len(running) < room:
                task = _task(job := waiting.pop())
                extra: dict[str, Any] = (
                    {"shared_populations": self._shared}
                    if pool.shares_disk
                    else {"tables": _tables(task)}
                )
                task = replace(task, command=self._command, **extra)
                future = pool.submit(shipping.pack(task, self._say_once))
                running[future] = job
                future.add_done_callback(done.put)
            future = _next_done(done, pool)
            job = running.pop(future)
            yield job, pool.outcome(future)
            advance(job.stretch.days)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.progress.say(text)

    def _share(self, model: BoundModel) -> None:
        key = of_population(model)
        if self._pool and self._pool.shares_disk and key not in self._shared:
            self._shared[key] = self._scratch / key
            arrays.share(self.population(model).to_arrays(), self._shared[key])


def _next_done(done: queue.SimpleQueue[Any], pool: Pool) -> Any:
    while True:
        try:
            return done.get(timeout=WATCH_SECONDS)
        except queue.Empty:
            pool.watch()


def _all_of(stretch: Stretch) -> Iterator[Stretch]:
    waiting = [stretch]
    while waiting:
        yield (one := waiting.pop())
        waiting += one.branches


def _task(job: _Job) -> Task:
    legs = [
        Leg(one.model.definition, one.fingerprint, one.since, through)
        for one, through in job.stretch.legs
    ]
    return Task(legs, job.run, job.history, is_last=not job.stretch.branches)


def _tables(task: Task) -> dict[str, bytes]:
    tables: dict[str, bytes] = {}

    def note(path: str) -> str:
        tables[path] = tables.get(path) or read_bytes(path)
        return path

    for leg in task.legs:
        with_files(leg.definition.raw, note)
    return tables
