"""A scenario as the versions of the model that are in force, one after the other."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import fingerprint, of_population
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.origin import KeySource
from wavebreak.model.sections.experiments import BASELINE, Change
from wavebreak.notices import Notice

SAME_IN_ALL_SCENARIOS = {"prices", "runs", "study_people", "targets", "fit", "forecast"}
PlacedChange = tuple[Change, KeySource]
DatedDefinition = tuple[
    datetime.date | None, Definition
]  # From this day on, or from the very beginning.


def source_at(definition: Definition, *path: str) -> KeySource:
    file, place = definition.origins.locate(path)
    return KeySource(file, note=place)


def changes_of(definition: Definition, name: str, within: Sequence[str] = ()) -> list[PlacedChange]:
    scenarios = definition.spec.scenarios
    if name == BASELINE:
        if name in scenarios:
            cause = "the baseline is the model without changes"
            raise definition.origins.error(("scenarios", name), cause, "Rename the scenario.")
        return []
    if name not in scenarios:
        raise InputError(f"there is no scenario '{name}'", suggest(name, [BASELINE, *scenarios]))
    if len(within) > limits.EXTEND_DEPTH:
        raise InputError(
            f"more than {limits.EXTEND_DEPTH} scenarios include each other in a chain",
            "List them side by side in one 'include'.",
        )
    if name in within:
        raise InputError(
            f"scenarios include each other: {' → '.join([*within, name])}", "Break the circle."
        )
    scenario, source = scenarios[name], source_at(definition, "scenarios", name)
    changes = []
    try:
        for other in scenario.include:
            changes += changes_of(definition, other, [*within, name])
            if len(changes) > limits.CHANGES_PER_SCENARIO:
                raise InputError("the scenario includes too many changes", "Include each once.")
    except InputError as error:
        raise definition.origins.placed(("scenarios", name, "include"), error) from None
    return changes + [(one, source) for one in (scenario, *scenario.then) if one.set or one.remove]


def versions(definition: Definition, changes: Iterable[PlacedChange]) -> list[DatedDefinition]:
    spec, unchanged = definition.spec, definition
    by_date: dict[datetime.date | None, Definition] = {None: definition}
    once = {id(change): (change, source) for change, source in changes}.values()
    # Each version is validated anew, so it leaves behind what grows with the number of scenarios.
    touched = set().union(*(_sections(change) for change, _ in once))
    left_behind = {"scenarios", "experiments", "labels"} - touched
    raw = {key: value for key, value in definition.raw.items() if key not in left_behind}
    said = tuple(
        Notice(f"'{key}' is the same in all scenarios, so this is ignored.", at.name, at.note)
        for change, at in once
        for key in sorted(_sections(change) & SAME_IN_ALL_SCENARIOS)
    )
    # It starts with no new parameters, as a scenario may leave any unread.
    definition = Definition(raw, definition.origins, notices=said)
    for change, source in sorted(once, key=lambda one: one[0].start or datetime.date.min):
        date = change.start if change.start and change.start > spec.burn_in_start else None
        if date is None or date <= spec.end:
            definition = by_date[date] = definition.changed(source, change.set, change.remove)
    earlier = (unchanged, by_date[None])
    return [
        (
            date,
            replace(one, before_changes=earlier) if one is not unchanged and _has_r0(one) else one,
        )
        for date, one in by_date.items()
    ]


def _has_r0(definition: Definition) -> bool:
    return isinstance(disease := definition.raw.get("disease"), dict) and "r0" in disease


def _sections(change: Change) -> set[str]:
    return {key.partition(".")[0].strip() for key in (*change.set, *change.remove)}


def check_comparable(base: BoundModel, changed: BoundModel) -> None:
    """Scenarios are compared day by day and run by run."""

    def frame(model: BoundModel) -> dict[str, Any]:
        spec = model.spec
        return {
            "start": spec.start,
            "end": spec.end,
            "seed": spec.seed,
            "population.people": model.residents.simulated,
            "output.by": spec.output.by,
        }

    _refuse_differences(
        frame(base), frame(changed), changed, "in a scenario", "Make a model that extends this one."
    )


def check_can_follow(before: BoundModel, after: BoundModel) -> None:
    """What is laid down before the first day cannot change later."""

    def fixed(model: BoundModel) -> dict[str, Any]:
        spec, earlier = model.spec, before.spec
        vaccines = [(name, one.dose) for name, one in spec.vaccination.vaccines.items()]
        return {
            "population, traits and the make-up of networks": of_population(model),
            "initial": fingerprint(spec.initial),
            "the list of stages": list(spec.disease.stages),
            "the list of strains": list(spec.strains)[: len(earlier.strains)],
            "the list of vaccines": vaccines[: len(earlier.vaccination.vaccines)],
            "the vaccination queue": fingerprint(
                spec.vaccination.priority, spec.vaccination.refusers
            )
            if earlier.vaccination.vaccines
            else None,
            "the regions of a trigger": [
                spec.triggers.get(name, one).by for name, one in earlier.triggers.items()
            ],
            "output.line_list": spec.output.line_list,
            "disease.expected": sorted(spec.disease.expected),
        }

    mend = (
        "Leave out 'start'. To switch a vaccine or a strain off from a date, set its daily_share "
        "or its transmissibility to 0."
    )
    _refuse_differences(fixed(before), fixed(after), after, "on a date", mend)


def _refuse_differences(
    before: dict[str, Any], after: dict[str, Any], model: BoundModel, when: str, mend: str
) -> None:
    for what in before:
        if before[what] != after[what]:
            source = model.definition.origins.layers[-1].source
            raise InputError(f"{what} cannot change {when}", mend, source.name, source.note)
