"""The tables of an output folder: what went into the runs, and what came out."""

from collections.abc import Mapping
from typing import cast

import pandas as pd

from wavebreak.engine.series import BatchTable
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import of_population
from wavebreak.population.build import prepare
from wavebreak.population.population import Population
from wavebreak.results.batches import in_batches
from wavebreak.results.folder import OutputFolder
from wavebreak.results.layout import DAILY, REPEATS
from wavebreak.results.manifest import Manifest
from wavebreak.results.repeats import repeats_needed
from wavebreak.results.store import RunStore
from wavebreak.results.summary import Summary, is_broken_down
from wavebreak.study import effects, inputs, outbreaks, probabilities, totals
from wavebreak.study.beds import beds_of
from wavebreak.study.doubt import Doubt
from wavebreak.study.doubt_sources import Sources
from wavebreak.study.experiments import Plan
from wavebreak.study.gathered_notices import gather, of_shortfall, shortfalls_of
from wavebreak.study.members import member_tables
from wavebreak.study.runner import Runner
from wavebreak.study.scenario_runs import ScenarioRuns, totalled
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
    """Before the runs. The manifest gets the members, the sizes of the groups, and notices."""
    model = prepare(plan.definition, None)
    tables = member_tables(model, manifest)
    manifest.repeats = repeats_needed(manifest)
    _count_groups(plan, manifest, runner)
    population = runner.population(model)
    manifest.notices = list(dict.fromkeys([*gather(plan, runner.population), *manifest.notices]))
    tables |= {f"inputs/{name}": table for name, table in inputs.tables(model, population).items()}
    if observed := read_targets(model, strict=False):
        tables["inputs/observed"] = observed_table(observed, manifest)
        unsmoothed = read_targets(model, strict=False, smoothed=False)
        tables["inputs/observed_periods"] = periods_table(unsmoothed, manifest)
    return tables


def result_tables(
    plan: Plan,
    manifest: Manifest,
    runner: Runner,
    output: OutputFolder,
    earlier: Mapping[str, pd.DataFrame],
) -> dict[str, pd.DataFrame]:
    """After the runs. The manifest gets notices of what they had to drop."""
    store, repeats = output.runs(DAILY), output.runs(REPEATS)
    _repeat(plan, manifest, runner, repeats)
    runner.progress.begin("Summing up", len(manifest.scenarios))
    is_full = plan.definition.spec.output.full_summary
    fitting = max(MOST_SUMMARY_ROWS // (len(manifest.outcomes) * len(manifest.dates)), 1)
    outcomes = [*totalled(manifest), *shortfalls_of(manifest)]
    beds = beds_of(manifest, earlier.get("inputs/schedules"))
    scenarios = {name: ScenarioRuns(manifest, outcomes, beds) for name in manifest.scenarios}
    summaries = []
    for position, (name, own) in enumerate(scenarios.items()):
        is_written = is_full or position < fitting
        summary = Summary(manifest, name, by_group=is_full and is_broken_down(manifest, name))
        for runs in in_batches(store, manifest, name, repeats):
            own.add(runs)
            if is_written:
                summary.add(runs)
        summaries += [summary.table()] if is_written else []
        runner.progress.advance()
    doubt, sources = Doubt.of(manifest), Sources.of(manifest, prepare(plan.definition, None))
    for outcome in shortfalls_of(manifest):
        means = {name: doubt.mean(own.total(outcome)) for name, own in scenarios.items()}
        manifest.notices += of_shortfall(manifest, outcome, means)
    rows = effects.rows_by_table(manifest, store, repeats, sources)
    for table, found in totals.rows_by_table(manifest, scenarios, sources).items():
        rows[table] = rows.get(table, []) + found
    if "doubt_sources" in earlier:  # Those of frontiers.
        rows["doubt_sources"] += cast(
            list[effects.Row], earlier["doubt_sources"].to_dict("records")
        )
    return {
        "summary": pd.concat(summaries, ignore_index=True),
        **_as_tables(rows, manifest),
        **outbreaks.tables(manifest, scenarios),
    }


def _as_tables(
    rows: Mapping[str, list[effects.Row]], manifest: Manifest
) -> dict[str, pd.DataFrame]:
    columns = {
        "effects": effects.EFFECT_COLUMNS + ["low_50", "high_50"] * bool(manifest.members),
        "shapley": effects.SHAPLEY_COLUMNS,
        "probabilities": probabilities.COLUMNS,
    }
    return {
        table: pd.DataFrame(found, columns=columns.get(table))
        for table, found in rows.items()
        if found or table in ("effects", "shapley")
    }


def _repeat(plan: Plan, manifest: Manifest, runner: Runner, store: RunStore) -> None:
    """Runs members again that have had only one run. They are stored by what the scenario says."""

    def keep(key: str, table: BatchTable) -> None:
        store.write_batch(key, table.runs, table.start, table.series, table.values)

    timelines = {manifest.scenarios[name]: one for name, one in plan.timelines.items()}
    numbers = range(max(manifest.members, manifest.runs), manifest.members + manifest.repeats)
    wanted = {
        run: {key: one for key, one in timelines.items() if not store.has(key, run)}
        for run in numbers
    }
    runner.run(wanted, keep, "Repeating runs, to tell chance from doubt")
