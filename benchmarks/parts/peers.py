"""Wavebreak against other simulators, on the common workload and on the full Germany model."""

from functools import partial
from typing import NamedTuple

import environments
import workload
from bench import Bench
from record import Record, number

PEOPLE = 1_000_000
GERMANY_PEOPLE = 2_300_000
FIRST_CALL_PEOPLE = 2_000
REPEATS = 5
GERMANY_REPEATS = 3
GERMANY = "Wavebreak, germany"
FLOOR_BYTES = {"Floor, health": 1, "Floor, health and groups": 9}


class Peer(NamedTuple):
    repeats: int
    targets: dict[float, float]  # How many times faster Wavebreak is to be, by percent infectious.
    form: str


PEERS = {
    "epiworldpy": Peer(
        3,
        {1: 15, 5: 8},
        "Its C++ SEIR model, with each group as a complete graph. The random contacts are drawn "
        "once and not daily, and the stages last 2 and 5 days on average, not exactly. Its run "
        "includes resetting and seeding. It does not use the ages.",
    ),
    "Starsim": Peer(
        2,
        {1: 60},
        "Its SEIR model with no deaths, each group as a complete graph, and its fastest random "
        "network, drawn daily. It does not use the ages.",
    ),
    "sid": Peer(
        2,
        {1: 80},
        "Three recurrent contact models and a random one, with no symptoms, tests or policies. "
        "Partners are drawn from many cells that mix evenly, which is far faster in sid than one "
        "large cell. It writes no time series to disk, and does not use the ages.",
    ),
    "Covasim": Peer(
        2,
        {1: 200},
        "Starsim's networks, with no symptoms, waning, tests or vaccines. Its viral load still "
        "varies over an infection. It draws ages of its own, which have no effect here.",
    ),
}
OWN_FORMS = {
    "Wavebreak": "Its run includes a burn-in, whose days are not counted as person-days.",
    "Floor": "No simulator: one sum a day over a byte of health for each person, or over that "
    "and the numbers of a household and a team or class, of four bytes each.",
}


def _case(simulator: str, level: float) -> str:
    return f"{simulator}, {level:g}%"


def measure(bench: Bench, record: Record) -> None:
    people = bench.people(PEOPLE)
    files = [
        workload.write_people(size, bench.scratch / f"{size}.npz")
        for size in (people, FIRST_CALL_PEOPLE)
    ]
    # The caches start empty, so that each simulator's first process shows its compilation.
    ours = partial(bench.probe, "on_wavebreak", kernel_cache=bench.new_folder())
    cases = {
        _case("Wavebreak", level): (REPEATS, partial(ours, workload.wavebreak_job(people, level)))
        for level in (1, 5)
    }
    germany = workload.model_job("germany", bench.people(GERMANY_PEOPLE))
    cases[GERMANY] = GERMANY_REPEATS, partial(ours, germany)
    for name, peer in PEERS.items():
        python, cache = environments.python_for(name, bench.environments), bench.new_folder()
        for level in peer.targets:
            job = workload.peer_job(name, level, *files)
            probe = partial(bench.probe, f"on_{name.lower()}", job, python, cache)
            cases[_case(name, level)] = peer.repeats, probe
    for name, size in FLOOR_BYTES.items():
        job = {"people": people, "days": workload.days(), "bytes": size, "first_call": {"days": 1}}
        cases[name] = REPEATS, partial(bench.probe, "floor", job)
    record.alternate({name: (bench.repeats(n), probe) for name, (n, probe) in cases.items()})
    _judge(record)
    record.table("Medians, in CPU time on one thread", [_row(record, case) for case in cases])
    forms = {f"{name} {environments.version_of(name)}": one.form for name, one in PEERS.items()}
    record.table(
        "How they differ",
        [{"Simulator": name, "Form": form} for name, form in (forms | OWN_FORMS).items()],
    )


def _judge(record: Record) -> None:
    cost = partial(record.median, figure="ns_per_person_day")
    for name, peer in PEERS.items():
        for level, target in peer.targets.items():
            ratio = cost(_case(name, level)) / cost(_case("Wavebreak", level))
            record.at_least(f"Speed against {name}, {level:g}% infectious", ratio, target, "×")
    record.at_most("germany, per person-day", cost(GERMANY), 20, " ns")
    record.at_most("germany, building the population", record.median(GERMANY, "set_up"), 10, " s")


def _row(record: Record, case: str) -> dict[str, str]:
    samples, median = record.samples[case], partial(record.median, case)
    runs = [sample["run"] for sample in samples]
    return {
        "Case": case,
        "People": number(median("people")),
        "Repeats": str(len(samples)),
        "Infectious": "–" if case in FLOOR_BYTES else f"{median('infectious_share'):.2%}",
        "ns per person-day": number(median("ns_per_person_day")),
        "Run, s (range)": f"{number(median('run'))} ({number(min(runs))}–{number(max(runs))})",
        "Set-up, s": f"{median('set_up'):.2f}",
        "First call, s (first process)": f"{samples[0]['first_call']:.1f}",
        "First call, s (last process)": f"{samples[-1]['first_call']:.1f}",
        "Peak, MB": number(median("peak_bytes") / 1e6),
        "Bytes per person": number(median("bytes_per_person")),
    }
