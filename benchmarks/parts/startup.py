"""How long the short commands take, once the kernels are compiled."""

from functools import partial

from bench import Bench
from record import Record, Sample

# Repeats, and the limit in seconds.
COMMANDS = {
    "--help": (9, 0.3),
    "run town": (5, 3),
    "run town --no-report": (5, 3),
    "fit town": (1, 60),
}


def measure(bench: Bench, record: Record) -> None:
    def timed(arguments: str) -> Sample:
        # A folder that holds results already would leave nothing to do.
        return bench.command(arguments, None if arguments == "--help" else bench.new_folder())

    record.add("first run town", timed("run town"))
    record.alternate(
        {one: (bench.repeats(n), partial(timed, one)) for one, (n, _) in COMMANDS.items()}
    )
    for arguments, (_, limit) in COMMANDS.items():
        record.at_most(f"`wavebreak {arguments}`", record.median(arguments, "wall"), limit, " s")
