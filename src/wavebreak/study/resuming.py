"""Takes the runs that a folder already holds into a new command."""

from wavebreak.errors import InputError
from wavebreak.results.folder import OutputFolder, changed
from wavebreak.results.layout import DAILY, LINE_LIST
from wavebreak.results.manifest import Manifest
from wavebreak.study.experiments import Plan
from wavebreak.study.scenarios import identity


def take_over(earlier: Manifest, manifest: Manifest, plan: Plan, output: OutputFolder) -> None:
    """What the folder holds stays part of the results, so it must still be what the model says."""
    spec, stores = plan.definition.spec, [output.runs(DAILY), output.runs(LINE_LIST)]
    stored = {
        name: runs
        for name in earlier.scenarios
        if (runs := [run for store in stores for run in store.runs_of(name)])
    }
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
            raise changed(output.path, f"the scenario '{name}' as it was before the model changed")
        if name not in plan.timelines:
            plan.add_scenario(name)
        manifest.runs = max(manifest.runs, max(runs) + 1)
    if plan.experiments:
        manifest.command = "study"
