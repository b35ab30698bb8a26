"""Checks all of a model, and says in a few lines what was understood."""

from collections.abc import Iterable

import numpy as np

from wavebreak.engine.disease_figures import as_lines, disease_figures
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.loading.definition import Definition
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.population.build import prepare
from wavebreak.study import resources
from wavebreak.study.batching import Populations
from wavebreak.study.checks import check_prices
from wavebreak.study.experiments import Plan
from wavebreak.study.fit.parameters import FreeParameters
from wavebreak.study.gathered_notices import gather, merged
from wavebreak.study.targets import read_targets


def overview(definition: Definition) -> str:
    model, plan = prepare(definition, None), Plan(definition)
    spec = model.spec
    for name in (BASELINE, *spec.scenarios):
        plan.add_scenario(name)
    for name in spec.experiments:
        plan.add_experiment(name)
    check_prices(plan)
    observed = read_targets(model, strict=False)
    free = FreeParameters(definition)
    points = {
        name: sum(len(one.days) for one in observed if one.name == name) for name in spec.targets
    }
    idle = [
        name
        for name in spec.scenarios
        if len(line := plan.declared(name)) == 1
        and line[0].fingerprint == plan.declared(BASELINE)[0].fingerprint
    ]
    lines: dict[str, Iterable[str]] = {
        "Period": [f"{spec.start} to {spec.end} ({spec.days:,} days)"],
        "People": [
            f"{model.residents.simulated:,} simulated, for {model.residents.real:,.0f} real",
            *([f"{spec.study_people:,} simulated in a study"] if spec.study_people else []),
        ],
        "Members": _members(model),
        "Traits": dict.fromkeys(
            [*model.residents.levels, *spec.population.institution_traits, *spec.traits]
        ),
        "Networks": [_network(model, name) for name in spec.networks],
        "Stages": spec.disease.stages,
        "Strains": spec.strains,
        "Events": spec.events,
        "Policies": spec.policies,
        "Triggers": spec.triggers,
        "Reactions": spec.reactions,
        "Tracing": spec.tracing,
        "Rapid tests": spec.rapid_tests.channels if spec.rapid_tests else (),
        "Vaccines": spec.vaccination.vaccines,
        "Outcomes by": spec.output.by,
        "Scenarios": [
            f"{name} (changes nothing in the period)" if name in idle else name
            for name in spec.scenarios
        ],
        "Experiments": [f"{name} ({one.type})" for name, one in spec.experiments.items()],
        "Targets": [f"{name} ({count:,} points)" for name, count in points.items()],
        "Free": [f"{name} (from {value:g})" for name, value in free.start.items()],
    }
    shown = [f"{title:<12} {', '.join(items)}" for title, items in lines.items() if items]
    resources.runs_that_fit(model, summed_up=False)
    people_of = Populations().first
    said = gather(plan, people_of, will_run=False)
    if figures := as_lines(disease_figures(model, people_of(model))):
        shown += ["", "The disease:", *(f"  - {one}" for one in figures)]
    for heading, kind in (("Understood", "understood"), ("Notices", "warning")):
        if found := merged(said, kind):
            shown += ["", f"{heading}:", *(f"  - {one}" for one in found)]
    return "\n".join([spec.title or "The model", *shown])


def _members(model: BoundModel) -> list[str]:
    """A family is named once, however many levels or steps it has."""
    lines = []
    for origin, told in (("table", "{:,} from a table"), ("prior", "drawn from the priors")):
        if columns := [one for one in model.uncertain if one.origin == origin]:
            names = dict.fromkeys(
                f"{one.unknown.name} ({len(one.unknown.columns):,} factors)"
                if one.unknown and one.unknown.prior.is_family
                else one.name
                for one in columns
            )
            lines.append(f"{told.format(len(columns[0].values))}: {', '.join(names)}")
    return ["; ".join(lines)] if lines else []


def _network(model: BoundModel, name: str) -> str:
    network = model.spec.networks[name]
    if name in model.contacts:
        shares = model.contacts[name]
        return f"{name} ({network.type}, {shares @ np.arange(len(shares)):.2g} contacts)"
    return f"{name} (groups of {network.size:g})" if network.size else f"{name} ({network.type})"
