"""Brings together what is said about a model, its targets, its scenarios and its runs."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from wavebreak import notices
from wavebreak.engine.foreseen import foresee
from wavebreak.engine.foreseen_disease import refuse_the_impossible
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.fingerprint import fingerprint, of_population
from wavebreak.model.outcomes import BUILT_IN
from wavebreak.notices import Notice
from wavebreak.population.build import prepare
from wavebreak.population.population import Population
from wavebreak.results.manifest import Manifest
from wavebreak.study.experiments import Plan
from wavebreak.study.targets import read_targets

MOST_NAMED = 3


def gather(
    plan: Plan, people_of: Callable[[BoundModel], Population], *, will_run: bool = True
) -> list[Notice]:
    """All that is known before the runs. What they count themselves is left to them."""
    model = prepare(plan.definition, None)
    with notices.collected() as heard:
        notices.say(*model.notices)
        read_targets(model, strict=False)
        notices.say(*foresee(model, people_of(model), lapses=not will_run))
    by_scenario: dict[str, list[Notice]] = {}
    base = of_population(model), _start_of(model)
    for name, versions in plan.timelines.items():
        said, first = (
            [one for version in versions for one in version.model.notices],
            versions[0].model,
        )
        if (of_population(first), _start_of(first)) != base:
            said += foresee(first, people_of(first), lapses=not will_run)
        for before, later in itertools.pairwise(versions):
            if fingerprint(before.model.spec.disease) != fingerprint(later.model.spec.disease):
                refuse_the_impossible(
                    later.model, people_of(first), later.since or model.spec.start
                )
        by_scenario[name] = [one for one in said if one not in heard]
    return heard + with_scenarios(by_scenario)


def _start_of(model: BoundModel) -> str:
    return fingerprint(model.spec.initial, model.spec.vaccination, model.spec.disease)


def with_scenarios(said: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Each notice once, with the scenarios that it holds for."""
    scenarios: dict[Notice, list[str]] = {}
    for name, own in said.items():
        for notice in dict.fromkeys(own):
            scenarios.setdefault(notice, []).append(f"'{name}'")
    return [
        replace(notice, text=f"In scenario{'s' * (len(names) > 1)} {_few(names)}: {notice.text}")
        for notice, names in scenarios.items()
    ]


def _few(names: Sequence[str]) -> str:
    rest = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def shortfalls_of(manifest: Manifest) -> list[str]:
    """The outcomes that count what a run had to drop."""
    return [
        name
        for name, kind in manifest.outcomes.items()
        if name in BUILT_IN and BUILT_IN[name].shortfall and BUILT_IN[name].kind == kind
    ]


def of_shortfall(manifest: Manifest, outcome: str, totals: Mapping[str, float]) -> list[Notice]:
    """From each scenario's total, in simulated people and as a mean over runs."""
    real = {
        f"'{name}'": total * manifest.represents / manifest.people
        for name, total in totals.items()
        if total > 0
    }
    if not real:
        return []
    least, most = (_rounded(pick(real.values())) for pick in (min, max))
    text = BUILT_IN[outcome].shortfall.format(
        f"about {most}" if least == most else f"{least} to {most}"
    )
    if len(totals) > 1:
        text = f"In scenario{'s' * (len(real) > 1)} {_few(list(real))}: {text}"
    mean = ", as a mean over the runs" * (manifest.runs > 1)
    return [Notice(f"{text} That is among {manifest.represents:,.0f} people{mean}.", place=outcome)]


def _rounded(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):,}".removesuffix(".0")


def merged(said: Iterable[Notice], kind: str) -> list[Notice]:
    """Those of one kind. What is said of several places is said once, with all of them."""
    places: dict[Notice, dict[str, None]] = {}
    for notice in said:
        if notice.kind == kind:
            places.setdefault(replace(notice, place=""), {})[notice.place] = None
    return [replace(one, place=", ".join(filter(None, own))) for one, own in places.items()]
