"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import functools
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import wavebreak
from wavebreak import notices
from wavebreak.cli.shared_options import (
    Changes,
    ModelName,
    Work,
    parsed,
    printable,
    with_shared_options,
)

app = typer.Typer(
    help="Which mix of tests, vaccinations and contact restrictions holds a wave?",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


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


@app.command()
@with_shared_options
def run(
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A scenario to run. May be repeated.")
    ] = None,
) -> Work:
    """Simulate the baseline, or the named scenarios."""
    return functools.partial(wavebreak.run, scenarios=scenario or ())


@app.command()
@with_shared_options
def study(
    experiment: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An experiment to run. May be repeated."),
    ] = None,
) -> Work:
    """Carry out the model's comparisons and decompositions."""
    return functools.partial(wavebreak.run_study, experiments=experiment or ())


@app.command()
@with_shared_options
def fit(
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Fit up to this day, and score the rest.")
    ] = None,
    members: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fit an ensemble of N members, in place of one estimate."),
    ] = None,
) -> Work:
    """Estimate the free parameters from observed series."""
    return functools.partial(wavebreak.fit, until=until, members=members)


Weeks = Annotated[int, typer.Option(metavar="N", help="Weeks to forecast.")]


@app.command()
@with_shared_options
def forecast(
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Use nothing later. By default the data's last day."),
    ] = None,
    weeks: Weeks = 4,
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A scenario to lay on top. May be repeated."),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Also write so many samples.")] = 0,
) -> Work:
    """Forecast the observed series. Given again with more data, it goes on."""
    return functools.partial(
        wavebreak.forecast, as_of=as_of, weeks=weeks, scenarios=scenario or (), samples=samples
    )


@app.command()
@with_shared_options
def backtest(
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first as-of date.")],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The last as-of date.")],
    weeks: Weeks = 4,
) -> Work:
    """Forecast as of every seventh day, and score the forecasts beside two baselines."""
    return functools.partial(wavebreak.backtest, start=start, end=end, weeks=weeks)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
) -> None:
    """Draw the report again from stored results."""
    print(f"Report: {wavebreak.read_results(folder).write_report()}")


@app.command()
def new(
    template: Annotated[
        str,
        typer.Argument(
            metavar="TEMPLATE",
            help="A pathogen (covid-19, influenza or measles), or a bundled model such as town.",
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    country: Annotated[
        str | None,
        typer.Option("--country", metavar="COUNTRY", help="For a pathogen: BE, BEL or Belgium."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of date and cases, admissions or deaths."),
    ] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="An option of that table, such as where.state=Bavaria. May be repeated.",
        ),
    ] = None,
) -> None:
    """Write a model of a pathogen in a country, or copy a bundled model, to edit."""
    wavebreak.new_model(template, folder, country=country, data=data, read=parsed(read, "--read"))
    if data is None:
        print(f"Edit {folder / 'model.toml'}, and then give its folder to `wavebreak run`.")
    else:
        print(f"Wrote {folder / 'model.toml'}, and beside it the copy of the table that it reads.")
        print("To calibrate it, give its folder to `wavebreak fit` with --members 100.")


@app.command()
def check(model: ModelName, changes: Changes = None) -> None:
    """Validate a model, and summarise what was understood."""
    from wavebreak.api.commands import adjusted
    from wavebreak.api.overview import overview

    print(printable(overview(adjusted(model, parsed(changes), None, {}))))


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

    with notices.collected() as heard:
        tables = wavebreak.derive_contacts(participants, diaries, countries=country or ())
    for notice in heard:
        print(printable(str(notice)), file=sys.stderr)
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
