"""The tables of an output folder: what went into the runs, and what came out."""

import pandas as pd

from wavebreak.model.bound import BoundModel
from wavebreak.population.build import prepare
from wavebreak.population.population import Population
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import Runs, RunStore
from wavebreak.results.summary import summarise
from wavebreak.selection.levels import levels_of
from wavebreak.study import effects, inputs
from wavebreak.study.experiments import Plan
from wavebreak.study.progress import Progress
from wavebreak.study.runner import Runner
from wavebreak.study.targets import observed_table, read_targets

# With more scenarios, the summary breaks down the first alone, and stays a size that opens.
SCENARIOS_SUMMARISED_BY_GROUP = 4


def group_sizes(model: BoundModel, population: Population) -> dict[str, dict[str, int]]:
    return {
        trait: dict(
            zip(
                model.binder.labels(trait),
                levels_of(population.trait(trait)).sizes.tolist(),
                strict=True,
            )
        )
        for trait in model.spec.output.by
    }


def input_tables(plan: Plan, manifest: Manifest, runner: Runner) -> dict[str, pd.DataFrame]:
    """Before the runs. The manifest gets the sizes of the groups."""
    model = prepare(plan.definition, None)
    population = runner.population(model)
    manifest.groups = group_sizes(model, population)
    tables = {f"inputs/{name}": table for name, table in inputs.tables(model, population).items()}
    if observed := read_targets(model, strict=False):
        tables["inputs/observed"] = observed_table(observed, manifest)
    return tables


def result_tables(
    plan: Plan, manifest: Manifest, store: RunStore, progress: Progress
) -> dict[str, pd.DataFrame]:
    progress.begin("Summing up", len(manifest.scenarios))
    summaries, compared = [], {}
    for position, name in enumerate(manifest.scenarios):
        runs = store.read(name, range(manifest.runs), manifest.dates)
        by_group = position == 0 or len(manifest.scenarios) <= SCENARIOS_SUMMARISED_BY_GROUP
        summaries.append(summarise(manifest, name, runs, by_group=by_group))
        compared[name] = Runs(
            runs.dates,
            {key: one for key, one in runs.series.items() if effects.is_compared(key, manifest)},
        )
        progress.advance()
    return {
        "summary": pd.concat(summaries, ignore_index=True),
        **effects.tables(manifest, compared),
    }
