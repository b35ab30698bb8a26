"""The options of every command that simulates into an output folder."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wavebreak.errors import InputError, WavebreakError

if TYPE_CHECKING:
    from wavebreak.api.results import Results

Work = Callable[..., "Results"]

ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A TOML file, a folder with model.toml, or a bundled model: "
        "town, measles-school, germany, germany-refined, germany-published or germany-delta.",
    ),
]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the model.")
]


def _carry_out(
    work: Work,
    model: ModelName,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The output folder. Unfinished work in it goes on.")
    ],
    people: Annotated[int | None, typer.Option(metavar="N", help="People to simulate.")] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="R", help="Runs of each scenario, or of each point of a fit."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="The seed of the spread.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="Cores to use. By default all.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    changes: Changes = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the results in the folder.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Draw the report and its figures.")] = True,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print errors alone.")] = False,
) -> None:
    results = work(
        model,
        out=out,
        people=people,
        runs=runs,
        seed=seed,
        set=parsed(changes),
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        report=report,
        progress=not quiet,
    )
    if not quiet:
        print(printable(str(results)))
        print(f"\nResults: {results.folder}")
        if results.manifest["command"] == "fit":
            print(f"Fitted model: {results.folder / 'model' / 'model.toml'}")
        if report:
            print(f"Report: {results.folder / 'report.html'}")


def with_shared_options(choose: Callable[..., Work]) -> Callable[..., None]:
    """Makes a command of a function that takes the command's own options and returns its work."""
    own = inspect.signature(choose).parameters
    _, model, out, *others = inspect.signature(_carry_out).parameters.values()

    def command(**options: Any) -> None:
        try:
            work = choose(**{name: options.pop(name) for name in own})
            _carry_out(work, **options)
        except KeyboardInterrupt:
            raise WavebreakError(
                "stopped.\nFinished runs are kept. The same command goes on."
            ) from None

    parameters = [model, out, *own.values(), *others]
    command.__name__, command.__doc__ = choose.__name__, choose.__doc__
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return command


def parsed(changes: list[str] | None, option: str = "--set") -> dict[str, Any]:
    from wavebreak.model.loading.origin import parse_value

    pairs = [change.partition("=") for change in changes or ()]
    for key, equals, _ in pairs:
        if not equals or not key.strip():
            raise InputError(f"'{key}' is no change", "Write KEY=VALUE, such as runs=5.", option)
    return {key.strip(): parse_value(value.strip()) for key, _, value in pairs}


def printable(text: str) -> str:
    """Text from a model file must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
