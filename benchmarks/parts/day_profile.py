"""Where a day of the Germany model goes."""

from functools import partial

import workload
from bench import Bench
from record import Record, number

PEOPLE = 2_300_000
REPEATS = 3


def measure(bench: Bench, record: Record) -> None:
    job = workload.model_job("germany", bench.people(PEOPLE))
    record.alternate({"germany": (bench.repeats(REPEATS), partial(bench.probe, "day_steps", job))})
    median = partial(record.median, "germany")
    steps = [key for key in record.samples["germany"][0] if key.startswith("step ")]
    total, person_days = sum(map(median, steps)), median("people") * median("days")
    record.table(
        f"A day of {median('people'):,.0f} people: {number(1e3 * total / median('days'))} ms",
        [
            {
                "Step": step.removeprefix("step "),
                "Share": f"{median(step) / total:.1%}",
                "ns per person-day": f"{1e9 * median(step) / person_days:.2f}",
            }
            for step in steps
        ],
    )
