"""Runs scenarios, sharing their histories, in this process or in a pool."""

import functools
import math
import queue
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from wavebreak.engine.series import BatchTable
from wavebreak.engine.tracing import days_to_remember
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import of_population
from wavebreak.model.loading.export import read_bytes
from wavebreak.model.loading.files import with_files
from wavebreak.population.population import Population
from wavebreak.results import arrays
from wavebreak.selection import disk_cache, kernel_cache
from wavebreak.study import resources, shipping
from wavebreak.study.batching import Populations, runs_in_a_batch, split
from wavebreak.study.cluster import ClusterPool
from wavebreak.study.pools import LocalPool, Pool
from wavebreak.study.progress import Progress
from wavebreak.study.scenarios import Stretch, Timeline, share_histories
from wavebreak.study.worker import Leg, Task, simulate

# Starting workers takes seconds, so less work than this is done at once, in this process.
POOL_WORTH_PERSON_DAYS = 1e9
DAY_OVERHEAD_IN_PEOPLE = 200_000
THREADS_WORTH_PEOPLE = (
    5_000_000  # Their kernels are compiled apart, which a smaller run never repays.
)
WATCH_SECONDS = 1

Receiver = Callable[[str, BatchTable], None]


@dataclass(frozen=True)
class _Job:
    stretch: Stretch
    runs: Sequence[int]
    history: arrays.Packed | None = None


class Runner:
    def __init__(
        self, scratch: Path, workers: int | None, scheduler: str | None, progress: Progress
    ) -> None:
        self.progress = progress
        self._scratch = scratch
        self._workers = workers
        self._pool: Pool | None = ClusterPool(scheduler, progress) if scheduler else None
        self._populations = Populations()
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
        """That of the first run."""
        return self._populations.first(model)

    def run(
        self,
        wanted: Mapping[int, Mapping[str, Timeline]],
        receive: Receiver,
        step: str = "",
        *,
        repeats: int = 1,
    ) -> None:
        """Simulate the wanted scenarios of each run. `repeats` such calls are expected."""
        alike: dict[tuple[str, ...], list[int]] = {}
        for run, timelines in wanted.items():
            if timelines:
                alike.setdefault(tuple(timelines), []).append(run)
        if not alike:
            return
        trees = [(share_histories(wanted[runs[0]]), runs) for runs in alike.values()]
        stretches = [
            (one, runs) for roots, runs in trees for root in roots for one in _all_of(root)
        ]
        days = sum(one.days * len(runs) for one, runs in stretches)
        models = [version.model for one, _ in stretches for version, _ in one.legs]
        model, workers = models[0], self.workers
        people = model.residents.simulated
        size = runs_in_a_batch(models)
        useful = min(workers, sum(len(runs) for one, runs in stretches if not one.branches))
        at_once = min(useful, resources.runs_that_fit(model))
        passes = sum(one.days * math.ceil(len(runs) / size) for one, runs in stretches)
        work = repeats * (days * people + passes * DAY_OVERHEAD_IN_PEOPLE)
        worth_it = self._workers or work > POOL_WORTH_PERSON_DAYS
        if not self._pool and at_once < useful and worth_it:
            self._say_once(resources.capped_by_memory(model, at_once, useful))
        if not self._pool and at_once > 1 and worth_it:
            self._pool = LocalPool(at_once)
        if step:
            self.progress.begin(step, days)
        advance = self.progress.advance if step else lambda _: None
        jobs = []
        for roots, runs in trees:
            shares = math.ceil(self._pool.workers / len(roots)) if self._pool else 1
            jobs += [_Job(root, one) for one in split(runs, size, shares) for root in roots]
        # A stack, so that one batch's branches finish before the next one's history is held.
        waiting = jobs[::-1]
        if self._pool:
            self._share(model)
            results = self._in_pool(self._pool, waiting, advance)
        else:
            results = self._here(waiting, workers if people >= THREADS_WORTH_PEOPLE else 1, advance)
        for job, result in results:
            waiting += [_Job(branch, job.runs, result) for branch in job.stretch.branches]
            for scenario in job.stretch.scenarios:
                receive(scenario, result)

    def carry_out(
        self, models: list[BoundModel], tasks: Sequence[Task], days: int, repeats: int = 1
    ) -> list[Any]:
        """The results of tasks that have a program. `models` are those of each one's legs."""
        people, runs = models[0].residents.simulated, sum(len(one.runs) for one in tasks)
        at_once = min(self.workers, len(tasks), resources.runs_that_fit(models[0], summed_up=False))
        worth_it = self._workers or repeats * days * runs * people > POOL_WORTH_PERSON_DAYS
        if not self._pool and at_once > 1 and worth_it:
            self._pool = LocalPool(at_once)
        if (pool := self._pool) is None:
            return [simulate(models, self._populations, task) for task in tasks]
        self._share(models[0])
        futures = [self._submit(pool, task) for task in tasks]
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        for _ in futures:
            _next_done(done, pool)
        return list(map(pool.outcome, futures))

    def _here(
        self, waiting: list[_Job], threads: int, advance: Callable[[int], None]
    ) -> Iterator[tuple[_Job, Any]]:
        while waiting:
            job = waiting.pop()
            models = [version.model for version, _ in job.stretch.legs]
            after_day = functools.partial(advance, len(job.runs))
            yield job, simulate(models, self._populations, _task(job), threads, after_day)

    def _in_pool(
        self, pool: Pool, waiting: list[_Job], advance: Callable[[int], None]
    ) -> Iterator[tuple[_Job, Any]]:
        running: dict[Any, _Job] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or running:
            room = 2 * pool.workers
            while waiting and len(running) < room:
                future = self._submit(pool, _task(job := waiting.pop()))
                running[future] = job
                future.add_done_callback(done.put)
            future = _next_done(done, pool)
            job = running.pop(future)
            yield job, pool.outcome(future)
            advance(job.stretch.days * len(job.runs))

    def _submit(self, pool: Pool, task: Task) -> Any:
        extra: dict[str, Any] = (
            {"shared_populations": self._shared} if pool.shares_disk else {"tables": _tables(task)}
        )
        task = replace(task, command=self._command, **extra)
        return pool.submit(shipping.pack(task, self._say_once))

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.progress.say(text)

    def _share(self, model: BoundModel) -> None:
        key = of_population(model)
        if model.has_own_populations:
            return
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
    later = (version.model.spec for one in _all_of(job.stretch) for version, _ in one.legs)
    return Task(legs, job.runs, job.history, not job.stretch.branches, days_to_remember(later))


def _tables(task: Task) -> dict[str, bytes]:
    tables: dict[str, bytes] = {}

    def note(path: str) -> str:
        tables[path] = tables.get(path) or read_bytes(path)
        return path

    for leg in task.legs:
        with_files(leg.definition.raw, note)
    return tables
