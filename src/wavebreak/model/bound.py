"""A model that is ready to run: every name is looked up and every table is read."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.model import limits, references
from wavebreak.model.binder import Binder
from wavebreak.model.contacts import contact_shares, mixing_matrix
from wavebreak.model.course import Course, read_course
from wavebreak.model.coverage import DAY, check_schedule
from wavebreak.model.definition import Definition
from wavebreak.model.formula import Formula
from wavebreak.model.residents import Residents
from wavebreak.model.section import Period
from wavebreak.model.spec import KeyPath, Spec, find
from wavebreak.tables import SeriesSource, TableSource, read_series


@dataclass(frozen=True, eq=False)
class BoundModel:
    definition: Definition
    spec: Spec
    residents: Residents
    binder: Binder
    course: Course
    contacts: dict[str, NDArray[Any]]
    mixing: dict[str, dict[str, float | NDArray[Any]]]
    cases: list[pd.DataFrame]  # `initial.cases`, and then `initial.split`.


def bind(
    definition: Definition, residents: Residents, since: datetime.date | None = None
) -> BoundModel:
    """`since` is the first day on which this version of the model is in force."""
    spec = definition.spec
    binder = Binder(definition, residents)
    references.check_names_are_distinct(binder)
    for name in spec.traits:
        binder.trait(name)
    binder.networks(tuple(spec.networks))
    formulas = list(find(Formula, spec))
    for path, formula in formulas:
        binder.bind(formula, path)
    for path, formula in formulas:
        if path[0] != "parameters":
            check_schedule(formula, *_days_read(spec, path, since), binder.written_in)
    references.check_references(binder)
    references.check_for_misspelling(binder, definition.new_parameters)
    with binder.at("disease"):
        course = read_course(spec.disease, binder.levels)
    contacts, mixing = _read_contacts(binder)
    cases = [
        _read_cases(binder, key, source)
        for key in ("cases", "split")
        if (source := getattr(spec.initial, key))
    ]
    return BoundModel(definition, spec, residents, binder, course, contacts, mixing, cases)


def _days_read(
    spec: Spec, path: KeyPath, since: datetime.date | None
) -> tuple[datetime.date, datetime.date]:
    if path[0] == "initial":
        return spec.burn_in_start, spec.start - DAY
    first = spec.burn_in_start + DAY if path[0] in ("pcr", "vaccination") else spec.start
    first, last = max(first, since or first), spec.end
    owner: Any = spec
    for key in path[:-1]:
        owner = owner[int(key)] if isinstance(owner, list) else dict(owner)[key]
        if isinstance(owner, Period):
            first, last = max(first, owner.start or first), min(last, owner.end or last)
    return first, last


def _read_contacts(binder: Binder) -> tuple[dict[str, Any], dict[str, Any]]:
    contacts: dict[str, Any] = {}
    mixing: dict[str, Any] = {}
    for name, network in binder.spec.networks.items():
        with binder.at("networks", name, "contacts"):
            if isinstance(network.contacts, str):
                levels = binder.trait(network.contacts).levels
                numeric = binder.trait(network.contacts).kind == "number"
                if not numeric or (
                    levels is not None
                    and not 0 <= levels[0] <= levels[-1] <= limits.CONTACTS_PER_DAY
                ):
                    raise InputError(
                        f"the trait '{network.contacts}' holds no numbers of contacts",
                        f"They must be from 0 to {limits.CONTACTS_PER_DAY:,}.",
                    )
            elif network.contacts is not None:
                contacts[name] = contact_shares(network.contacts)
                if network.type == "pairs" and len(contacts[name]) - 1 > len(network.rounds):
                    raise InputError(
                        f"{len(contacts[name]) - 1} partners are more than the rounds",
                        "Add rounds.",
                    )
        with binder.at("networks", name, "mixing"):
            mixing[name] = {
                trait: mixing_matrix(rule, binder.labels(trait))
                if isinstance(rule, TableSource)
                else rule
                for trait, rule in network.mixing.items()
            }
            if math.prod(len(binder.levels(trait)) for trait in network.mixing) > limits.CELLS:
                raise InputError(f"the traits make over {limits.CELLS:,} cells", "Use fewer.")
    return contacts, mixing


def _read_cases(binder: Binder, key: str, source: SeriesSource) -> pd.DataFrame:
    spec = binder.spec
    lag = datetime.timedelta(spec.initial.lag_days)
    with binder.at("initial", key):
        if source.unit not in (None, "real_people"):
            raise InputError("initial cases count real people", 'Set unit = "real_people".')
        frame = read_series(source, {trait: binder.labels(trait) for trait in source.by})
        first, last = (
            pd.Timestamp(date) for date in (spec.burn_in_start + lag, spec.start - DAY + lag)
        )
        if frame.index[0] > first or frame.index[-1] < last:
            raise InputError(
                f"the table runs from {frame.index[0].date()} to {frame.index[-1].date()}, but the "
                f"burn-in needs {first.date()} to {last.date()}",
                "Add the missing dates, or change start, burn_in_days or lag_days.",
            )
        frame = frame.loc[:last]
        if not (frame >= 0).all(axis=None):
            raise InputError(
                "some case counts are missing or negative", "Mend them, or set 'gaps'."
            )
    return frame
