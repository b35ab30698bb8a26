"""The cost of one more run, storing included, from a school to a country, beside the peers."""

from collections.abc import Callable
from functools import partial

import environments
import workload
from bench import Bench
from record import Record, Sample, number

# By people: the runs of the smaller command, and how many times epiworldpy's speed is aimed at.
SIZES = {1_000: (2_000, 1), 10_000: (500, 2.5), 100_000: (50, 8), 1_000_000: (5, 30)}
GERMANY_RUNS = {200_000: 12, 2_300_000: 2}
EPIWORLDPY_PEOPLE = 2_000_000  # Over all runs of one measurement.
SLOW_PEERS = ("Covasim", "Starsim", "sid")
REPEATS = 3
VARIED_PEOPLE, VARIED_RUNS = 10_000, 100
# The peers keep one network for all runs, so like is compared with like where runs share theirs.
SHARED, OWN = "Wavebreak", "Wavebreak, a population for each run"
Cases = dict[str, tuple[int, Callable[[], Sample]]]


def case(simulator: str, people: int) -> str:
    return f"{simulator}: {people}"


def _ours(
    bench: Bench, people: int, runs: int, changes: dict, **more: object
) -> Callable[[], Sample]:
    job = workload.wavebreak_job(bench.people(people) if people > 20_000 else people, 1)
    job["changes"] |= {"population.per_run": False} | changes
    return partial(bench.probe, "one_more_run", job | {"runs": 2 if bench.quick else runs} | more)


def _peer(bench: Bench, peer: str, people: int, runs: int) -> Callable[[], Sample]:
    files = [
        workload.write_people(size, bench.scratch / f"{size}.npz")
        for size in (min(people, bench.people(people)), 1_000)
    ]
    job = workload.peer_job(peer, 1, *files) | {"runs": bench.repeats(runs)}
    python = environments.python_for(peer, bench.environments)
    return partial(bench.probe, f"on_{peer.lower()}", job, python)


def measure(bench: Bench, record: Record) -> None:
    cases: Cases = {}
    for people, (runs, _) in SIZES.items():
        cases[case(SHARED, people)] = REPEATS, _ours(bench, people, runs, {})
        epiworldpy = _peer(bench, "epiworldpy", people, min(EPIWORLDPY_PEOPLE // people, 1_000))
        cases[case("epiworldpy", people)] = REPEATS, epiworldpy
        cases[case(OWN, people)] = 1, _ours(bench, people, runs, {"population.per_run": True})
    for people, runs in GERMANY_RUNS.items():
        job = workload.model_job("germany", bench.people(people), runs=runs, more_runs=2 * runs)
        probe = partial(bench.probe, "one_more_run", job | {"warm_up_people": 20_000})
        cases[case("germany", people)] = REPEATS, probe
    beta, seeded = workload.TUNINGS["Wavebreak"][1]
    hundred = partial(_ours, bench, VARIED_PEOPLE, VARIED_RUNS, {})
    cases["the same values"] = REPEATS, hundred()
    cases["different values"] = REPEATS, hundred(varied={"beta": beta, "initial.share": seeded})
    for people in (1_000, 100_000):
        no_spread = {"parameters.beta": 0, "initial.share": 1 / people}
        cases[case("died out", people)] = 1, _ours(bench, people, SIZES[people][0], no_spread)
    cases["10,000 runs"] = 1, _ours(bench, 1_000, 1_000, {}, more_runs=bench.repeats(9_997) + 3)
    record.alternate({name: (bench.repeats(n), probe) for name, (n, probe) in cases.items()})
    _judge(record)
    _tabulate(record)


def slow_peers(bench: Bench, record: Record) -> None:
    for people in SIZES:
        cases = {case(SHARED, people): _ours(bench, people, SIZES[people][0], {})}
        cases |= {case(peer, people): _peer(bench, peer, people, 1) for peer in SLOW_PEERS}
        record.alternate({name: (1, probe) for name, probe in cases.items()})
    _tabulate(record)


def _judge(record: Record) -> None:
    def ratio(one: str, other: str, figure: str = "ns_per_person_day") -> float:
        return record.median(one, figure) / record.median(other, figure)

    for people, (_, target) in SIZES.items():
        speed = ratio(case("epiworldpy", people), case(SHARED, people))
        record.at_least(f"Speed against epiworldpy, {people:,} people", speed, target, "×")
    small, large = (case("germany", people) for people in GERMANY_RUNS)
    record.at_most("germany per person-day, small against large", ratio(small, large), 1.3, "×")
    speed = ratio(case("epiworldpy", max(SIZES)), large)
    record.at_least("Speed of germany against epiworldpy's plain SEIR", speed, 11, "×")
    cost = ratio("different values", "the same values", "first_runs")
    record.at_most(f"{VARIED_RUNS} runs with different values, against the same", cost, 1.3, "×")
    peaks = (record.median("10,000 runs", one) for one in ("peak_bytes", "peak_bytes_of_few"))
    record.at_most("Peak memory, 10,000 runs against 1,000", next(peaks) / next(peaks), 1.2, "×")


def _tabulate(record: Record) -> None:
    rows = [
        {
            "Case": name,
            "Repeats": str(len(samples)),
            "Infectious": f"{record.median(name, 'infectious_share'):.2%}",
            "One more run, ms": number(1e3 * record.median(name, "run")),
            "Range": "–".join(
                number(1e3 * end(one["run"] for one in samples)) for end in (min, max)
            ),
            "ns per person-day": number(record.median(name, "ns_per_person_day")),
            "Peak, MB": number(record.median(name, "peak_bytes") / 1e6),
        }
        for name, samples in record.samples.items()
    ]
    record.table("Medians, in CPU time on one thread", rows)
