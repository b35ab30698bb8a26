"""How every simulator is timed: a first call at a tiny size, then the set-up, then the run."""

import gc
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Job = dict[str, Any]
SEED = 1


def memory(field: str, process: int | str = "self") -> int:
    """Bytes resident now (VmRSS) or at most (VmHWM). `getrusage` would count the parent's too."""
    status = Path(f"/proc/{process}/status").read_text()
    return 1024 * int(status.split(f"{field}:")[1].split()[0])


def read_job() -> Job:
    return json.loads(sys.argv[1])


def write_sample(sample: dict[str, Any]) -> None:
    Path("sample.json").write_text(json.dumps(sample))


def measure(
    set_up: Callable[[Job], Any],
    run: Callable[[Any], Any],
    describe: Callable[[Any], dict[str, Any]],
) -> None:
    """`describe` gets what `run` returns, and gives `people`, `days` and `infectious_share`."""
    job = read_job()
    imported = time.process_time()
    run(set_up(job | job["first_call"]))
    gc.collect()
    base = memory("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # Forget the compiler's peak.
    warm = time.process_time()
    simulation = set_up(job)
    ready, wall_start = time.process_time(), time.perf_counter()
    runs = job.get("runs", 1)  # For a peer that can run again from one set-up.
    for _ in range(runs):
        outcome = run(simulation)
    seconds, wall = (time.process_time() - ready) / runs, (time.perf_counter() - wall_start) / runs
    peak = memory("VmHWM")
    facts = describe(outcome)
    write_sample(
        {
            **facts,
            "first_call": warm - imported,
            "set_up": ready - warm,
            "run": seconds,
            "run_wall": wall,
            "ns_per_person_day": 1e9 * seconds / (facts["people"] * facts["days"]),
            "peak_bytes": peak,
            "bytes_per_person": (peak - base) / facts["people"],
        }
    )
