"""The plan of an infection: for every stage, where it leads and after how many days.

Stages that the infection will not reach are planned too, so that a course can be changed later.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wavebreak.engine import durations, protection
from wavebreak.engine.context import Context
from wavebreak.model import limits
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.course import DEAD, END, RECOVERED, Course
from wavebreak.model.sections.base import SUM_TOLERANCE
from wavebreak.selection import draws
from wavebreak.selection.bits import copy_of
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import hashed, unit
from wavebreak.selection.evaluator import Evaluator
from wavebreak.selection.trait import Array

NOT_REACHED = 1 << 40
NO_RISK = -1.0
ROUNDING = 1e-9
WAY = "course"  # The purpose of the draw that picks a branch or a row.

Uniforms = Callable[[str, str], Array]  # By purpose and stage: one number for each person.


class Plans(NamedTuple):
    to: Array  # [person, stage]
    wait: Array  # [person, stage]


class Timeline(NamedTuple):
    """In days since infection, or NOT_REACHED."""

    enters: Array  # [person, stage]
    leaves: Array  # [person, stage]
    dies: Array  # [person]


class Ways(NamedTuple):
    """The rows or branches out of one stage, by person and way."""

    to: Array
    share: Array
    days: Array | None  # Those of the table's rows.
    is_capped: Array  # By person: the factors in `risk` came to more than 1.


class Planner:
    """Draws plans for some people, from the uniform numbers that it is given."""

    def __init__(
        self, model: BoundModel, evaluator: Evaluator, ids: Array, uniforms: Uniforms
    ) -> None:
        self.model, self.evaluator, self.ids, self.uniforms = model, evaluator, ids, uniforms
        self.names, self.stages = zip(*model.spec.disease.stages.items(), strict=True)
        self.everyone = np.arange(len(ids))

    def levels(self) -> Array:
        trait = self.model.course.table.trait
        codes = self.evaluator.world.trait(trait).codes.take(self.ids) if trait else None
        return np.zeros(len(self.ids), np.int64) if codes is None else codes.astype(np.int64)

    def risks(self) -> Array:
        """[person, stage], or empty."""
        has_risks = any(one.risk for one in self.stages)
        risks = np.full((len(self.ids) * has_risks, len(self.stages)), NO_RISK)
        for number, stage in enumerate(self.stages):
            if stage.risk:
                risks[:, number] = self.evaluator.numbers(stage.risk, self.ids)
        return risks

    def ways(self, stage: int) -> Ways:
        to, share, days = self._branches(stage) if self.stages[stage].ways else self._rows(stage)
        if not len(risks := self.risks()):
            return Ways(to, share, days, np.zeros(len(share), bool))
        risk = np.where(to >= 0, np.take_along_axis(risks, np.maximum(to, 0), 1), NO_RISK)
        scaled, others = share * np.maximum(risk, 0), share * (risk == NO_RISK)
        rest = np.maximum(1 - total(scaled), 0) / np.maximum(total(others), ROUNDING**2)
        # Where a risk of 0 closes every way, the last one is taken.
        share = _in_proportion(scaled + others * rest[:, None])
        share[:, -1] += total(share) == 0
        return Ways(to, share, days, total(scaled) > 1 + ROUNDING)

    def _branches(self, number: int) -> tuple[Array, Array, None]:
        stage = self.stages[number]
        share = np.zeros((len(self.ids), len(stage.ways)))
        for way, branch in enumerate(stage.branches.values()):
            share[:, way] = self.evaluator.number_or_numbers(branch, self.ids)
        taken = total(share)
        if taken.max(initial=0) > 1 + SUM_TOLERANCE:
            raise self.model.binder.origins.error(
                ("disease", "stages", self.names[number], "branches"),
                f"the branches sum to {taken.max():.6g} for some people",
                "Keep them within 1.",
            )
        share[:, -1] = np.maximum(1 - taken, 0)
        return np.broadcast_to(self.model.course.destinations[number], share.shape), share, None

    def _rows(self, stage: int) -> tuple[Array, Array, Array]:
        table = self.model.course.table
        first, end = table.rows[stage].T
        rows = first[:, None] + np.arange((end - first).max())
        exists, rows, levels = (
            rows < end[:, None],
            np.minimum(rows, end[:, None] - 1),
            self.levels(),
        )
        share = table.probability[rows] * exists
        return table.to[rows][levels], share[levels], table.days[rows][levels]

    def wait(self, number: int, ways: Ways, way: Array) -> Array:
        """Whole days in the stage, for the way that each person takes."""
        name, stage = self.names[number], self.stages[number]
        if ways.days is not None:
            days = ways.days[self.everyone, way]
        elif not stage.days_to:
            uniform = functools.partial(self.uniforms, "duration", name)
            days = durations.draw(self.evaluator, stage.days, self.ids, uniform)
        else:
            days = np.empty(len(way))
            for position, to in enumerate(stage.ways):
                if len(own := np.flatnonzero(way == position)):
                    days[own] = durations.draw(
                        self.evaluator,
                        stage.days_to.get(to, stage.days),
                        self.ids[own],
                        lambda own=own: self.uniforms("duration", name)[own],  # type: ignore[misc]
                    )
        days = np.minimum(days, limits.STAGE_DAYS)
        if not (days % 1).any():
            return days.astype(np.int64)
        return durations.whole_days(days, self.uniforms("whole days", name))

    def draw(self, plans: Plans, stage: int) -> Array:
        """Fills in one stage. Returns whose risk was capped."""
        ways = self.ways(stage)
        way = pick(ways.share, self.uniforms(WAY, self.names[stage]))
        plans.to[:, stage] = ways.to[self.everyone, way]
        plans.wait[:, stage] = self.wait(stage, ways, way)
        return ways.is_capped

    def ways_of_the_spared(self, stage: int, ways: Ways, spares: dict[int, Array]) -> Array:
        """[person, way]: the shares, which are all 0 for those who have no way left."""
        is_open = ways.to != DEAD
        for to, share in spares.items():
            is_open &= (ways.to != to) | (share == 0)[:, None]
        shares = _in_proportion(ways.share * is_open)
        if self.stages[stage].ways:
            shares[is_open[:, -1]] = np.arange(shares.shape[1]) == shares.shape[1] - 1
        return shares

    def spare(self, plans: Plans, spares: dict[int, Array], may: Array, luck: Uniforms) -> None:
        """`spares` has each person's protection by destination. `may` is by person and stage."""
        for stage, name in enumerate(self.names):
            chance = np.zeros(len(self.ids))
            for to in spares.keys() & set(self.model.course.destinations[stage]):
                chance += spares[to] * (plans.to[:, stage] == to)
            if not chance.any():
                continue
            spared = (luck("spared", name) < chance) & may[:, stage]
            ways = self.ways(stage)
            shares = self.ways_of_the_spared(stage, ways, spares)
            way, goes_on = pick(shares, luck("other way", name)), spared & (total(shares) > 0)
            plans.to[spared, stage] = RECOVERED
            plans.to[goes_on, stage] = ways.to[self.everyone, way][goes_on]
            plans.wait[goes_on, stage] = self.wait(stage, ways, way)[goes_on]


def total(shares: Array) -> Array:
    """Of each row, added in one order whatever the number of rows."""
    return functools.reduce(np.add, shares.T)


def _in_proportion(shares: Array) -> Array:
    sums = total(shares)
    return shares / np.where(sums > 0, sums, 1)[:, None]


def pick(shares: Array, uniform: Array) -> Array:
    """A column for each row, in proportion to its shares."""
    way, point, passed = np.zeros(len(shares), np.int64), uniform * total(shares), 0.0
    for share in shares.T[:-1]:
        passed = passed + share
        way += passed <= point
    return way


def planner_for(context: Context, ids: Array) -> Planner:
    """A person's nth infection takes the same course whenever it comes, which pairs scenarios."""

    earlier = context.state.earlier_infections.at(ids)

    @functools.cache
    def uniforms(purpose: str, stage: str) -> Array:
        return draws.numbered_uniforms(context.seeds.derive(purpose, stage), ids, earlier)

    return Planner(context.model, context.evaluator, ids, uniforms)


def draw(context: Context, ids: Array) -> tuple[Plans, dict[int, Array]]:
    """The plans, and by stage whose risk was capped."""
    planner, table = planner_for(context, ids), context.model.course.table
    plans = empty(len(ids), len(planner.stages))
    plain, others = context.memo("kinds of stages", lambda: _plain_and_others(context.model))
    if len(plain):
        keys = context.memo(
            WAY, lambda: np.array([context.seeds.derive(WAY, one).by_run for one in planner.names])
        )
        people = ids, planner.levels(), context.state.earlier_infections.at(ids)
        _draw_rows(*people, plain, keys, context.copies.stride, *table[1:], *plans)
    capped = {stage: planner.draw(plans, stage) for stage in others}
    if spares := protection.of_course(context, ids):
        planner.spare(plans, spares, np.ones(plans.to.shape, bool), planner.uniforms)
    return plans, capped


def _plain_and_others(model: BoundModel) -> tuple[Array, list[int]]:
    """`_draw_rows` is faster than a `Planner`, and can plan the stages that have rows of whole
    days, and lead to no stage with a `risk`."""
    table, stages = model.course.table, model.spec.disease.stages.values()
    at_risk = {number for number, one in enumerate(stages) if one.risk}
    days = (table.days[rows.min() : rows.max()] for rows in table.rows)
    is_plain = [
        len(own) > 0 and not (own % 1).any() and at_risk.isdisjoint(destinations)
        for own, destinations in zip(days, model.course.destinations, strict=True)
    ]
    return np.flatnonzero(is_plain), np.flatnonzero(np.logical_not(is_plain)).tolist()


@kernel
def _draw_rows(
    ids: Array,
    level: Array,
    earlier_infections: Array,
    stages: Array,
    keys: Array,
    stride: int,
    rows: Array,
    to: Array,
    days: Array,
    probability: Array,
    planned_to: Array,
    planned_wait: Array,
) -> None:
    for at in range(len(ids)):
        run = copy_of(ids[at], stride)
        for stage in stages:
            row, last = rows[stage, level[at], 0], rows[stage, level[at], 1] - 1
            if row < last:
                key = hashed(keys[stage, run], ids[at] - run * stride)
                uniform = unit(key, earlier_infections[at])
                while row < last and uniform >= probability[row]:
                    uniform, row = uniform - probability[row], row + 1
            planned_to[at, stage], planned_wait[at, stage] = to[row], days[row]


def empty(people: int, stages: int) -> Plans:
    return Plans(np.zeros((people, stages), np.int8), np.zeros((people, stages), np.int16))


def timeline(course: Course, plans: Plans) -> Timeline:
    enters, leaves = np.full((2, *plans.to.shape), NOT_REACHED)
    played = Timeline(enters, leaves, np.empty(len(enters), np.int64))
    _play(course.order, course.first, course.also_starts, *plans, *played)
    return played


@kernel
def _play(
    order: Array,
    first_stage: int,
    also_starts: Array,
    to: Array,
    wait: Array,
    enters: Array,
    leaves: Array,
    dies: Array,
) -> None:
    people, stages = to.shape
    for at in range(people):
        enters[at, first_stage], over, is_fatal = 0, NOT_REACHED, False
        for stage in order:
            entry = enters[at, stage]
            if entry == NOT_REACHED:
                continue
            way, end = to[at, stage], entry + wait[at, stage]
            leaves[at, stage] = end
            for other in range(stages):
                if also_starts[stage, other]:
                    enters[at, other] = min(enters[at, other], entry)
            if way >= 0:
                enters[at, way] = min(enters[at, way], end)
            elif way != END and end < over:
                over, is_fatal = end, way == DEAD
        dies[at] = over if is_fatal else NOT_REACHED
        for stage in range(stages):
            if enters[at, stage] < over or leaves[at, stage] == over:
                leaves[at, stage] = min(leaves[at, stage], over)
            else:
                enters[at, stage] = leaves[at, stage] = NOT_REACHED


def are_kept(context: Context) -> bool:
    """Whether anything in this model will ask for the plan of an infection under way."""
    spec = context.spec
    return bool(
        spec.disease.treatments
        or any(one.curve or one.without_bed != "dead" for one in spec.disease.stages.values())
        or any(one.after_exposure for one in spec.vaccination.vaccines.values())
    )


def keep(context: Context, ids: Array, plans: Plans) -> None:
    state = context.state
    for stage, name in enumerate(context.spec.disease.stages):
        to = plans.to[:, stage] - DEAD  # From 0 up.
        state.planned_way.setdefault(name, state.new_column(np.uint8)).write(ids, to)
        state.planned_wait.setdefault(name, state.new_column()).write(ids, plans.wait[:, stage])
    state.planned = state.planned.plus(ids)


def kept(context: Context, ids: Array) -> Plans:
    """Those from before a scenario came to need plans are drawn again, with the same luck."""
    state, stages = context.state, context.spec.disease.stages
    if len(missing := ids[~state.planned.contains(ids)]):
        keep(context, missing, draw(context, missing)[0])
    plans = empty(len(ids), len(stages))
    for stage, name in enumerate(stages if len(ids) else ()):
        plans.to[:, stage] = state.planned_way[name].at(ids).astype(np.int8) + DEAD
        plans.wait[:, stage] = state.planned_wait[name].at(ids)
    return plans
