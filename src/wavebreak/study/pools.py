"""Where tasks run: in processes on this machine, or on a Dask cluster."""

import uuid
from concurrent.futures import CancelledError
from typing import Any, Protocol

from wavebreak.errors import InputError, WavebreakError
from wavebreak.study.worker import Task, work

CONNECT_SECONDS = 15
IDLE_SECONDS = 60  # Workers whose parent was killed end by themselves.
# Each worker is one thread. Idle thread pools of libraries would only cost memory and start-up.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Pool(Protocol):
    shares_disk: bool

    @property
    def workers(self) -> int: ...
    def submit(self, task: Task) -> Any: ...
    def outcome(self, future: Any) -> Any: ...
    def close(self) -> None: ...


class LocalPool:
    """loky starts workers without importing the caller's script, which so needs no main guard."""

    shares_disk = True

    def __init__(self, workers: int) -> None:
        import loky

        self.workers = workers
        self._executor = loky.ProcessPoolExecutor(workers, timeout=IDLE_SECONDS, env=ONE_THREAD)

    def submit(self, task: Task) -> Any:
        return self._executor.submit(work, task)

    def outcome(self, future: Any) -> Any:
        from loky import BrokenProcessPool

        try:
            return future.result()
        except BrokenProcessPool:
            raise WavebreakError(
                "A worker was killed, perhaps for lack of memory.\nFinished runs are kept. "
                "Give the same command again, with fewer --workers if it recurs."
            ) from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class ClusterPool:
    """The scheduler gives the tasks of a worker that dies to another."""

    shares_disk = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask", "Install Wavebreak with its extra [cluster]."
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError):
            mend = "Start one with `dask scheduler`, and give the address that it prints."
            raise InputError(f"no Dask scheduler answers at {address}", mend) from None

    @property
    def workers(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def submit(self, task: Task) -> Any:
        return self._client.submit(_Call(task), key=f"wavebreak-{uuid.uuid4().hex}")

    def outcome(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except (KilledWorker, CancelledError, OSError):
            raise WavebreakError(
                "The cluster lost a run: its workers keep dying, or its scheduler is gone.\n"
                "Finished runs are kept. The same command goes on."
            ) from None

    def close(self) -> None:
        self._client.close()


class _Call:
    """Keeps Dask from looking for its own keys and futures inside a task."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def __call__(self) -> Any:
        return work(self.task)
