"""The long commands, each run once as a user would run it."""

from pathlib import Path

import pandas as pd
from bench import QUICK_PEOPLE, Bench
from record import Record, number

import wavebreak
from wavebreak.results.summary import WEEK

EVERYONE = 83_000_000
PEOPLE = 2_300_000
COMPARED_RUNS = 10
PAPER_EXPERIMENTS = ("factors", "channels", "schools", "work")
PAPER_RUNS = 30


def one_to_one(bench: Bench, record: Record) -> None:
    large, small = _folder(bench, "one-to-one"), _folder(bench, "one-to-one-compared")
    arguments = f"run germany --people {bench.people(EVERYONE)} --runs 1"
    _timed(bench, record, arguments, large, minutes=10)
    record.at_most("Its peak memory", record.median(arguments, "peak_bytes") / 1e9, 12, " GB")
    runs = 3 if bench.quick else COMPARED_RUNS
    # Another seed, so that no run shares its draws with the large one.
    seed = wavebreak.read_results(large).manifest["seed"] + 1
    arguments = f"run germany --people {bench.people(PEOPLE)} --runs {runs} --seed {seed}"
    record.add(arguments, bench.command(f"{arguments} --no-report", small))
    _compare(record, _weekly_incidence(large)[0], _weekly_incidence(small))


def study(bench: Bench, record: Record) -> None:
    experiments = " ".join(f"--experiment {name}" for name in PAPER_EXPERIMENTS)
    size = f"--people {bench.people(PEOPLE)} --runs {bench.repeats(PAPER_RUNS)}"
    arguments = f"study germany-published {experiments} {size}"
    _timed(bench, record, arguments, _folder(bench, "study"), minutes=30)


def default_study(bench: Bench, record: Record) -> None:
    arguments = "study germany" + (f" --people {QUICK_PEOPLE} --runs 1" if bench.quick else "")
    _timed(bench, record, arguments, _folder(bench, "default-study"), minutes=3)


def measles_school(bench: Bench, record: Record) -> None:
    bench.command("study measles-school --runs 2", bench.new_folder())  # It compiles the kernels.
    arguments = f"study measles-school --runs {20 if bench.quick else 1_000}"
    for _ in range(bench.repeats(3)):
        record.add(arguments, bench.command(arguments, bench.new_folder()))
    record.at_most(f"`wavebreak {arguments}`", record.median(arguments, "wall"), 20, " s")


def fit(bench: Bench, record: Record) -> None:
    # Germany's fit takes hundreds of runs at any size.
    arguments = "fit town" if bench.quick else "fit germany"
    _timed(bench, record, arguments, _folder(bench, "fit"), minutes=60)


def _folder(bench: Bench, name: str) -> Path:
    return (bench.keep or bench.scratch) / name


def _timed(bench: Bench, record: Record, arguments: str, out: Path, minutes: float) -> None:
    sample = bench.watched_command(arguments, out)
    record.add(arguments, sample)
    record.at_most(f"`{sample['command']}`", sample["wall"] / 60, minutes, " min")
    manifest = wavebreak.read_results(out).manifest
    row = {
        "People": f"{manifest['people']:,}",
        "Runs": str(manifest["runs"]),
        "Scenarios": str(len(manifest["scenarios"])),
        "Wall, s": number(sample["wall"]),
        "Peak of all processes, GB": number(sample["peak_bytes"] / 1e9),
    }
    record.table("The command", [row])


def _weekly_incidence(folder: Path) -> pd.DataFrame:
    """Recorded cases per 100,000 in each whole week up to the last day, with a column a run."""
    results = wavebreak.read_results(folder)
    daily = results.daily("recorded_cases", by="all")
    weekly = daily.pivot(index="date", columns="run", values="value").rolling(WEEK).sum().dropna()
    return weekly[::-WEEK][::-1] * 1e5 / results.manifest["people"]


def _compare(record: Record, large: pd.Series, small: pd.DataFrame) -> None:
    mean, spread = small.mean(axis=1), small.std(axis=1)
    totals = small.sum()
    overall = {
        "RMSE against their mean": number(((large - mean) ** 2).mean() ** 0.5),
        "Their own spread (root mean variance)": number((spread**2).mean() ** 0.5),
        "Weeks within 2 standard deviations": (
            f"{((large - mean).abs() <= 2 * spread).sum()} of {len(mean)}"
        ),
        "All cases, against their mean": f"{large.sum() / totals.mean() - 1:+.1%}",
        "Standard deviation of their totals": f"{totals.std() / totals.mean():.1%}",
    }
    title = f"Weekly recorded incidence per 100,000, against {small.shape[1]} smaller runs"
    record.table(title, [overall])
    record.table(
        "By week",
        [
            {
                "Week ending": f"{date:%Y-%m-%d}",
                "One to one": f"{large[date]:.1f}",
                "Mean of the smaller runs": f"{mean[date]:.1f}",
                "Their standard deviation": f"{spread[date]:.1f}",
            }
            for date in mean.index
        ],
    )
