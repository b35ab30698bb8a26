"""Carries out a run or a study into an output folder, going on where an earlier one stopped."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from wavebreak.engine.series import RunTable
from wavebreak.model.definition import Definition
from wavebreak.model.export import export
from wavebreak.population.build import prepare
from wavebreak.results import folder as folders
from wavebreak.results.files import write_bytes, write_csv
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore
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
    if earlier := folders.earlier_results(
        job.folder, manifest.fingerprint, overwrite=job.overwrite
    ):
        take_over(earlier, manifest, plan, job.folder)
    with job.runner() as runner:
        describe_plan(manifest, plan)
        folders.begin(job.folder, manifest, overwrite=job.overwrite)
        carry_out(plan, manifest, runner, job.folder)
    manifest.complete = True
    manifest.write(job.folder)


def carry_out(plan: Plan, manifest: Manifest, runner: Runner, folder: Path) -> None:
    store = RunStore(folder / "daily")
    for name, content in export(plan.definition).files.items():
        write_bytes(folder / "model" / name, content)
    runner.progress.begin(f"Making {manifest.people:,} people")
    tables = input_tables(plan, manifest, runner)

    def keep(scenario: str, run: int, table: RunTable) -> None:
        if table.line_list is not None:
            RunStore(folder / "line_list").write_frame(scenario, run, table.line_list)
        store.write(scenario, run, table)

    numbers = range(manifest.runs)
    wanted = {
        run: {name: one for name, one in plan.timelines.items() if not store.has(name, run)}
        for run in numbers
    }
    if done := len(numbers) * len(plan.timelines) - sum(map(len, wanted.values())):
        runner.progress.say(
            f"{done:,} of {len(numbers) * len(plan.timelines):,} runs are already stored."
        )
    runner.run(wanted, keep, "Simulating")
    for name, record in manifest.experiments.items():
        if record.type == "frontier":
            for title, table in Search(name, plan, manifest, runner, folder).tables().items():
                tables[title] = pd.concat([tables.get(title), table], ignore_index=True)
    tables |= result_tables(plan, manifest, store, runner.progress)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
