"""Runs tasks on a Dask cluster. Its scheduler sees only bytes, and needs no Wavebreak."""

import contextlib
import logging
import pickle
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from wavebreak.errors import InputError, WavebreakError
from wavebreak.study.installation import differences, installation
from wavebreak.study.progress import Progress
from wavebreak.study.worker import work_on_packed

CONNECT_SECONDS = 15
GO_ON = "Finished runs are kept, and the same command goes on from them."
INSTALL_THE_SAME = (
    "Install on every worker the Wavebreak and the libraries that are installed here, "
    f"and start the workers again. {GO_ON}"
)


class ClusterPool:
    """The scheduler gives the tasks of a worker that dies to another."""

    shares_disk = False

    def __init__(self, address: str, progress: Progress) -> None:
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
        self._address = address
        self._progress = progress
        self._is_waiting = False

    @property
    def workers(self) -> int:
        return max(self._threads(), 1)

    def _threads(self) -> int:
        with self._connection():
            return int(sum(self._client.nthreads().values()))

    def submit(self, task: bytes) -> Any:
        call = pickle.dumps(_Call(task))
        with self._connection():
            return self._client.submit(pickle.loads, call, key=f"wavebreak-{uuid.uuid4().hex}")

    def outcome(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            with self._connection():
                error = future.exception()
                if error is None:
                    return pickle.loads(future.result())
            raise error
        except KilledWorker:
            raise WavebreakError(
                "The workers that were given a run keep dying, perhaps for lack of memory.\n"
                f"Their logs say why. {GO_ON}"
            ) from None
        except ImportError as missing:
            if (missing.name or "").split(".")[0] == "wavebreak":
                raise _other_installation("no Wavebreak, or another release of it") from None
            raise _other_installation(f"not all that the model needs ({missing})") from None

    def watch(self) -> None:
        was_waiting, self._is_waiting = self._is_waiting, not self._threads()
        if self._is_waiting and not was_waiting:
            self._progress.say(
                "Waiting for workers: the scheduler has none. "
                f"Start one with `dask worker {self._address} --nthreads 1`."
            )

    def close(self) -> None:
        # Dask logs a traceback when it cannot take leave of its scheduler.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            with contextlib.suppress(OSError, CancelledError):
                self._client.close()
        finally:
            logger.disabled = was_disabled

    @contextlib.contextmanager
    def _connection(self) -> Iterator[None]:
        gone = WavebreakError(
            f"The Dask scheduler at {self._address} is gone, or has cancelled the work.\n"
            f"Start it and its workers again, or leave out --scheduler. {GO_ON}"
        )
        if self._client.status != "running":
            raise gone
        try:
            yield
        except (OSError, CancelledError):
            raise gone from None
        except Exception:
            # A client that has just lost its scheduler fails in many ways.
            if self._client.status != "running":
                raise gone from None
            raise


class _Call:
    """Unpickling this does the work, so only the worker imports Wavebreak."""

    def __init__(self, task: bytes) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return work_if_same, (installation(), self._task)


def work_if_same(client: dict[str, str], task: bytes) -> bytes:
    """Clients of other releases call this too: keep its name, its place and its arguments."""
    if found := differences(client, installation()):
        raise _other_installation(", and ".join(found))
    return pickle.dumps(work_on_packed(task))


def _other_installation(what: str) -> InputError:
    return InputError(
        f"a worker of the cluster cannot give the results that this machine would: it has {what}",
        INSTALL_THE_SAME,
    )
