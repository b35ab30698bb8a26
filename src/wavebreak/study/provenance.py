"""Records in the manifest what is run, and from what."""

from wavebreak._version import __version__
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import fingerprint, of_simulation
from wavebreak.model.loading.export import export
from wavebreak.results.manifest import Command, Manifest, versions
from wavebreak.study.experiments import Plan, kinds_of_outcomes
from wavebreak.study.scenarios import identity


def new_manifest(model: BoundModel, command: Command, *identifying: object) -> Manifest:
    spec, exported = model.spec, export(model.definition)
    return Manifest(
        command=command,
        title=spec.title,
        description=spec.description,
        people=model.residents.simulated,
        represents=model.residents.real,
        runs=spec.runs,
        seed=spec.seed,
        own_populations=model.has_own_populations,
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


def describe_plan(manifest: Manifest, plan: Plan) -> None:
    names = sorted(plan.timelines, key=lambda name: name != "baseline")
    manifest.scenarios = {name: identity(plan.timelines[name]) for name in names}
    manifest.experiments = plan.experiments
    manifest.outcomes = kinds_of_outcomes([plan.declared("baseline"), *plan.timelines.values()])
