"""A whole fit: checks, the searches from coarse to fine, fresh runs, and the tables."""

import datetime

import numpy as np

from wavebreak import notices
from wavebreak.errors import InputError
from wavebreak.model.loading.definition import Definition
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.model.sections.spec import Spec
from wavebreak.population.build import prepare
from wavebreak.results.layout import DAILY
from wavebreak.study import resources
from wavebreak.study.execution import carry_out
from wavebreak.study.experiments import Plan, kinds_of_outcomes
from wavebreak.study.fit import search, uncertainty
from wavebreak.study.fit.evaluations import Evaluations, Log
from wavebreak.study.fit.moments import Moments, scores
from wavebreak.study.fit.parameters import FreeParameters, Values
from wavebreak.study.job import Job
from wavebreak.study.provenance import describe_plan, new_manifest
from wavebreak.study.runner import Runner
from wavebreak.study.summing_up import group_sizes
from wavebreak.study.targets import read_targets

FRESH_RUNS = 20
POLISHING = ((6, 0.08), (4, 0.04))  # Steps and their reach: with few runs, and then with all.
EVALUATIONS_PER_PARAMETER, FURTHER_EVALUATIONS = 6, 20


def estimate(definition: Definition, until: datetime.date | None, job: Job) -> None:
    model = prepare(definition, None)
    spec, origins = model.spec, definition.origins
    resources.runs_that_fit(model)
    if not spec.fit.parameters:
        numbers = [
            name
            for name, one in definition.raw.get("parameters", {}).items()
            if type(one) in (int, float)
        ]
        name = next((name for name in numbers if name.isidentifier()), None)
        mend = (
            f'Add one, such as [fit.parameters.{name}] with key = "parameters.{name}" and bounds.'
            if name
            else "Add one under [fit.parameters], with the key of a number in the model and bounds."
        )
        if spec.priors:
            mend = f"To fit its priors, add --members 100. Or a{mend[1:]}"
        raise origins.error(("fit",), "the model has no free parameters", mend)
    last = last_fitted_day(spec, until)
    free, observed = FreeParameters(definition), read_targets(model, strict=True)
    manifest = new_manifest(model, "fit", spec.fit, spec.targets, last)
    manifest.runs = max(spec.runs, FRESH_RUNS)
    moments = Moments(observed, manifest, last)
    if not moments.parts:
        raise no_targets(definition, last, any(one.target.weight for one in observed))
    manifest.outcomes = kinds_of_outcomes([Plan(definition).declared(BASELINE)])
    intent, output = job.intent(definition, manifest), job.output
    if output.inspect(intent):
        manifest.runs = max(
            [manifest.runs, *(run + 1 for run in output.runs(DAILY).runs_of(BASELINE))]
        )
    with job.runner() as runner:
        output.begin(intent)
        job.progress.begin(f"Making {manifest.people:,} people")
        manifest.groups = group_sizes(model, runner.population(model))
        log = Log(output.path, output.files)
        with notices.collected() as heard:
            values, slopes, criterion = _search(free, moments, last, runner, log)
        manifest.notices += heard
        fitted = free.applied(values)
        plan = Plan(fitted)
        plan.add_scenario(BASELINE)
        describe_plan(manifest, plan)
        manifest.model = new_manifest(prepare(fitted, None), "fit").model
        carry_out(plan, manifest, runner, output)
    runs = output.runs(DAILY).read(BASELINE, range(manifest.runs), manifest.dates)
    by_run = ({key: one[run] for key, one in runs.series.items()} for run in range(manifest.runs))
    fresh = np.array([moments.of_run(series, manifest) for series in by_run])
    spread = uncertainty.covariance(slopes, moments, fresh, spec.fit.runs)
    tables = uncertainty.tables(free, values, slopes, spread, manifest.runs)
    output.write_tables(tables | {"fit": scores(observed, manifest, runs, last)})
    manifest.fit = {
        "until": until,
        "runs": spec.fit.runs,
        "evaluations": len(log.known),
        "criterion": criterion,
    }
    output.finish(manifest)


def last_fitted_day(spec: Spec, until: datetime.date | None) -> datetime.date:
    if until and not spec.start <= until < spec.end:
        raise InputError(
            f"--until {until} leaves nothing to fit or to score",
            f"Give a date from {spec.start} to before {spec.end}.",
        )
    return until or spec.end


def no_targets(definition: Definition, last: datetime.date, has_later_ones: bool) -> InputError:
    return definition.origins.error(
        ("targets",),
        f"no target with a weight has dates up to {last}",
        "Give a later --until." if has_later_ones else "Add one under [targets].",
    )


def _search(
    free: FreeParameters, moments: Moments, last: datetime.date, runner: Runner, log: Log
) -> tuple[Values, search.Slopes, float]:
    spec, progress = free.definition.spec, runner.progress
    runs = spec.fit.runs
    # A table of people cannot be scaled down.
    stages = spec.fit.stages if spec.population.table is None else spec.fit.stages[-1:]
    values, radius = free.allowed(free.start), search.FIRST_RADIUS
    names: list[str] = []
    for stage in stages:
        share = stage.people_share if spec.population.table is None else 1
        people = max(round(moments.manifest.people * share), 1)
        evaluations = Evaluations(
            free, moments, (people, min(stage.runs or runs, runs)), last, runner, log
        )
        if not names:
            progress.begin("Trying each parameter", len(values) + 1)
            names = search.with_effect(evaluations, values)
            if not names:
                cause = f"no free parameter changes any target up to {last}"
                raise free.definition.origins.error(
                    ("fit", "parameters"), cause, "Free others, or fit more days."
                )
        budget = stage.evaluations or EVALUATIONS_PER_PARAMETER * len(names) + FURTHER_EVALUATIONS
        progress.begin(f"Searching with {people:,} people", budget)
        values = search.minimise(evaluations, names, values, budget, radius)
        radius = search.LATER_RADIUS
    everyone, few_runs = moments.manifest.people, evaluations.size[1]
    evaluations = Evaluations(free, moments, (everyone, few_runs), last, runner, log)
    slopes = search.slopes_at(evaluations, names, values)
    for count, (steps, reach) in zip((few_runs, runs), POLISHING, strict=True):
        progress.begin(f"Finishing with {everyone:,} people and {count:,} runs", steps + 1)
        evaluations = Evaluations(free, moments, (everyone, count), last, runner, log)
        values = search.polish(evaluations, slopes, values, steps, reach)
    return values, slopes, evaluations.criterion(evaluations.by_run([values])[0])
