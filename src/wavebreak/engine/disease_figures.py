"""What a model's disease comes to: R0, the generation time, and the chance of each outcome."""

import contextlib

import numpy as np
import pandas as pd

from wavebreak.engine import calibration, expected, plans
from wavebreak.engine.advance import new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.contact_sample import Healthy
from wavebreak.engine.context import Context
from wavebreak.engine.course_sample import planner_on_a_lattice, some_people
from wavebreak.errors import InputError
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.disease_checks import illness_read
from wavebreak.population.population import Population
from wavebreak.selection.trait import Array, Trait

HOUSEHOLD, ALL = "household", "all"
COLUMNS = ["figure", "title", "age", "value", "unit"]
OLDEST_BAND, YEARS_IN_A_BAND = 80, 10

Row = tuple[str, str, str, float, str]


def disease_figures(model: BoundModel, population: Population) -> pd.DataFrame:
    """A row for each figure and band of `age`, which is "all" for everyone. `unit` is "people",
    "days" or "share". The numbers are the model's own, not those of its members."""
    context = Context(model, population, new_state(model, population), Batch([0]))
    context.turn_to(context.day_of(model.spec.start))
    rows: list[Row] = []
    # A formula may be out of range for people whom no run infects. Then its figures have no value.
    with contextlib.suppress(InputError):
        rows += _of_transmission(context)
    with contextlib.suppress(InputError):
        rows += _of_the_course(Healthy(model, population, {}))
    return pd.DataFrame(rows, columns=COLUMNS)


def as_lines(figures: pd.DataFrame) -> list[str]:
    """For a terminal."""
    lines = []
    for title, own in figures.groupby("title", sort=False):
        (_, overall), *by_age = zip(
            own["age"], map(_as_text, own["value"], own["unit"]), strict=True
        )
        bands = ", ".join(f"{age}: {text}" for age, text in by_age)
        lines.append(f"{title}: {overall}" + (f" (by age, {bands})" if bands else ""))
    return lines


def _as_text(value: float, unit: str) -> str:
    rounded = float(f"{value * 100 if unit == 'share' else value:.3g}")
    return f"{rounded:g}" + {"share": "%", "days": " days"}.get(unit, "")


def _of_transmission(context: Context) -> list[Row]:
    """Nothing where a network's probability follows the illness, which R0 would not see."""
    binder, networks = context.model.binder, context.spec.networks.values()
    if any(illness_read(binder, one.infection_probability) for one in networks):
        return []
    if (found := calibration.calibration_of(context).next_generation(0)) is None:
        return []
    factor = float(calibration.scale(context)[0])
    rows = [("r0", "R0", ALL, r0 := found.r0(factor), "people")]
    if r0 > 0:
        days = found.generation_time(factor)
        rows.append(("generation_time", "Generation time", ALL, days, "days"))
    if HOUSEHOLD in found.exposures.sample.networks:
        rate = found.attack_rate(HOUSEHOLD, factor)
        rows.append(("household_attack_rate", "Household attack rate", ALL, rate, "share"))
    return rows


def _of_the_course(healthy: Healthy) -> list[Row]:
    ids, spec = some_people(healthy.population), healthy.model.spec
    chances = np.zeros((len(ids), len(spec.disease.stages) + 1))
    for share, timeline in expected.possible_courses(planner_on_a_lattice(healthy, ids), {}):
        days = np.column_stack([timeline.enters, timeline.dies])
        chances += share[:, None] * (days < plans.NOT_REACHED)
    titles = {name: f"Chance of '{spec.labels.get(name, name)}'" for name in spec.disease.stages}
    titles["dead"] = "Chance of death"
    rows, bands = [], _age_bands(healthy.population, ids)
    for (name, title), own in zip(titles.items(), chances.T, strict=True):
        if own.any() and not np.allclose(own, 1):
            by_age = {band: own[chosen].mean() for band, chosen in bands.items()}
            differs = by_age and not np.allclose(list(by_age.values()), own.mean(), 1e-6, 0)
            values = {ALL: own.mean()} | (by_age if differs else {})
            rows += [(f"chance_{name}", title, age, one, "share") for age, one in values.items()]
    return rows


def _age_bands(population: Population, ids: Array) -> dict[str, Array]:
    age = population.traits.get("age")
    if not isinstance(age, Trait) or age.levels is None or age.levels.dtype.kind not in "iuf":
        return {}
    firsts = np.minimum(
        age.levels[age.codes[ids]] // YEARS_IN_A_BAND * YEARS_IN_A_BAND, OLDEST_BAND
    )
    return {
        f"{first:g}+" if first == OLDEST_BAND else f"{first:g}-{first + 9:g}": firsts == first
        for first in np.unique(firsts[np.isfinite(firsts)]).tolist()
    }
