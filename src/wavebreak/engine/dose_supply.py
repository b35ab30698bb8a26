"""How many doses arrive on a day, and for which group of people."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.model.expressions.formula import ByTrait, Formula, Series
from wavebreak.model.expressions.nodes import (
    AnyInGroup,
    Constant,
    Daily,
    Incidence,
    InNetwork,
    Lookup,
    Name,
    Timed,
)
from wavebreak.model.expressions.schedule_checks import DAY
from wavebreak.model.expressions.vocabulary import CALENDAR
from wavebreak.model.sections.measures import Vaccine
from wavebreak.model.sections.spec import Spec
from wavebreak.selection.evaluator import MOST_LEVELS_BY_RUN
from wavebreak.selection.trait import Array
from wavebreak.selection.values import ByLevel, look_up

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Recipients(NamedTuple):
    """The groups that each have a supply of their own."""

    trait: str | None
    group_of_level: Array
    first_level: Array  # By group.
    sizes: Array  # [run, group]


def first_date(spec: Spec, vaccine: Vaccine) -> datetime.date:
    """Doses begin with the vaccine's `start`, with a table's first date, or with the first date of
    a schedule that changes before the burn-in. Otherwise they begin with the burn-in: a first step
    is often dated early only to cover the period."""
    nodes = list(vaccine.supply.node.walk()) if vaccine.supply else []
    tables, burn_in = [one.first for one in nodes if isinstance(one, Daily)], spec.burn_in_start
    if vaccine.start:
        return max(vaccine.start, min(tables, default=vaccine.start))
    timed = [one.dates for one in nodes if isinstance(one, Timed)]
    texts = (str(one.value) for one in nodes if isinstance(one, Constant))
    dates = (
        tables
        or [one[0] for one in timed if one[0] > burn_in or (one[1:] and one[1] <= spec.start)]
        or [datetime.date.fromisoformat(one) for one in texts if ISO_DATE.fullmatch(one)]
    )
    first = min(dates, default=burn_in)
    return first if first <= burn_in + DAY else burn_in


def on_offer(context: Context) -> dict[str, Vaccine]:
    """The vaccines that are given today, lower doses first."""
    spec, vaccines = context.spec, context.spec.vaccination.vaccines
    firsts = context.memo(
        "first doses", lambda: {name: first_date(spec, one) for name, one in vaccines.items()}
    )
    return {
        name: one
        for name, one in sorted(context.in_force(vaccines).items(), key=lambda one: one[1].dose)
        if context.date >= firsts[name] and (one.supply or one.who)
    }


def delivered(context: Context, vaccine: Vaccine) -> Array:
    """[run, group]: today's doses. They need not be whole."""
    formula, groups, copies = vaccine.supply, recipients(context, vaccine), context.copies
    assert formula is not None
    if context.evaluator.is_same_within_runs(formula):
        amounts = copies.one_each(context.evaluator.number(formula), float)[:, None]
    else:
        value = context.evaluator.value(formula.node)
        assert isinstance(value, ByLevel)
        amounts = np.asarray(value.values, float)[..., groups.first_level]
        formula.check_range(amounts.min(), amounts.max(), when=f" on {context.date}")
    if vaccine.daily_share:
        return amounts * groups.sizes
    return np.broadcast_to(
        amounts * copies.people / context.model.residents.real, groups.sizes.shape
    )


def recipients(context: Context, vaccine: Vaccine) -> Recipients:
    def find() -> Recipients:
        trait = vaccine.supply and _trait_of_supply(context, vaccine.supply, vaccine)
        if not (trait and vaccine.supply):
            only = np.zeros(1, np.int64)
            return Recipients(None, only, only, context.copies.everyone.counts()[:, None])
        levels, node = context.model.binder.levels(trait), vaccine.supply.node
        keys = np.arange(len(levels))
        if isinstance(node, Lookup) and isinstance(node.key, Name):  # A band is one group.
            entries = np.arange(len(node.entries))
            keys = look_up(Lookup(node.key, node.entries, node.values, -1), levels, *entries)
        _, first_level, group_of_level = np.unique(keys, return_index=True, return_inverse=True)
        in_group = group_of_level[:, None] == np.arange(len(first_level))
        sizes = context.population.levels(trait).sizes @ in_group
        return Recipients(trait, group_of_level, first_level, sizes)

    return context.memo(("recipients", vaccine.supply), find)


def _trait_of_supply(context: Context, formula: Formula, vaccine: Vaccine) -> str | None:
    spec, read = context.spec, set[str]()
    for node in formula.node.walk():
        if isinstance(node, Daily | Incidence) and node.trait:
            read.add(node.trait)
        elif isinstance(node, Name) and node.name in spec.triggers:
            read.update(filter(None, [spec.triggers[node.name].by]))
        elif isinstance(node, Name) and node.name not in CALENDAR:
            read.add(node.name)
        elif isinstance(node, InNetwork | AnyInGroup):
            read.add("a network")
    if not read:
        return None
    trait = min(read)
    levels = context.model.binder.trait(trait) if trait in context.population.traits else None
    if len(read) > 1 or levels is None:
        raise formula.error(
            f"a supply can differ by one fixed trait, but this reads {' and '.join(sorted(read))}",
            "Say under 'who' who may have a dose, and give the supply for all of them here.",
        )
    if levels.kind != "truth" and (
        levels.levels is None or len(levels.levels) > MOST_LEVELS_BY_RUN
    ):
        raise formula.error(
            f"the trait '{trait}' has too many values for each to have a supply",
            "Group its values in a new trait under [traits], with 'bands' or 'first'.",
        )
    if vaccine.daily_doses and not isinstance(formula.written, Series | ByTrait):
        raise formula.error(
            f"it is not clear for which groups of {trait} these doses are",
            f'Write them here as a table with by = "{trait}", or as {{ by = "{trait}", '
            "values = { … } }.",
        )
    return trait
