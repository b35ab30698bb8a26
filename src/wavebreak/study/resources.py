"""How much of this machine a job may take."""

from pathlib import Path

import psutil

from wavebreak.model.bound import BoundModel
from wavebreak.model.spec import Spec

INTERPRETER_BYTES = 350e6
RUN_BYTES_PER_PERSON = 45
RESIDENT_BYTES_PER_PERSON = 12
BYTES_PER_TRAIT = 1
BYTES_PER_NETWORK = 4
CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


def cores() -> int:
    import loky

    return int(loky.cpu_count())


def memory() -> float:
    """The machine's memory, or the container's if that is less."""
    try:
        limit = float(CGROUP_LIMIT.read_text())
    except (OSError, ValueError):
        limit = float("inf")
    return min(psutil.virtual_memory().total, limit)


def _population_bytes(spec: Spec, people: int) -> float:
    each = RESIDENT_BYTES_PER_PERSON + BYTES_PER_TRAIT * len(spec.traits)
    return people * (each + BYTES_PER_NETWORK * len(spec.networks))


def runs_that_fit(model: BoundModel) -> int:
    """How many runs there is memory for at once. None at all is refused."""
    people = model.residents.simulated
    shared, each = (
        _population_bytes(model.spec, people),
        INTERPRETER_BYTES + RUN_BYTES_PER_PERSON * people,
    )
    available = memory()
    if shared + each > available:
        most = max(available - INTERPRETER_BYTES, 0) / (shared + each - INTERPRETER_BYTES) * people
        raise model.definition.origins.error(
            ("population", "people"),
            f"{people:,} people need about {(shared + each) / 1e9:,.1f} GB, "
            f"and this machine has {available / 1e9:,.1f} GB",
            f"Simulate at most {float(f'{most * 0.9:.2g}'):,.0f}, with --people.",
        )
    # Workers map a copy of the population, and their histories pass through this process.
    return max(int((0.8 * available - 2 * shared) // (1.5 * each)), 1)
