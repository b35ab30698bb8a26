"""A whole fit of members: the checks, the rounds, a run of each member, and the tables."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.unknowns import Number
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.keys import assigned, split_key
from wavebreak.model.loading.members import NUMBER_COLUMN
from wavebreak.model.loading.origin import KeySource
from wavebreak.model.outcomes import can_be_expected
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.notices import Notice
from wavebreak.population.build import prepare
from wavebreak.results.layout import DAILY, MEMBERS
from wavebreak.results.manifest import Manifest
from wavebreak.results.summary import WEEK
from wavebreak.study import resources
from wavebreak.study.ensemble import findings
from wavebreak.study.ensemble.calibration import Calibration
from wavebreak.study.ensemble.observation import Observations
from wavebreak.study.ensemble.round_runs import RoundLog, RoundRuns, with_members
from wavebreak.study.ensemble.scores import Scores
from wavebreak.study.execution import carry_out
from wavebreak.study.experiments import Plan, kinds_of_outcomes
from wavebreak.study.fit.estimate import last_fitted_day, no_targets
from wavebreak.study.fit.moments import scores as errors_of_targets
from wavebreak.study.job import Job
from wavebreak.study.provenance import describe_plan, new_manifest
from wavebreak.study.summing_up import group_sizes
from wavebreak.study.targets import Observed, read_targets

LEAST_MEMBERS, MEMBERS_FOR_95 = 10, 40
RARE = 100  # Simulated people in a week.


def fit_members(definition: Definition, count: int, until: datetime.date | None, job: Job) -> None:
    given = prepare(definition, None)
    model = prepare(with_members(definition, None), None)
    spec, scores, output = model.spec, checked_scores(model, count), job.output
    resources.runs_that_fit(model)
    last, observed = last_fitted_day(spec, until), read_targets(model, strict=True, smoothed=False)
    if not any(one.target.weight and one.days[0] <= (last - spec.start).days for one in observed):
        raise no_targets(definition, last, any(one.target.weight for one in observed))
    manifest = new_manifest(model, "fit", spec.fit, spec.targets, last, count)
    manifest.runs, manifest.fit = count, {"members": count}
    manifest.outcomes = kinds_of_outcomes([Plan(model.definition).declared(BASELINE)])
    intent = job.intent(definition, manifest)
    output.inspect(intent)
    with job.runner() as runner:
        job.progress.begin(f"Making {manifest.people:,} people")
        manifest.groups = group_sizes(model, runner.population(model))
        simulated, calibration = set_up(model, scores, observed, manifest, last)
        output.begin(intent)
        runs = max(spec.fit.round_runs or count, calibration.least_runs)
        simulate = RoundRuns(simulated, calibration, runner, RoundLog(output.files))
        result = calibration.run(simulate, count, runs, spec.seed)
        members = scores.table(result.members)
        output.write_tables({MEMBERS: members.rename_axis(NUMBER_COLUMN).reset_index()})
        table = {"file": str((output.path / f"{MEMBERS}.csv").absolute())}
        fitted = with_members(_at_medians(model.definition, scores, members), table)
        plan = Plan(fitted)
        plan.add_scenario(BASELINE)
        describe_plan(manifest, plan)
        described = new_manifest(prepare(fitted, None), "fit")
        manifest.model, manifest.tables = described.model, described.tables
        carry_out(plan, manifest, runner, output)
    stored = output.runs(DAILY).read(BASELINE, range(count), manifest.dates)
    as_drawn = Observations(observed, manifest, (last - spec.start).days)
    points = as_drawn.simulated(stored.series)
    tables = {
        "posterior": findings.posterior_table(scores, result, members),
        "noise": findings.noise_table(calibration.observations, result),
        "fan": findings.fan_table(calibration.observations, result, points),
        "fit": errors_of_targets(read_targets(model, strict=False), manifest, stored, last),
    }
    tables["diagnoses"] = findings.diagnoses(result, tables["posterior"], tables["noise"])
    output.write_tables(tables)
    manifest.notices += [Notice(text, "", "fit.members") for text in tables["diagnoses"]["text"]]
    manifest.notices += _rules_applied(given, scores, count, runs)
    manifest.fit = {
        "method": "ensemble",
        "until": until,
        "members": count,
        "rounds": simulate.rounds_done,
        "runs": runs,
        "control_spread": float(result.posterior.spread[-1]),
        "expected": sorted(set(simulated.spec.disease.expected) - set(spec.disease.expected)),
    }
    output.finish(manifest)


def checked_scores(model: BoundModel, members: int) -> Scores:
    if not LEAST_MEMBERS <= members <= limits.RUNS:
        mend = f"Give from {LEAST_MEMBERS} to {limits.RUNS:,}. 100 are usual."
        raise InputError(f"{members:,} members cannot be fitted", mend, "--members")
    scores = Scores(model)
    if not scores.is_fitted[:-1].any():
        mend = "Give a number a prior under [priors], or bounds under [fit.parameters]."
        if model.spec.fixed:
            mend += f" These are held by 'fixed': {', '.join(model.spec.fixed)}."
        raise model.definition.origins.error(("fit",), "the model has nothing to fit", mend)
    return scores


def set_up(
    model: BoundModel,
    scores: Scores,
    unsmoothed: list[Observed],
    sizes: Manifest,
    last: datetime.date,
) -> tuple[Definition, Calibration]:
    """The model that the rounds simulate, which records expected counts of what is rare."""
    definition, spec = model.definition, model.spec
    last_day = (last - spec.start).days
    rare = {
        one.series[0]
        for one in Observations(unsmoothed, sizes, last_day).curves
        if np.median(one.values) * WEEK * one.people / 1e5 < RARE
    }.intersection(can_be_expected(spec))
    if not rare.issubset(spec.disease.expected):
        changes = {"disease.expected": sorted(rare.union(spec.disease.expected))}
        definition = definition.changed(KeySource("fit"), changes)
    observations = Observations(unsmoothed, sizes, last_day, rare)
    if len(observations.days) > limits.FITTED_POINTS:
        raise definition.origins.error(
            ("targets",),
            f"the targets have {len(observations.days):,} weekly points, and a fit of members "
            f"takes {limits.FITTED_POINTS:,}",
            "Take larger groups or fewer dates, or give a target weight = 0.",
        )
    return definition, Calibration(scores, observations, spec.fit.rounds)


def _at_medians(definition: Definition, scores: Scores, members: pd.DataFrame) -> Definition:
    """So that the written numbers, which `fixed` goes back to, are those of a typical member."""
    raw = assigned(definition.raw, ("runs",), len(members))
    for one in scores.unknowns:
        if isinstance(one, Number) and one.prior.fitted:
            for key in one.columns[one.name]:
                raw = assigned(raw, split_key(key), float(members[one.name].median()))
    return replace(definition, raw=raw)


def _rules_applied(given: BoundModel, scores: Scores, members: int, runs: int) -> list[Notice]:
    texts = []
    if runs > (asked := given.spec.fit.round_runs or members):
        texts.append(
            f"{asked:,} runs are too few for the slopes of these parameters, so each round had "
            f"{runs:,}."
        )
    if members < MEMBERS_FOR_95:
        texts.append(
            f"{members} members are too few for 95% intervals, which come out too narrow. Give "
            f"{MEMBERS_FOR_95} or more."
        )
    if lost := [one.name for one in given.uncertain if one.name not in scores.columns]:
        texts.append(
            f"The model's earlier members are replaced. {', '.join(lost)} had no prior and no "
            "bounds, and so stayed as written."
        )
    return [Notice(text, "", "--members") for text in texts]
