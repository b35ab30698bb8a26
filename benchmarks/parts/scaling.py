"""How cost grows with people and prevalence, and what workers, threads and tracing change."""

from functools import partial

import workload
from bench import Bench
from record import Record, number

PEOPLE = 1_000_000
GERMANY_PEOPLE = 2_300_000
REPEATS = 3
LARGE_REPEATS = 2
STUDY_RUNS = 8
# Not timed: it leaves the workers nothing to compile.
WORKERS_WARM_UP = "run germany --people 200000 --runs 2 --workers 2 --no-report"
TRACING = {
    "tracing.official": {
        "who": "days_since_positive_pcr == 0",
        "reach": {"household": 1.0, "education": 0.8, "work": 0.6, "other": 0.4},
        "lookback_days": 5,
        "delay": 1,
    },
    "reactions.traced": {
        "who": "days_since_traced <= 10",
        "share": 0.7,
        "share_in": {"household": 0.3},
    },
}


def measure(bench: Bench, record: Record) -> None:
    # Not timed: it compiles the kernels that only a large epidemic or tracing needs.
    bench.probe(
        "on_wavebreak", workload.model_job("germany", bench.people(PEOPLE), changes=TRACING)
    )
    for step in (_people_and_threads, _tracing, _prevalence, _workers):
        step(bench, record)


def _compare(bench: Bench, record: Record, title: str, jobs: dict[str, dict], repeats: int) -> None:
    record.alternate(
        {
            case: (bench.repeats(repeats), partial(bench.probe, "on_wavebreak", job))
            for case, job in jobs.items()
        }
    )
    record.table(title, [_row(record, case) for case in jobs])


def _row(record: Record, case: str) -> dict[str, str]:
    median = partial(record.median, case)
    return {
        "Case": case,
        "People": number(median("people")),
        "Repeats": str(len(record.samples[case])),
        "Infectious": f"{median('infectious_share'):.2%}",
        "ns per person-day": number(median("ns_per_person_day")),
        "Run, CPU s": number(median("run")),
        "Run, wall s": number(median("run_wall")),
        "Set-up, s": number(median("set_up")),
        "Peak, MB": number(median("peak_bytes") / 1e6),
        "Bytes per person": number(median("bytes_per_person")),
    }


def _ratio(record: Record, figure: str, case: str, versus: str) -> float:
    return record.median(case, figure) / record.median(versus, figure)


def _people_and_threads(bench: Bench, record: Record) -> None:
    people = bench.people(PEOPLE)
    small, large, threaded = "germany", "ten times the people", "ten times, two threads"
    jobs = {
        small: workload.model_job("germany", people),
        large: workload.model_job("germany", 10 * people),
        threaded: workload.model_job("germany", 10 * people, threads=2),
    }
    _compare(bench, record, "People and threads", jobs, LARGE_REPEATS)
    record.at_most("Ten times the people: time", _ratio(record, "run", large, small), 13, "×")
    memory = _ratio(record, "peak_bytes", large, small)
    record.at_most("Ten times the people: peak memory", memory, 10, "×")
    memory = 10 * _ratio(record, "bytes_per_person", large, small)
    record.at_most("The same, above the interpreter's own", memory, 10, "×")
    for case in (small, large):
        what = f"Peak memory per person at {record.median(case, 'people'):,.0f}, building included"
        record.at_most(what, record.median(case, "bytes_per_person"), 120, " bytes")
    speed = _ratio(record, "run_wall", large, threaded)
    record.at_least("One large run on two threads: speed", speed, 1.6, "×")
    digests = {one["digest"] for case in (large, threaded) for one in record.samples[case]}
    bits = "identical" if len(digests) == 1 else "different"
    record.target("One large run on two threads: bits", "identical", bits, len(digests) == 1)


def _tracing(bench: Bench, record: Record) -> None:
    job = partial(workload.model_job, "germany", bench.people(GERMANY_PEOPLE))
    off, on = "tracing off", "tracing on"
    _compare(bench, record, "Tracing", {off: job(), on: job(changes=TRACING)}, LARGE_REPEATS)
    what = f"germany with tracing ({record.median(on, 'traced'):,.0f} contacts reached): time"
    record.at_most(what, _ratio(record, "run", on, off), 2, "×")


def _prevalence(bench: Bench, record: Record) -> None:
    jobs = {
        f"common, {level:g}%": workload.wavebreak_job(bench.people(PEOPLE), level)
        for level in workload.TUNINGS["Wavebreak"]
    }
    _compare(bench, record, "Prevalence", jobs, REPEATS)


def _workers(bench: Bench, record: Record) -> None:
    runs = 2 if bench.quick else STUDY_RUNS
    study = f"study germany --experiment factors --people {bench.people(PEOPLE)} --runs {runs}"
    if not bench.quick:
        bench.command(WORKERS_WARM_UP, bench.new_folder())
    commands = [f"{study} --no-report --workers {workers}" for workers in (1, 2)]
    record.alternate(
        {one: (1, partial(bench.command, one, bench.new_folder())) for one in commands}
    )
    record.at_least("Two workers on a study: speed", _ratio(record, "wall", *commands), 1.8, "×")
    record.table(
        "Workers",
        [
            {"Command": f"`wavebreak {one}`", "Wall, s": number(record.median(one, "wall"))}
            for one in commands
        ],
    )
