"""Checks what the disease and the vaccines say of each other and of the networks."""

from collections.abc import Iterable

from wavebreak.errors import InputError, suggest
from wavebreak.model import outcomes
from wavebreak.model.binding.binder import Binder
from wavebreak.model.expressions.formula import Formula, Role
from wavebreak.model.expressions.nodes import Name
from wavebreak.model.sections.effects import INFECTION, TRANSMISSION, AfterExposure
from wavebreak.model.sections.spec import KeyPath, Spec, find
from wavebreak.notices import Notice, say

WEIGHT = Role("number", 0, 1000)
OF_AN_INFECTION = {"infected", "infectious", "symptomatic", "infectious_day"}
OF_AN_INFECTION |= {"days_since_infection", "days_since_symptom_onset"}


def allow_weights(spec: Spec) -> None:
    """With `r0`, the networks' probabilities are weights, which may be above 1."""
    for network in spec.networks.values() if spec.disease.r0 else ():
        network.infection_probability.role = WEIGHT


def _names_read(formula: Formula) -> set[str]:
    return {node.name for node in formula.node.walk() if isinstance(node, Name)}


def illness_read(binder: Binder, formula: Formula) -> list[str]:
    """The names in it that change in the course of an infection."""
    changing = {*OF_AN_INFECTION, *binder.spec.disease.stages} - binder.residents.levels.keys()
    return sorted(_names_read(formula) & changing)


def check_disease(binder: Binder) -> None:
    _check_networks(binder)
    _check_expected(binder)
    spec = binder.spec
    for name, vaccine in spec.vaccination.vaccines.items():
        path = ("vaccination", "vaccines", name)
        _check_protection(binder, path, vaccine.protection, (INFECTION, TRANSMISSION))
        if (own := vaccine.protection.get(INFECTION)) and "strain" in _names_read(own):
            raise own.error(
                "those who are not yet infected have no strain",
                "Take it out, and give the strain a cross_protection for this vaccine.",
            )
    for place, effect in find(AfterExposure, spec):
        _check_protection(binder, place, effect.protection, (TRANSMISSION,))


def _check_protection(
    binder: Binder, path: KeyPath, protection: Iterable[str], risks: tuple[str, ...]
) -> None:
    disease = binder.spec.disease
    for name in protection:
        with binder.at(*path, "protection", name):
            if name in risks and name in disease.stages:
                raise InputError(f"'{name}' is also the name of a stage", "Rename the stage.")
            if name == INFECTION and name not in risks:
                cause = "after exposure, the infection has happened"
                raise InputError(cause, "Write prevents, beside protection, for the share it ends.")
            if name == (disease.first_stage or next(iter(disease.stages))) or (
                any(name in one.also_starts for one in disease.stages.values())
            ):
                cause = f"no branch decides who enters '{name}'"
                raise InputError(cause, "Name a stage that a branch or a row leads to.")
            if name not in (known := [*risks, *disease.stages, "dead"]):
                raise InputError(f"there is no stage or risk '{name}'", suggest(name, known))


def _check_networks(binder: Binder) -> None:
    has_r0 = binder.spec.disease.r0
    for name, network in binder.spec.networks.items():
        if not has_r0 and "infection_probability" not in network.model_fields_set:
            raise binder.origins.error(
                ("networks", name, "infection_probability"),
                "the key 'infection_probability' is missing",
                "Add it, or give disease.r0.",
            )
        if has_r0 and (read := illness_read(binder, network.infection_probability)):
            raise network.infection_probability.error(
                f"with disease.r0 this is the network's weight, and cannot read '{read[0]}'",
                "Say that with the stages' infectiousness and curve instead.",
            )
        if has_r0 and (read := illness_read(binder, network.meets)):
            text = f"It reads '{read[0]}'. R0 holds for cases who come as the healthy do."
            say(Notice(text, place=f"networks.{name}.meets"))


def _check_expected(binder: Binder) -> None:
    spec = binder.spec
    known = outcomes.of_the_course(spec)
    with binder.at("disease", "expected"):
        for name in spec.disease.expected:
            if name not in known:
                cause = f"'{name}' is not deaths, a stage or its new entries"
                raise InputError(cause, suggest(name, known))
            if (own := outcomes.EXPECTED + name) in (*spec.output.counts, *spec.disease.stages):
                raise InputError(f"'{own}' is a count or a stage of the model", "Rename that one.")
        if spec.disease.expected and not outcomes.can_be_expected(spec):
            say(Notice("Expected counts leave out a lack of beds, and all given after exposure."))
