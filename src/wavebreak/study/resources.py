"""How much of this machine a job may take."""

from pathlib import Path

import psutil

from wavebreak.errors import InputError
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.outcomes import outcome_kinds
from wavebreak.model.sections.spec import Spec

INTERPRETER_BYTES = 350e6
RUN_BYTES_PER_PERSON = 45
RESIDENT_BYTES_PER_PERSON = 12
BYTES_PER_TRAIT = 1
BYTES_PER_NETWORK = 4
# Measured, for one value of one series on one day: in a run, in the summary, and in each run of it.
RUN_BYTES_PER_VALUE = 50
SUMMARY_BYTES_PER_VALUE = 200
SUMMARY_BYTES_PER_VALUE_AND_RUN = 20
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


def _bytes_for_people_of_a_run(model: BoundModel) -> float:
    people = model.residents.simulated
    needed: float = RUN_BYTES_PER_PERSON * people
    if model.spec.runs > 1 and model.has_own_populations:
        # A process keeps one run's people until it has made the next one's.
        needed += 2 * _population_bytes(model.spec, people)
    return needed


def output_values(model: BoundModel) -> int:
    """How many numbers one run gives: each outcome, for each group, on each day."""
    spec = model.spec
    groups = 1 + sum(len(model.binder.levels(trait)) for trait in spec.output.by)
    return (len(outcome_kinds(spec)) + len(spec.networks)) * groups * spec.days


def _run_bytes(model: BoundModel) -> float:
    people = _bytes_for_people_of_a_run(model)
    return INTERPRETER_BYTES + people + RUN_BYTES_PER_VALUE * output_values(model)


def runs_that_fit(model: BoundModel, *, summed_up: bool = True) -> int:
    """How many runs there is memory for at once. None at all is refused."""
    available = memory()
    people, values = model.residents.simulated, output_values(model)
    shared, each = _population_bytes(model.spec, people), _run_bytes(model)
    for_people = shared + _bytes_for_people_of_a_run(model)
    for_outputs = values * RUN_BYTES_PER_VALUE
    for_summary = summed_up * values * _summary_bytes_per_value(model.spec.runs)
    room = available - INTERPRETER_BYTES
    # The runs have ended when they are summed up.
    needed = max(for_people + for_outputs, shared + for_summary)
    if needed > room:
        sizes = (
            f"need about {(INTERPRETER_BYTES + needed) / 1e9:,.1f} GB, "
            f"and this machine has {available / 1e9:,.1f} GB"
        )
        if for_people <= max(for_outputs, for_summary) or max(for_outputs, for_summary) >= room:
            raise _too_many_outputs(model, sizes, room - shared, room - for_people)
        share = min((room - for_outputs) / for_people, (room - for_summary) / shared)
        raise model.definition.origins.error(
            ("population", "people"),
            f"{people:,} people {sizes}",
            f"Simulate at most {_safely_below(share * people):,}, with --people.",
        )
    # Workers map a copy of the population, and their histories pass through this process.
    return max(int((0.8 * available - 2 * shared) // (1.5 * each)), 1)


def _summary_bytes_per_value(runs: int) -> int:
    return SUMMARY_BYTES_PER_VALUE + SUMMARY_BYTES_PER_VALUE_AND_RUN * runs


def _safely_below(most: float) -> int:
    return int(float(f"{most * 0.9:.2g}"))


def _too_many_outputs(
    model: BoundModel, sizes: str, room_for_summary: float, room_for_run: float
) -> InputError:
    spec, values = model.spec, output_values(model)
    mends = ["name fewer or coarser traits in output.by"] if spec.output.by else []
    mends.append("set an earlier end")
    runs = (room_for_summary / values - SUMMARY_BYTES_PER_VALUE) / SUMMARY_BYTES_PER_VALUE_AND_RUN
    if _safely_below(runs) >= 1 and values * RUN_BYTES_PER_VALUE <= room_for_run:
        mends.append(f"make at most {_safely_below(runs):,} runs, with --runs")
    return model.definition.origins.error(
        ("output", "by") if spec.output.by else ("runs",),
        f"the outputs, {values:,} values for each of {spec.runs:,} runs, {sizes}",
        ", or ".join(mends).capitalize() + ".",
    )


def capped_by_memory(model: BoundModel, at_once: int, wanted: int) -> str:
    return (
        f"Using {at_once} of {wanted} workers: each needs up to "
        f"{1.5 * _run_bytes(model) / 1e9:,.1f} GB, and this machine has {memory() / 1e9:,.1f} GB."
    )
