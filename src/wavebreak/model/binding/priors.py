"""Checks a model's priors against its keys, and writes out the families."""

import datetime
import math
from typing import Any

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.ranges import Ranges, span
from wavebreak.model.binding.unknowns import Factors, Number, Unknown, Walk
from wavebreak.model.binding.varying import needing_own_models
from wavebreak.model.expressions.formula import ByTrait, Formula, Steps
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.keys import keys_allowed_at, split_key, value_at
from wavebreak.model.loading.members import OWN_COLUMNS, is_fixed
from wavebreak.model.sections.priors import Prior
from wavebreak.notices import Notice, say

# Shares of a prior that lie outside its key's range.
WORTH_SAYING, TOO_MUCH = 0.001, 0.05
SAME_FOR_ALL_MEMBERS = {
    *("scenarios", "experiments", "targets", "fit", "prices", "priors", "members", "output"),
    *("seed", "runs", "study_people", "format_version", "forecast"),
}


def write_out_families(definition: Definition, binder: Binder) -> list[Unknown]:
    """Before the formulas are bound. Each family's parameter becomes a number for each level or
    step, and members can then differ in those."""
    families = []
    for name, prior in binder.spec.priors.items():
        if prior.is_family and not is_fixed(binder.spec.fixed, name, *prior.keys(name)):
            with binder.at("priors", name):
                families.append(_family(definition, binder, name, prior))
    return families


def _family(definition: Definition, binder: Binder, name: str, prior: Prior) -> Unknown:
    spec, (key,) = binder.spec, prior.keys(name)
    path, place = split_key(key), ("priors", name)
    if path[:-1] != ("parameters",) or path[-1] not in spec.parameters:
        raise InputError(
            f"a family varies a number under [parameters], and '{key}' is none",
            f"Write {name} = 1.0 there, leave out 'key', and multiply by {name} where it applies.",
        )
    if (centre := number_at(definition, key)) <= 0:
        raise InputError(f"factors cannot vary '{key}', which is {centre:g}", "Set it to 1.")
    family: Unknown
    written: Any
    columns: dict[str, tuple[str, ...]]
    if prior.by is not None:
        levels = binder.labels(prior.by)
        columns = {f"{name}.{one}": (f"{key}.values.{one}",) for one in levels}
        family = Factors(name, place, prior, columns, centre, levels)
        written = ByTrait(by=prior.by, values=dict.fromkeys(levels, centre))
    else:
        first, last = prior.start or spec.start, min(prior.end or spec.end, spec.end)
        offsets = range(0, max((last - first).days, 0) + 1, prior.every_days or 1)
        dates = [first + datetime.timedelta(one) for one in offsets]
        columns = {f"{name}.{one}": (f"{key}.steps.{one}",) for one in dates}
        family = Walk(name, place, prior, columns, centre, dates)
        before = min(first, spec.burn_in_start) - datetime.timedelta(1)
        written = Steps(steps=dict.fromkeys([before, *dates], centre))
    if len(columns) > limits.UNKNOWNS:
        raise InputError(
            f"the family has {len(columns):,} numbers, and {limits.UNKNOWNS:,} are allowed",
            "Take a trait with fewer levels, or longer steps.",
        )
    spec.parameters[path[-1]] = Formula(written, spec.parameters[path[-1]].role)
    return family


def read_priors(
    definition: Definition, binder: Binder, ranges: Ranges, families: list[Unknown]
) -> list[Unknown]:
    """After the formulas are bound. Those that a change has fixed are left out."""
    spec, by_name = binder.spec, {one.name: one for one in families}
    found = []
    for name, prior in spec.priors.items():
        keys = tuple(key for key in prior.keys(name) if not is_fixed(spec.fixed, name, key))
        with binder.at("priors", name):
            if name.lower() in OWN_COLUMNS:
                raise InputError(f"tables of members have their own '{name}'", "Rename the prior.")
            if name in by_name:
                _check_family(by_name[name], binder)
                found.append(by_name[name])
            elif keys:
                found.append(_number(definition, ranges, name, prior, keys))
    return found


def _check_family(family: Unknown, binder: Binder) -> None:
    if needing_own_models(binder.spec, next(iter(family.columns.values()))[:1]):
        raise InputError(
            "a family cannot shape traits, the make-up of networks or the vaccination queue",
            "Let those read another parameter.",
        )


def _number(
    definition: Definition, ranges: Ranges, name: str, prior: Prior, keys: tuple[str, ...]
) -> Number:
    for key in keys:
        if split_key(key)[0] in SAME_FOR_ALL_MEMBERS:
            raise InputError(
                f"'{key}' cannot differ between members",
                "Take the prior out. For a number that a scenario sets, put it under [parameters], "
                "give that the prior, and let the scenario set the parameter's name in quotes.",
            )
        number_at(definition, key)
    place, columns = ("priors", name), {name: keys}
    stated = Number(name, place, prior, columns, *(prior.bounds or (-math.inf, math.inf)))
    if stated.share_kept < WORTH_SAYING:
        raise InputError("the distribution lies outside its 'bounds'", "Move the one or the other.")
    lows, highs = zip(*map(ranges.of, keys), strict=True)
    low, high = max(lows), min(highs)
    allowed = Number(name, place, prior, columns, max(low, stated.low), min(high, stated.high))
    outside = 1 - allowed.share_kept / stated.share_kept
    where = f"of the prior lies outside the range of '{keys[0]}', which is {span(low, high)}"
    if outside > TOO_MUCH:
        raise InputError(
            f"{outside:.0%} {where}",
            "Move it into that range, or give 'bounds' within the range to cut it off there.",
        )
    if outside > WORTH_SAYING:
        say(Notice(f"{outside:.1%} {where}. The prior is cut off there."))
    return allowed


def number_at(definition: Definition, key: str) -> float:
    path = split_key(key)
    try:
        value = value_at(definition.raw, path)
    except InputError as error:
        if path[-1] not in keys_allowed_at(path[:-1]):
            raise
        raise InputError(error.cause, "Give it a number in the model, to start from.") from None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(
            f"'{key}' is not a plain number", "Name a number, such as one step of a schedule."
        )
    return float(value)
