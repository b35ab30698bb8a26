"""What one more run adds to `wavebreak.run`: simulating, storing and summing up."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wavebreak
from probes.stopwatch import Job, memory, read_job, write_sample

MORE = 3  # Times as many runs in the second command.


def command(job: Job, runs: int, folder: str) -> tuple[float, wavebreak.Results]:
    changes: dict[str, Any] = dict(job.get("changes", {}))
    if varied := job.get("varied"):
        random = np.random.default_rng(runs)
        changes["members"] = pd.DataFrame(
            {key: value * random.uniform(0.97, 1.03, runs) for key, value in varied.items()}
        )
    start = time.process_time()
    results = wavebreak.run(
        job["model"],
        out=folder,
        people=job["people"],
        runs=runs,
        set=changes,
        workers=1,
        report=False,
    )
    return time.process_time() - start, results


def measure(job: Job) -> None:
    runs = job["runs"]
    command(job | {"people": min(job["people"], job.get("warm_up_people", 10**9))}, runs, "warm")
    Path("/proc/self/clear_refs").write_text("5")  # Forget the compiler's peak.
    few, _ = command(job, runs, "few")
    peak_of_few = memory("VmHWM")
    many, results = command(job, job.get("more_runs", MORE * runs), "many")
    peak, manifest = memory("VmHWM"), results.manifest
    infectious = results.summary.query("outcome == 'infectious' and by == 'all'")["mean"]
    seconds = (many - few) / (manifest["runs"] - runs)
    write_sample(
        {
            "people": manifest["people"],
            "run": seconds,
            "first_runs": few,
            "ns_per_person_day": 1e9 * seconds / (manifest["people"] * len(infectious)),
            "infectious_share": infectious.mean() / 1e5,
            "peak_bytes": peak,
            "peak_bytes_of_few": peak_of_few,
        }
    )


if __name__ == "__main__":
    measure(read_job())
