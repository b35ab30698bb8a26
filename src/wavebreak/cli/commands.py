"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import contextlib
import json
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import wavebreak
from wavebreak.errors import InputError, WavebreakError

app = typer.Typer(
    help="Which mix of tests, vaccinations and contact restrictions holds a wave?",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A TOML file, a folder with model.toml, or a bundled model: "
        "town, germany, germany-published or germany-delta.",
    ),
]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The output folder. Unfinished work in it goes on.")
]
People = Annotated[int | None, typer.Option(metavar="N", help="People to simulate.")]
Runs = Annotated[
    int | None, typer.Option(metavar="R", help="Runs of each scenario, or of each point of a fit.")
]
Seed = Annotated[int | None, typer.Option(metavar="S", help="The seed of the spread.")]
Workers = Annotated[int | None, typer.Option(metavar="W", help="Cores to use. By default all.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the model.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results in the folder.")]
Report = Annotated[bool, typer.Option(help="Draw the report and its figures.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print errors alone.")]


def printable(text: str) -> str:
    """Text from a model file must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wavebreak {wavebreak.__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # Wavebreak does no large algebra, and a pool of threads for it is slow to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def _parsed(changes: list[str] | None) -> dict[str, Any]:
    from wavebreak.model.origin import parse_value

    pairs = [change.partition("=") for change in changes or ()]
    for key, equals, _ in pairs:
        if not equals or not key.strip():
            raise InputError(
                f"'{key}' is no change", "Write KEY=VALUE, such as parameters.beta=0.1.", "--set"
            )
    return {key.strip(): parse_value(value.strip()) for key, _, value in pairs}


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise WavebreakError(
            "stopped.\nFinished runs are kept. The same command goes on."
        ) from None


def _conduct(
    command: str, model: str, changes: list[str] | None, quiet: bool, **options: Any
) -> None:
    with _resumable():
        results = getattr(wavebreak, command)(
            model, set=_parsed(changes), progress=not quiet, **options
        )
    if not quiet:
        print(printable(str(results)))
        print(f"\nResults: {results.folder}")
        if command == "fit":
            print(f"Fitted model: {results.folder / 'model' / 'model.toml'}")
        if options["report"]:
            print(f"Report: {results.folder / 'report.html'}")


@app.command()
def run(
    model: ModelName,
    out: Out,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A scenario to run. May be repeated.")
    ] = None,
    people: People = None,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
    overwrite: Overwrite = False,
    report: Report = True,
    quiet: Quiet = False,
) -> None:
    """Simulate the baseline, or the named scenarios."""
    _conduct("run", scenarios=scenario or (), **_without(locals(), "scenario"))


@app.command()
def study(
    model: ModelName,
    out: Out,
    experiment: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An experiment to run. May be repeated."),
    ] = None,
    people: People = None,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
    overwrite: Overwrite = False,
    report: Report = True,
    quiet: Quiet = False,
) -> None:
    """Carry out the model's comparisons and decompositions."""
    _conduct("run_study", experiments=experiment or (), **_without(locals(), "experiment"))


@app.command()
def fit(
    model: ModelName,
    out: Out,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Fit up to this day, and score the rest.")
    ] = None,
    people: People = None,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
    overwrite: Overwrite = False,
    report: Report = True,
    quiet: Quiet = False,
) -> None:
    """Estimate the free parameters from observed series."""
    _conduct("fit", **locals())


def _without(options: dict[str, Any], name: str) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != name}


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
) -> None:
    """Draw the report again from stored results."""
    print(f"Report: {wavebreak.read_results(folder).write_report()}")


@app.command()
def new(
    template: Annotated[
        str, typer.Argument(metavar="TEMPLATE", help="A bundled model, such as town or germany.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy a bundled model, to edit."""
    from wavebreak.api.model import write_new_folder
    from wavebreak.model.files import bundled_files

    write_new_folder(folder, bundled_files(template))
    print(f"Edit {folder / 'model.toml'}, and then give its folder to `wavebreak run`.")


@app.command()
def check(model: ModelName, changes: Changes = None) -> None:
    """Validate a model, and summarise what was understood."""
    from wavebreak.api.commands import adjusted
    from wavebreak.api.overview import overview

    print(printable(overview(adjusted(model, _parsed(changes), None, {}))))


@app.command()
def contacts(
    participants: Annotated[Path, typer.Argument(help="The table of participants.")],
    diaries: Annotated[Path, typer.Argument(help="The table of their contacts.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    country: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="A country to use. May be repeated.")
    ] = None,
) -> None:
    """Derive contact numbers and age mixing from diaries in the layout of POLYMOD."""
    from wavebreak.api.model import write_new_folder

    tables = wavebreak.derive_contacts(participants, diaries, countries=country or ())
    names = ("contacts.csv", "age_mixing.csv")
    write_new_folder(
        out,
        {
            name: table.to_csv(index=False).encode()
            for name, table in zip(names, tables, strict=True)
        },
    )
    print(f"Wrote {' and '.join(str(out / name) for name in names)}.")


@app.command()
def schema() -> None:
    """Print the JSON Schema of a model file, for editors."""
    print(json.dumps(wavebreak.Model.schema(), indent=1))
