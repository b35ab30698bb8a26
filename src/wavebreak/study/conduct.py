"""Carries out a run or a study into an output folder, going on where an earlier one stopped."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pandas as pd

from wavebreak._version import __version__
from wavebreak.engine.series import RunTable
from wavebreak.errors import InputError, suggest
from wavebreak.model.bound import BoundModel
from wavebreak.model.definition import Definition
from wavebreak.model.export import export
from wavebreak.model.fingerprint import fingerprint, of_simulation
from wavebreak.population.build import prepare
from wavebreak.results import folder as folders
from wavebreak.results.files import write_bytes, write_csv
from wavebreak.results.manifest import Manifest, versions
from wavebreak.results.store import RunStore
from wavebreak.study import resources
from wavebreak.study.experiments import Plan, outcomes_of
from wavebreak.study.frontier import Search
from wavebreak.study.progress import Progress
from wavebreak.study.runner import Runner
from wavebreak.study.scenarios import identity
from wavebreak.study.summing_up import input_tables, result_tables
from wavebreak.study.targets import read_targets


@dataclass(frozen=True)
class Job:
    """Where and how to work. None of it changes a result."""

    folder: Path
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: Progress = field(default_factory=Progress)

    def runner(self) -> Runner:
        return Runner(
            self.folder / folders.SHARED_POPULATION, self.workers, self.scheduler, self.progress
        )


def new_manifest(
    model: BoundModel, command: Literal["run", "study", "fit"], *identifying: object
) -> Manifest:
    spec, exported = model.spec, export(model.definition)
    return Manifest(
        command=command,
        title=spec.title,
        description=spec.description,
        people=model.residents.simulated,
        represents=model.residents.real,
        runs=spec.runs,
        seed=spec.seed,
        start=spec.start,
        end=spec.end,
        versions=versions(),
        fingerprint=fingerprint(of_simulation(model), __version__, identifying),
        labels=spec.labels,
        prices=spec.prices,
        currency=spec.currency,
        model=exported.raw,
        tables=exported.checksums,
    )


def check_prices(plan: Plan) -> None:
    spec = plan.definition.spec
    counts = [
        name for name, kind in outcomes_of(plan.timelines.values()).items() if kind != "ratio"
    ]
    for item in spec.prices.keys() - set(counts):
        elsewhere = outcomes_of(map(plan.declared, ["baseline", *spec.scenarios]))
        if elsewhere.get(item, "ratio") == "ratio":
            raise plan.definition.origins.error(
                ("prices", item),
                f"'{item}' is no outcome that counts anything",
                suggest(item, counts),
            )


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
        _take_over(earlier, manifest, plan, job.folder)
    with job.runner() as runner:
        describe_plan(manifest, plan)
        folders.begin(job.folder, manifest, overwrite=job.overwrite)
        carry_out(plan, manifest, runner, job.folder)
    manifest.complete = True
    manifest.write(job.folder)


def _take_over(earlier: Manifest, manifest: Manifest, plan: Plan, folder: Path) -> None:
    """What the folder holds stays part of the results, so it must still be what the model says."""
    spec, store = plan.definition.spec, RunStore(folder / "daily")
    stored = {name: runs for name in earlier.scenarios if (runs := store.runs_of(name))}
    for name, record in earlier.experiments.items():
        if name in spec.experiments and (
            earlier.complete or (stored.keys() & set(record.scenarios)) - plan.timelines.keys()
        ):
            plan.add_experiment(name)
    for name, runs in stored.items():
        try:
            is_same = (
                identity(plan.timelines.get(name) or plan.declared(name)) == earlier.scenarios[name]
            )
        except InputError:
            is_same = False
        if not is_same:
            raise folders.changed(
                folder, f"the scenario '{name}' as it was before the model changed"
            )
        if name not in plan.timelines:
            plan.add_scenario(name)
        manifest.runs = max(manifest.runs, runs[-1] + 1)
    if plan.experiments:
        manifest.command = "study"


def describe_plan(manifest: Manifest, plan: Plan) -> None:
    names = sorted(plan.timelines, key=lambda name: name != "baseline")
    manifest.scenarios = {name: identity(plan.timelines[name]) for name in names}
    manifest.experiments = plan.experiments
    manifest.outcomes = outcomes_of([plan.declared("baseline"), *plan.timelines.values()])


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
