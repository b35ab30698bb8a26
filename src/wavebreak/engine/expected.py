"""Expected counts: every infection adds each course that it might take, times its probability.

The branches are weighed exactly, and only the durations are drawn. So the mean is that of the
counts, and a rare outcome has the noise of the infections, not its own.
"""

from typing import NamedTuple

import numpy as np

from wavebreak.engine import ledger, plans, protection
from wavebreak.engine.context import Context
from wavebreak.engine.plans import NOT_REACHED, Planner, Plans, Timeline
from wavebreak.model import outcomes
from wavebreak.model.binding.course import RECOVERED
from wavebreak.selection.trait import Array

MOST_COURSES = 128  # Beyond them, further branches are drawn.
PEOPLE_AT_ONCE = 20_000
WHOLE = 2.0**36  # Probabilities are added as whole parts of this, which is exact in any order.


class Option(NamedTuple):
    """One way out of a stage, by person."""

    to: Array | int
    wait: Array
    share: Array


def possible_courses(planner: Planner, spares: dict[int, Array]) -> list[tuple[Array, Timeline]]:
    """Each with its probability for each person."""
    course, people = planner.model.course, len(planner.ids)
    found = [({course.first}, np.ones(people), plans.empty(people, len(planner.stages)))]
    for stage in course.order.tolist():
        options, beside = (
            _options(planner, stage, spares),
            np.flatnonzero(course.also_starts[stage]),
        )
        leads_to = [{int(one.to)} for one in options]
        if len(found) * len(options) > MOST_COURSES:
            options, leads_to = [_drawn(planner, stage, options)], [set().union(*leads_to)]
        longer = [one for one in found if stage not in one[0]]
        for reached, share, so_far in (one for one in found if stage in one[0]):
            for option, further in zip(options, leads_to, strict=True):
                planned = Plans(so_far.to.copy(), so_far.wait.copy())
                planned.to[:, stage], planned.wait[:, stage] = option.to, option.wait
                longer.append(({*reached, *further, *beside}, share * option.share, planned))
        found = longer
    return [(share, plans.timeline(course, planned)) for _, share, planned in found]


def _options(planner: Planner, stage: int, spares: dict[int, Array]) -> list[Option]:
    ways, destinations = planner.ways(stage), planner.model.course.destinations[stage]
    shares, ending = ways.share, []
    if named := sorted(spares.keys() & set(destinations)):
        spared = shares * sum(spares[to][:, None] * (ways.to == to) for to in named)
        elsewhere = planner.ways_of_the_spared(stage, ways, spares)
        shares = shares - spared + plans.total(spared)[:, None] * elsewhere
        ending = [(RECOVERED, spared * (plans.total(elsewhere) == 0)[:, None])]
    parts = [*((to, shares * (ways.to == to)) for to in destinations), *ending]
    if ways.days is None and not planner.stages[stage].days_to:  # All ways take the same time.
        wait = planner.wait(stage, ways, np.zeros(len(shares), np.int64))
        return [Option(to, wait, plans.total(own)) for to, own in parts]
    uniform = planner.uniforms("expected row", planner.names[stage])
    return [
        Option(to, planner.wait(stage, ways, plans.pick(own, uniform)), plans.total(own))
        for to, own in parts
    ]


def _drawn(planner: Planner, stage: int, options: list[Option]) -> Option:
    to, waits, shares = map(np.array, zip(*options, strict=True))
    taken = plans.pick(shares.T, planner.uniforms("expected way", planner.names[stage]))
    return Option(to[taken], waits[taken, planner.everyone], np.ones(len(taken)))


def add(context: Context, ids: Array) -> None:
    """For new infections."""
    for first in range(0, len(ids) if context.spec.disease.expected else 0, PEOPLE_AT_ONCE):
        some = ids[first : first + PEOPLE_AT_ONCE]
        planner = plans.planner_for(context, some)
        shares, timelines = zip(
            *possible_courses(planner, protection.of_course(context, some)), strict=True
        )
        # Rounding the running sum makes each person's courses add up to exactly one.
        running = np.round(np.cumsum(shares, axis=0) * WHOLE).astype(np.int64)
        weights = np.diff(running, axis=0, prepend=0).ravel()
        enters, leaves, dies = map(np.concatenate, zip(*timelines, strict=True))
        changes = {outcomes.DEATHS.name: [(dies, 1)]}
        for stage, name in enumerate(planner.names):
            changes[outcomes.entries(name).name] = [(enters[:, stage], 1)]
        for stage, name in enumerate(planner.names):
            changes[name] = [(enters[:, stage], 1), (leaves[:, stage], -1)]
        people = np.tile(some, len(shares))
        for name in dict.fromkeys(context.spec.disease.expected):
            for days, sign in changes[name]:
                due = (days < NOT_REACHED) & (weights > 0)
                _put_down(context, name, people[due], days[due], sign * weights[due])


def _put_down(context: Context, name: str, ids: Array, days: Array, weights: Array) -> None:
    ahead = context.state.expected_ahead
    for by in (ledger.ALL, *context.spec.output.by):
        levels = None if by == ledger.ALL else context.population.levels(by)
        shape = levels.shape if levels else (context.copies.count,)
        known = ahead.get((name, by), np.zeros((1, *shape), np.int64))
        if (missing := days.max(initial=0) + 1 - len(known)) > 0:
            known = np.concatenate([known, np.zeros((missing, *shape), np.int64)])
        cells = (levels.cells if levels else context.copies.copy_of)(ids)
        np.add.at(known.reshape(-1), days * np.prod(shape) + cells, weights)
        ahead[name, by] = known


def record(context: Context) -> None:
    """Notes today's counts, and moves on by a day."""
    ahead, nobody = context.state.expected_ahead, np.empty(0, np.int64)
    for name in dict.fromkeys(context.spec.disease.expected):
        _put_down(context, name, nobody.astype(np.uint32), nobody, nobody)
        outcome = context.outcomes[outcomes.EXPECTED + name]
        for by in (ledger.ALL, *context.spec.output.by):
            known = ahead[name, by]
            group = ledger.ALL if by == ledger.ALL else ledger.EVERY_LEVEL
            ledger.note(context, outcome, known[0] / WHOLE, by, group)
            later = known[1:] if len(known) > 1 else np.zeros_like(known)
            later[0] += known[0] * (outcome.kind == "stock")
            ahead[name, by] = later
