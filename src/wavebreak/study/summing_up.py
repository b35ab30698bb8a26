"""The tables of an output folder: what went into the runs, and what came out."""

import numpy as np
import pandas as pd

from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import of_population
from wavebreak.population.build import prepare
from wavebreak.population.population import Population
from wavebreak.results.batches import in_batches
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore
from wavebreak.results.summary import Summary, is_broken_down
from wavebreak.study import effects, inputs
from wavebreak.study.experiments import Plan
from wavebreak.study.gathered_notices import gather, of_shortfall, shortfalls_of
from wavebreak.study.progress import Progress
from wavebreak.study.runner import Runner
from wavebreak.study.targets import observed_table, periods_table, read_targets

MOST_SUMMARY_ROWS = 20_000  # Unless all are asked for. The first scenario is always written.


def group_sizes(model: BoundModel, population: Population) -> dict[str, dict[str, int]]:
    return {
        trait: dict(
            zip(
                model.binder.labels(trait),
                population.levels(trait).sizes[0].tolist(),
                strict=True,
            )
        )
        for trait in model.spec.output.by
    }


def _count_groups(plan: Plan, manifest: Manifest, runner: Runner) -> None:
    """The baseline comes last, as the runner keeps one population."""
    baseline = prepare(plan.definition, None)
    models = {name: versions[0].model for name, versions in plan.timelines.items()}
    keys = {name: of_population(model) for name, model in models.items()}
    others = {keys[name]: models[name] for name in models if baseline.spec.output.by}
    others.pop(of_population(baseline), None)
    sizes = {key: group_sizes(model, runner.population(model)) for key, model in others.items()}
    manifest.groups = group_sizes(baseline, runner.population(baseline))
    manifest.scenario_groups = {
        name: sizes[key]
        for name, key in keys.items()
        if sizes.get(key, manifest.groups) != manifest.groups
    }


def input_tables(plan: Plan, manifest: Manifest, runner: Runner) -> dict[str, pd.DataFrame]:
    """Before the runs. The manifest gets the sizes of the groups, and the notices."""
    model = prepare(plan.definition, None)
    _count_groups(plan, manifest, runner)
    population = runner.population(model)
    manifest.notices = list(dict.fromkeys([*gather(plan, runner.population), *manifest.notices]))
    tables = {f"inputs/{name}": table for name, table in inputs.tables(model, population).items()}
    if observed := read_targets(model, strict=False):
        tables["inputs/observed"] = observed_table(observed, manifest)
        unsmoothed = read_targets(model, strict=False, smoothed=False)
        tables["inputs/observed_periods"] = periods_table(unsmoothed, manifest)
    return tables


def result_tables(
    plan: Plan, manifest: Manifest, store: RunStore, progress: Progress
) -> dict[str, pd.DataFrame]:
    """After the runs. The manifest gets notices of what they had to drop."""
    progress.begin("Summing up", len(manifest.scenarios))
    is_full = plan.definition.spec.output.full_summary
    fitting = max(MOST_SUMMARY_ROWS // (len(manifest.outcomes) * len(manifest.dates)), 1)
    dropped = {one: dict.fromkeys(manifest.scenarios, 0.0) for one in shortfalls_of(manifest)}
    summaries = []
    for position, name in enumerate(manifest.scenarios):
        is_written = is_full or position < fitting
        summary = Summary(manifest, name, by_group=is_full and is_broken_down(manifest, name))
        for runs in in_batches(store, manifest, name) if is_written or dropped else ():
            if is_written:
                summary.add(runs)
            for outcome, totals in dropped.items():
                totals[name] += np.sum(runs.series.get((outcome, "all", "all"), 0)) / manifest.runs
        summaries += [summary.table()] if is_written else []
        progress.advance()
    for outcome, totals in dropped.items():
        manifest.notices += of_shortfall(manifest, outcome, totals)
    return {"summary": pd.concat(summaries, ignore_index=True), **effects.tables(manifest, store)}
