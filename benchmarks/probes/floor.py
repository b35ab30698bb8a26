"""One streaming pass a day over so many bytes a person, and nothing else."""

from typing import Any

import numpy as np

from probes.stopwatch import Job, measure


def set_up(job: Job) -> tuple[Job, np.ndarray]:
    return job, np.ones(job["people"] * job["bytes"] // 8, np.uint64)


def run(prepared: tuple[Job, np.ndarray]) -> Job:
    job, state = prepared
    for _ in range(job["days"]):
        state.sum()
    return job


def describe(job: Job) -> dict[str, Any]:
    return {"people": job["people"], "days": job["days"], "infectious_share": None}


if __name__ == "__main__":
    measure(set_up, run, describe)
