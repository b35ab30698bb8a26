"""Works out which scenarios a model's experiments need."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.binding.timeline import changes_of, source_at
from wavebreak.model.loading.definition import Definition
from wavebreak.model.outcomes import Kind, outcome_kinds
from wavebreak.model.sections.experiments import BASELINE, Change, Experiment
from wavebreak.results.manifest import ExperimentRecord
from wavebreak.study.scenarios import Timeline, identity, named_timeline, timeline


class Plan:
    """The scenarios to run, by name. One that is met twice keeps its first name."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.timelines: dict[str, Timeline] = {}
        self.experiments: dict[str, ExperimentRecord] = {}
        self._declared: dict[str, Timeline] = {}

    def declared(self, name: str) -> Timeline:
        if name not in self._declared:
            self._declared[name] = named_timeline(self.definition, name)
        return self._declared[name]

    def add_scenario(self, name: str) -> str:
        self.timelines[name] = self.declared(name)
        return name

    def add_experiment(self, name: str) -> None:
        spec = self.definition.spec
        if name not in spec.experiments:
            raise InputError(f"there is no experiment '{name}'", suggest(name, spec.experiments))
        try:
            self.experiments[name] = self._record(name, spec.experiments[name])
        except InputError as error:
            raise self.definition.origins.placed(("experiments", name), error) from None

    def _record(self, name: str, experiment: Experiment) -> ExperimentRecord:
        spec = self.definition.spec
        start, end = (
            max(experiment.start or spec.start, spec.start),
            min(experiment.end or spec.end, spec.end),
        )
        if start > end:
            raise InputError(
                f"its window lies outside {spec.start} to {spec.end}", "Move its start or end."
            )
        versus = self.add_scenario(experiment.versus)
        counts = [
            one
            for one, kind in kinds_of_outcomes(self.timelines.values()).items()
            if kind != "ratio"
        ]
        if experiment.outcome not in counts:
            raise InputError(
                f"'{experiment.outcome}' is no outcome that counts people",
                suggest(experiment.outcome, counts),
            )
        settings: list[dict[str, Any]] = []
        scenarios = [self.add_scenario(one) for one in experiment.scenarios]
        if experiment.type == "shapley":
            scenarios = [
                self._without(experiment, off) for off in range(2 ** len(experiment.factors))
            ]
        elif experiment.type == "sweep":
            settings = grid(experiment)
            scenarios = [self._add(describe(one), self.with_levers(name, one)) for one in settings]
        elif experiment.type == "frontier":
            if not spec.prices:
                item = next(one for one in ("rapid_tests", "doses", "pcr_tests") if one in counts)
                raise InputError("a frontier needs costs", f"Add [prices], such as {item} = 1.")
            for end_of_range in (0, -1):
                self.with_levers(
                    name,
                    {key: one.settings[end_of_range] for key, one in experiment.levers.items()},
                )
        return ExperimentRecord(
            type=experiment.type,
            start=start,
            end=end,
            outcome=experiment.outcome,
            versus=versus,
            scenarios=scenarios,
            factors=list(experiment.factors),
            settings=settings,
        )

    def _without(self, experiment: Experiment, off: int) -> str:
        names = [name for bit, name in enumerate(experiment.factors.values()) if off >> bit & 1]
        names = [experiment.versus, *names] if experiment.versus != BASELINE or not off else names
        if len(names) == 1:
            return self.add_scenario(names[0])
        changes = [change for name in names for change in changes_of(self.definition, name)]
        combined = timeline(self.definition, changes)
        for name, scenario in self.definition.spec.scenarios.items():
            if scenario.include and identity(self.declared(name)) == identity(combined):
                return self.add_scenario(name)
        return self._add(" + ".join(names), combined)

    def _add(self, name: str, versions: Timeline) -> str:
        while name in self.definition.spec.scenarios or identity(
            self.timelines.get(name, versions)
        ) != identity(versions):
            name += "'"
        self.timelines[name] = versions
        return name

    def with_levers(self, name: str, setting: Mapping[str, Any]) -> Timeline:
        experiment = self.definition.spec.experiments[name]
        values = {
            key: value for lever, value in setting.items() for key in experiment.levers[lever].key
        }
        change = (
            Change(start=experiment.start, set=values),
            source_at(self.definition, "experiments", name),
        )
        return timeline(self.definition, [*changes_of(self.definition, experiment.versus), change])


def grid(experiment: Experiment) -> list[dict[str, Any]]:
    points = itertools.product(*(lever.settings for lever in experiment.levers.values()))
    settings = list(itertools.islice(points, limits.SCENARIOS_PER_EXPERIMENT + 1))
    if len(settings) > limits.SCENARIOS_PER_EXPERIMENT:
        raise InputError(
            f"the levers make over {limits.SCENARIOS_PER_EXPERIMENT:,} scenarios",
            "Give fewer values.",
        )
    return [dict(zip(experiment.levers, point, strict=True)) for point in settings]


def describe(setting: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{lever} = {value:g}" if isinstance(value, float) else f"{lever} = {value}"
        for lever, value in setting.items()
    )


def kinds_of_outcomes(timelines: Iterable[Timeline]) -> dict[str, Kind]:
    return {
        name: kind
        for versions in timelines
        for one in versions
        for name, kind in outcome_kinds(one.model.spec).items()
    }
