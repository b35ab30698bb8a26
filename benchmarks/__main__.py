"""Wavebreak's benchmarks: `python benchmarks [PART ...]`."""

import argparse
import sys
import tempfile
from pathlib import Path

import environments
from bench import Bench, MeasurementError
from parts import day_profile, ensemble, forecast, long_commands, peers, scaling, sizes, startup
from record import Record

DEFAULT_PARTS = {
    "sizes": sizes.measure,
    "scaling": scaling.measure,
    "startup": startup.measure,
    "profile": day_profile.measure,
}
PARTS = {
    **DEFAULT_PARTS,
    "sizes-of-peers": sizes.slow_peers,
    "peers": peers.measure,
    "one-to-one": long_commands.one_to_one,
    "study": long_commands.study,
    "default-study": long_commands.default_study,
    "measles-school": long_commands.measles_school,
    "fit": long_commands.fit,
    "ensemble-town": ensemble.town,
    "ensemble-germany": ensemble.germany,
    "forecast": forecast.measure,
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python benchmarks", description=__doc__)
    add = parser.add_argument
    add(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"any of {', '.join(PARTS)}; by default the first {len(DEFAULT_PARTS)}",
    )
    add("--quick", action="store_true", help="a small size, to see that everything works")
    add("--out", type=Path, metavar="DIR", help="for the figures; by default results/benchmarks")
    add("--keep", type=Path, metavar="DIR", help="keep the long parts' output folders in here")
    add(
        "--environments",
        type=Path,
        metavar="DIR",
        default=environments.DEFAULT_FOLDER,
        help="where the peers are installed; by default %(default)s",
    )
    options = parser.parse_args()
    for part in options.parts:
        if part not in PARTS:
            parser.error(f"there is no part '{part}'. Choose from {', '.join(PARTS)}.")
        if options.keep and (options.keep / part).exists():
            parser.error(f"{options.keep / part} exists, and its runs would not be timed again.")
    return options


def main() -> int:
    options, status = parse_options(), 0
    out = options.out or Path("results", "benchmarks-quick" if options.quick else "benchmarks")
    for part in options.parts or DEFAULT_PARTS:
        record = Record(part, out, options.quick)
        with tempfile.TemporaryDirectory(prefix="wavebreak-benchmarks-") as scratch:
            bench = Bench(
                options.quick, Path(scratch), options.environments.absolute(), options.keep
            )
            try:
                PARTS[part](bench, record)
            except MeasurementError as error:
                print(f"{part} failed: {error}", file=sys.stderr)
                status = 1
            else:
                print(record.markdown(), flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
