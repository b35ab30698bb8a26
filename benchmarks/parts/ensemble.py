"""Fits of 100 members, each run once as a user would run it."""

from bench import Bench
from record import Record, number

import wavebreak

MEMBERS = 100
QUICK = "--members 10 --people 1000 --set end=2025-02-02"


def town(bench: Bench, record: Record) -> None:
    bench.command(f"fit town {QUICK}", bench.new_folder())  # So that the kernels are compiled.
    _fit(bench, record, "town", minutes=1)


def germany(bench: Bench, record: Record) -> None:
    # Germany's fit takes hundreds of runs at any size.
    _fit(bench, record, "town" if bench.quick else "germany", minutes=45)


def _fit(bench: Bench, record: Record, model: str, minutes: float) -> None:
    arguments = f"fit {model} " + (QUICK if bench.quick else f"--members {MEMBERS}")
    out = bench.keep / f"ensemble-{model}" if bench.keep else bench.new_folder()
    sample = bench.watched_command(arguments, out)
    record.add(arguments, sample)
    record.at_most(f"`{sample['command']}`", sample["wall"] / 60, minutes, " min")
    results = wavebreak.read_results(out)
    fit, errors = results.manifest["fit"], results.table("fit")
    row = {
        "People": f"{results.manifest['people']:,}",
        "Rounds": str(fit["rounds"]),
        "Runs in a round": str(fit["runs"]),
        "Wall, s": number(sample["wall"]),
        "Mean error of the first target": f"{errors['mape'].iloc[0]:.0%}",
        "Spread that the control kept": f"{fit['control_spread']:.0%}",
        "Warnings": ", ".join(results.table("diagnoses")["kind"]) or "none",
    }
    record.table("The fit", [row])
