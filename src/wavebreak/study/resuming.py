"""Takes the runs that a folder already holds into a new command."""

from pathlib import Path

from wavebreak.errors import InputError
from wavebreak.results import folder as folders
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore
from wavebreak.study.experiments import Plan
from wavebreak.study.scenarios import identity


def take_over(earlier: Manifest, manifest: Manifest, plan: Plan, folder: Path) -> None:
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
