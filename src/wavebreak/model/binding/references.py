"""Checks that names are distinct, and that what one section says of another is there."""

import difflib
from typing import Any

from wavebreak.errors import InputError, suggest
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.course import ENDINGS
from wavebreak.model.binding.disease_checks import check_disease
from wavebreak.model.expressions import vocabulary
from wavebreak.model.expressions.nodes import Constant, Daily, Incidence, Name, Node, PythonFunction
from wavebreak.model.outcomes import reserved_outcomes
from wavebreak.model.sections.spec import KeyPath

NEARLY_THE_SAME = 0.8


def check_names_are_distinct(binder: Binder) -> None:
    spec = binder.spec
    taken = dict.fromkeys(vocabulary.RESERVED, "a built-in name")
    taken |= dict.fromkeys(binder.residents.levels, "a trait of the population")
    for trait, name in spec.population.institution_traits.items():
        if trait in vocabulary.RESERVED:
            path = ("population", "institutions", name)
            raise binder.origins.error(path, f"'{trait}' is a built-in name", "Rename it.")
        taken[trait] = f"a trait of the institution '{name}'"
    for name, stage in spec.disease.stages.items():
        if {"infectious": stage.infectiousness.written, "symptomatic": stage.symptoms}.get(name):
            del taken[name]
        if name in ENDINGS:
            taken[name] = "a way for a stage to end"
    sections: dict[KeyPath, Any] = {
        ("disease", "stages"): spec.disease.stages,
        ("traits",): spec.traits,
        ("parameters",): spec.parameters,
        ("triggers",): spec.triggers,
    }
    for section, names in sections.items():
        for name in names:
            if name in taken:
                raise binder.origins.error(
                    (*section, name), f"'{name}' is {taken[name]}", "Rename it."
                )
            taken[name] = f"already in [{'.'.join(section)}]"
    for name in spec.output.counts.keys() & reserved_outcomes(spec).keys():
        raise binder.origins.error(("output", "counts", name), "this outcome exists", "Rename it.")
    for name in spec.events.keys() & spec.networks.keys():
        raise binder.origins.error(("events", name), "a network has this name", "Rename it.")


def check_references(binder: Binder) -> None:
    spec = binder.spec
    channels = spec.rapid_tests.channels if spec.rapid_tests else {}
    for name, policy in spec.policies.items():
        with binder.at("policies", name, "networks"):
            binder.networks(policy.networks)
    for name, reaction in spec.reactions.items():
        with binder.at("reactions", name):
            binder.networks(tuple(reaction.share_in))
            _check_compliance(binder, reaction.compliance)
    for name, channel in channels.items():
        with binder.at("rapid_tests", "channels", name):
            _check_compliance(binder, channel.compliance)
    for name, tracing in spec.tracing.items():
        with binder.at("tracing", name, "reach"):
            binder.networks(tuple(tracing.reach))
    for name, trigger in spec.triggers.items():
        with binder.at("triggers", name):
            if trigger.by:
                binder.levels(trigger.by)
            for formula in filter(None, (trigger.on, trigger.off)):
                _check_reads_only(binder, formula.node, trigger.by)
    strains: dict[KeyPath, str | None]
    strains = {("events", name, "strain"): event.strain for name, event in spec.events.items()}
    strains |= {("initial", "strains", name): name for name in spec.initial.strains}
    strains |= {
        ("initial", "infected_before", name, "strain"): group.strain
        for name, group in spec.initial.infected_before.items()
    }
    _check_sources_of_immunity(binder)
    check_disease(binder)
    for path, strain in strains.items():
        if strain is not None and strain not in spec.strains:
            raise binder.origins.error(
                path, f"there is no strain '{strain}'", suggest(strain, spec.strains)
            )
    with binder.at("output", "by"):
        for trait in spec.output.by:
            binder.levels(trait)


def _check_sources_of_immunity(binder: Binder) -> None:
    spec, vaccines = binder.spec, binder.spec.vaccination.vaccines
    for name, group in spec.initial.vaccinated_before.items():
        with binder.at("initial", "vaccinated_before", name, "vaccine"):
            if group.vaccine not in vaccines:
                cause = f"there is no vaccine '{group.vaccine}'"
                raise InputError(cause, suggest(group.vaccine, vaccines))
    for name, strain in spec.strains.items():
        for source in strain.cross_protection:
            with binder.at("strains", name, "cross_protection", source):
                if source in spec.strains and source in vaccines:
                    raise InputError(f"'{source}' is a strain and a vaccine", "Rename one of them.")
                if source not in spec.strains and source not in vaccines:
                    cause = f"there is no strain or vaccine '{source}'"
                    raise InputError(cause, suggest(source, [*spec.strains, *vaccines]))


def _check_compliance(binder: Binder, trait: str) -> None:
    typed = binder.trait(trait)
    levels = typed.levels
    if typed.kind != "number" or (levels is not None and (levels[0] < 0 or levels[-1] > 1)):
        raise InputError(
            f"the trait '{trait}' is no number between 0 and 1",
            'Name one that is made with { draw = "uniform" }.',
        )


def _check_reads_only(binder: Binder, tree: Node, by: str | None) -> None:
    """A trigger is on or off for a whole region, so it may read nothing finer."""
    shared = {*vocabulary.CALENDAR, by}
    shared |= {name for name, other in binder.spec.triggers.items() if other.by in (None, by)}
    for node in tree.walk():
        read = node.name if isinstance(node, Name) else getattr(node, "trait", None)
        is_leaf = not any(node.children())
        known_leaf = isinstance(node, Name | Constant | Daily | Incidence | PythonFunction)
        if (read is not None and read not in shared) or (is_leaf and not known_leaf):
            raise InputError(
                f"a trigger switches for a whole {by or 'population'}, but this reads "
                f"{read or 'single people'}",
                "Let it read the calendar, schedules, and incidence() of the trait in 'by'.",
            )


def check_for_misspelling(binder: Binder, new_parameters: frozenset[str]) -> None:
    """Setting a misspelt parameter makes a new one, and would otherwise silently change nothing."""
    older = binder.spec.parameters.keys() - new_parameters
    for name in sorted((new_parameters & binder.spec.parameters.keys()) - binder.parameters_read):
        if difflib.get_close_matches(name, older, cutoff=NEARLY_THE_SAME):
            cause = f"the parameter '{name}' is new, and nothing reads it"
            raise binder.origins.error(("parameters", name), cause, suggest(name, older))
