"""What the command line does, as functions."""

import contextlib
import datetime
import functools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wavebreak.api.model import Model, absolute, definition_of, with_own_size
from wavebreak.api.overview import overview
from wavebreak.api.progress_bar import ProgressBar
from wavebreak.api.results import Results
from wavebreak.api.simulation import as_date
from wavebreak.errors import InputError
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.origin import KeySource
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.population.build import prepare
from wavebreak.results.folder import OutputFolder
from wavebreak.study.ensemble.fitting import fit_members
from wavebreak.study.execution import run_scenarios
from wavebreak.study.fit.estimate import estimate
from wavebreak.study.job import Job
from wavebreak.study.progress import Progress
from wavebreak.tables import TableSource

ModelLike = Model | str | Path
MOST_WORKERS = 1024


def run(
    model: ModelLike,
    *,
    out: str | Path | None = None,
    scenarios: str | Sequence[str] = (),
    people: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Simulate the baseline, or the named scenarios.

    Without `out`, the results last as long as the returned object, and no report is drawn.
    """
    definition = adjusted(model, set, people, {"runs": runs, "seed": seed})
    names = _listed(scenarios) or [BASELINE]
    work = functools.partial(run_scenarios, definition, "run", names, ())
    return _into_folder(work, out, workers, scheduler, overwrite, report, progress)


def run_study(
    model: ModelLike,
    *,
    out: str | Path | None = None,
    experiments: str | Sequence[str] = (),
    people: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Carry out the model's experiments, or the named ones."""
    definition = adjusted(model, set, None, {"runs": runs, "seed": seed})
    spec = definition.spec
    if people is None:
        people = spec.study_people
    definition = _resized(definition, people)
    names = _listed(experiments) or [
        name for name, one in spec.experiments.items() if one.by_default
    ]
    if not names:
        mend = 'Add one, such as [experiments.mine] with type = "comparison" and scenarios.'
        if spec.experiments:
            mend = (
                f"None runs by default. Name one with --experiment: {', '.join(spec.experiments)}."
            )
        raise definition.origins.error(("experiments",), "there is no experiment to run", mend)
    work = functools.partial(run_scenarios, definition, "study", (), names)
    return _into_folder(work, out, workers, scheduler, overwrite, report, progress)


def fit(
    model: ModelLike,
    *,
    out: str | Path | None = None,
    until: datetime.date | str | None = None,
    members: int | None = None,
    people: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Estimate the free parameters. `runs` are averaged at each point that is tried.

    With `members`, draw so many from the posterior of the priors and the free parameters. `runs`
    are then those of each round, and as many people are simulated as in a study.
    """
    definition = adjusted(model, set, people, {"seed": seed})
    if runs is not None:
        key = "fit.runs" if members is None else "fit.round_runs"
        definition = definition.changed(KeySource("--runs"), {key: runs})
    if members is not None and people is None:
        definition = _resized(definition, definition.spec.study_people)
    last = as_date(until) if until else None

    def check_and_estimate(job: Job) -> None:
        job.progress.begin("Checking the model")
        overview(definition)  # The fitted model is for studies, so all of it must be sound.
        if members is None:
            estimate(definition, last, job)
        else:
            fit_members(definition, members, last, job)

    return _into_folder(check_and_estimate, out, workers, scheduler, overwrite, report, progress)


def forecast(
    model: ModelLike,
    *,
    out: str | Path | None = None,
    as_of: datetime.date | str | None = None,
    weeks: int = 4,
    scenarios: str | Sequence[str] = (),
    samples: int = 0,
    people: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Forecast the targets from what was known on `as_of`, by default the last day of the data.

    If `out` holds an earlier forecast of the model, this one goes on from its runs.
    """
    from wavebreak.forecasting import commands

    definition = adjusted(model, set, people, {"forecast.runs": runs, "seed": seed})
    date = as_date(as_of) if as_of else None
    work = functools.partial(
        commands.forecast, definition, date, weeks, _listed(scenarios), samples
    )
    return _into_folder(work, out, workers, scheduler, overwrite, report, progress)


def backtest(
    model: ModelLike,
    *,
    start: datetime.date | str,
    end: datetime.date | str,
    out: str | Path | None = None,
    weeks: int = 4,
    people: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Forecast as of `start` and of every seventh day up to `end`, and score the forecasts."""
    from wavebreak.forecasting import commands

    definition = adjusted(model, set, people, {"forecast.runs": runs, "seed": seed})
    work = functools.partial(commands.backtest, definition, as_date(start), as_date(end), weeks)
    return _into_folder(work, out, workers, scheduler, overwrite, report, progress)


def derive_contacts(
    participants: pd.DataFrame | str | Path,
    contacts: pd.DataFrame | str | Path,
    *,
    countries: str | Sequence[str] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables of contact numbers and of age mixing, from diaries in the layout of POLYMOD."""
    from wavebreak.population import diaries  # It loads SciPy's solvers, which runs do not need.

    first, second = (
        TableSource.model_validate(
            one if isinstance(one, pd.DataFrame) else {"file": str(Path(one).absolute())}
        )
        for one in (participants, contacts)
    )
    return diaries.derive_contacts(first, second, countries=_listed(countries))


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def adjusted(
    model: ModelLike,
    changes: Mapping[str, Any] | None,
    people: int | None,
    options: Mapping[str, int | None],
) -> Definition:
    definition = definition_of(model).changed(KeySource("--set"), absolute(changes or {}))
    for key, value in options.items():
        if value is not None:
            definition = definition.changed(KeySource(f"--{key.rpartition('.')[2]}"), {key: value})
    return _resized(with_own_size(definition), people)


def _resized(definition: Definition, people: int | None) -> Definition:
    """The people stand for as many real ones as before."""
    if people is None:
        return definition
    size = {
        "population.people": people,
        "population.represents": prepare(definition, None).residents.real,
    }
    return definition.changed(KeySource("--people"), size)


def _into_folder(
    work: Callable[[Job], None],
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    report: bool,
    progress: bool,
) -> Results:
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(
            f"{workers} workers cannot be used", f"Give from 1 to {MOST_WORKERS:,}.", "--workers"
        )
    scratch = tempfile.TemporaryDirectory(prefix="wavebreak-") if out is None else None
    folder = Path(scratch.name if scratch else str(out))
    with (
        ProgressBar() if progress else contextlib.nullcontext(Progress()) as shown,
        OutputFolder.held(folder, shown.say) as output,
    ):
        job = Job(output, workers, scheduler, overwrite, report and out is not None, shown)
        work(job)
        results = Results(folder)
        results._keeps_alive = scratch
        if job.report:
            shown.begin("Drawing the report")
            results._write_report(output)
    return results
