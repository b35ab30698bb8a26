"""Carries out a run or a study into an output folder, going on where an earlier one stopped."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from wavebreak.engine.series import BatchTable
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.export import export
from wavebreak.population.build import prepare
from wavebreak.results.folder import OutputFolder
from wavebreak.results.layout import DAILY, LINE_LIST, SEARCH
from wavebreak.results.manifest import Manifest
from wavebreak.study import resources
from wavebreak.study.checks import check_prices
from wavebreak.study.experiments import Plan
from wavebreak.study.frontier import Search
from wavebreak.study.job import Job
from wavebreak.study.provenance import describe_plan, new_manifest
from wavebreak.study.resuming import take_over
from wavebreak.study.runner import Runner
from wavebreak.study.summing_up import input_tables, result_tables
from wavebreak.study.targets import read_targets


def run_scenarios(
    definition: Definition,
    command: Literal["run", "study"],
    scenarios: Sequence[str],
    experiments: Sequence[str],
    job: Job,
) -> None:
    job.progress.begin("Checking the model")
    model, plan = prepare(definition, None), Plan(definition)
    resources.runs_that_fit(model)
    for name in scenarios:
        plan.add_scenario(name)
    for name in experiments:
        plan.add_experiment(name)
    check_prices(plan)
    read_targets(model, strict=False)
    manifest = new_manifest(model, command)
    describe_plan(manifest, plan)
    intent, output = job.intent(definition, manifest), job.output
    if earlier := output.inspect(intent):
        take_over(earlier, manifest, plan, output)
        describe_plan(manifest, plan)
    with job.runner() as runner:
        output.begin(intent)
        carry_out(plan, manifest, runner, output)
    output.finish(manifest)


def carry_out(plan: Plan, manifest: Manifest, runner: Runner, output: OutputFolder) -> None:
    store, line_lists = output.runs(DAILY), output.runs(LINE_LIST)
    output.write_model(export(plan.definition).files)
    runner.progress.begin(f"Making {manifest.people:,} people")
    tables = input_tables(plan, manifest, runner)

    def keep(scenario: str, table: BatchTable) -> None:
        if table.line_list is not None:
            line_lists.write_line_lists(scenario, table.runs, table.line_list)
        store.write_batch(scenario, table.runs, table.start, table.series, table.values)

    def is_stored(scenario: str, run: int) -> bool:
        needs_line_list = plan.timelines[scenario][-1].model.spec.output.line_list
        return store.has(scenario, run) and (not needs_line_list or line_lists.has(scenario, run))

    numbers = range(manifest.runs)
    wanted = {
        run: {name: one for name, one in plan.timelines.items() if not is_stored(name, run)}
        for run in numbers
    }
    if done := len(numbers) * len(plan.timelines) - sum(map(len, wanted.values())):
        runner.progress.say(
            f"{done:,} of {len(numbers) * len(plan.timelines):,} runs are already stored."
        )
    runner.run(wanted, keep, "Simulating")
    for name, record in manifest.experiments.items():
        if record.type == "frontier":
            search = Search(name, plan, manifest, runner, output.runs(SEARCH))
            for title, table in search.tables().items():
                tables[title] = pd.concat([tables.get(title), table], ignore_index=True)
    output.write_tables(tables | result_tables(plan, manifest, runner, output, tables))
