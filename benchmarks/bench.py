"""What every part works with: the options, a scratch folder, and processes to measure."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from probes.stopwatch import memory
from record import Sample

from wavebreak.study.pools import ONE_THREAD

QUICK_PEOPLE = 20_000
MEMORY_SAMPLE_SECONDS = 0.25
WAVEBREAK = Path(sys.executable).with_name("wavebreak")


class MeasurementError(Exception):
    pass


@dataclass(frozen=True)
class Bench:
    quick: bool
    scratch: Path
    environments: Path
    keep: Path | None

    def people(self, full_size: int) -> int:
        return QUICK_PEOPLE if self.quick else full_size

    def repeats(self, full_number: int) -> int:
        return 1 if self.quick else full_number

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def probe(
        self,
        name: str,
        job: Mapping[str, Any],
        python: Path | str = sys.executable,
        kernel_cache: Path | None = None,
    ) -> Sample:
        """Run a module of `probes` in a process and a folder of its own."""
        variables = {**os.environ, **ONE_THREAD, "NUMBA_NUM_THREADS": str(job.get("threads", 1))}
        variables["PYTHONPATH"] = str(Path(__file__).absolute().parent)
        if kernel_cache:
            variables["NUMBA_CACHE_DIR"] = str(kernel_cache)
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            _run([python, "-m", f"probes.{name}", json.dumps(job)], cwd=folder, env=variables)
            return json.loads(Path(folder, "sample.json").read_text())

    def command(self, arguments: str, out: Path | None = None) -> Sample:
        """The wall time of a `wavebreak` command."""
        command = [WAVEBREAK, *arguments.split(), *(["--out", out] if out else [])]
        start = time.perf_counter()
        _run(command)
        return {"command": f"wavebreak {arguments}", "wall": time.perf_counter() - start}

    def watched_command(self, arguments: str, out: Path) -> Sample:
        """The same, with the peak memory of the command and its workers together."""
        done, totals = threading.Event(), [0]

        def watch() -> None:
            while not done.wait(MEMORY_SAMPLE_SECONDS):
                totals.append(_memory_of_children())

        threading.Thread(target=watch, daemon=True).start()
        try:
            return self.command(arguments, out) | {"peak_bytes": max(totals)}
        finally:
            done.set()


def _memory_of_children() -> int:
    """Their sum now. A spike between two samples still shows in one process's own peak."""
    resident, peaks = [0], [0]
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error, OSError, IndexError):
            resident.append(child.memory_info().rss)
            peaks.append(memory("VmHWM", child.pid))
    return max(sum(resident), *peaks)


def _run(command: Sequence[Path | str], **options: Any) -> None:
    finished = subprocess.run(command, capture_output=True, text=True, **options)
    if finished.returncode:
        raise MeasurementError(
            f"{shlex.join(map(str, command))} ended with status {finished.returncode}:\n"
            f"{finished.stderr[-3000:]}"
        )
