"""Scenarios that are ready to run, and the tree of the histories that they share."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import fingerprint, of_simulation
from wavebreak.model.binding.timeline import (
    PlacedChange,
    changes_of,
    check_can_follow,
    check_comparable,
    versions,
)
from wavebreak.model.expressions.schedule_checks import DAY
from wavebreak.model.loading.definition import Definition
from wavebreak.population.build import prepare


@dataclass(frozen=True, eq=False)
class Version:
    since: datetime.date | None
    model: BoundModel
    fingerprint: str


Timeline = tuple[Version, ...]


def timeline(definition: Definition, changes: Iterable[PlacedChange] = ()) -> Timeline:
    result: list[Version] = []
    for since, changed in versions(definition, changes):
        model = prepare(changed, since)
        if result:
            check_comparable(result[0].model, model)
            check_can_follow(result[-1].model, model)
        elif changed is not definition:
            check_comparable(prepare(definition, None), model)
        version = Version(since, model, _fingerprint(model))
        if not result or version.fingerprint != result[-1].fingerprint:
            result.append(version)
    return tuple(result)


def _fingerprint(model: BoundModel) -> str:
    """The factor that gives `r0` comes from the model before the changes."""
    own = of_simulation(model)
    earlier = {of_simulation(prepare(one, None)): None for one in model.definition.before_changes}
    return fingerprint(own, *earlier) if earlier.keys() - {own} else own


def named_timeline(definition: Definition, name: str) -> Timeline:
    return timeline(definition, changes_of(definition, name))


def identity(versions: Timeline) -> str:
    return fingerprint([(version.since, version.fingerprint) for version in versions])


@dataclass(eq=False)
class Stretch:
    """Days that several scenarios have in common, or the last days of one."""

    legs: list[tuple[Version, datetime.date]]  # Each version, and its last day here.
    days: int
    branches: list["Stretch"] = field(default_factory=list)
    scenarios: list[str] = field(default_factory=list)  # Those that end here. They are equal.


def share_histories(timelines: Mapping[str, Timeline]) -> list[Stretch]:
    if not timelines:
        return []
    spec = next(iter(timelines.values()))[0].model.spec
    roots: list[Stretch] = []
    # Where stretches go, their first day, and each timeline from the version then in force.
    waiting = [(roots, spec.burn_in_start, dict(timelines))]
    while waiting:
        siblings, first, lines = waiting.pop()
        for group in _alike(lines):
            stretch, fork, rest = _until_they_part(group, first, spec.end)
            siblings.append(stretch)
            if rest:
                waiting.append((stretch.branches, fork, rest))
    return roots


def _alike(timelines: Mapping[str, Timeline]) -> list[dict[str, Timeline]]:
    groups: defaultdict[str, dict[str, Timeline]] = defaultdict(dict)
    for name, line in timelines.items():
        groups[line[0].fingerprint][name] = line
    return list(groups.values())


def _until_they_part(
    group: dict[str, Timeline], first: datetime.date, end: datetime.date
) -> tuple[Stretch, datetime.date, dict[str, Timeline]]:
    """The common stretch, the day after it, and what is left of each timeline."""
    legs = []
    while True:
        fork = min(
            (line[1].since or first for line in group.values() if len(line) > 1), default=end + DAY
        )
        legs.append((next(iter(group.values()))[0], fork - DAY))
        if fork > end:
            return Stretch(legs, (fork - first).days, scenarios=list(group)), fork, {}
        group = {
            name: line[1:] if len(line) > 1 and line[1].since == fork else line
            for name, line in group.items()
        }
        if len(_alike(group)) > 1:
            return Stretch(legs, (fork - first).days), fork, group
