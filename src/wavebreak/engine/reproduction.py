"""R: the number of people that an infection infects, under the conditions of the last seven days.

    R = sum over a of  offspring[a] / at_risk[a]

`offspring[a]` counts the people infected in those days by someone who had been infected a days
before, and `at_risk[a]` the person-days that were spent a days after an infection. So it is worked
out as a total fertility rate is. It counts every infection once, whether it is never infectious or
twice, needs no future, and is 1 exactly when infections neither grow nor fall. It is unknown while
the infections of the run have not been seen at (nearly) every a at which they transmit.
"""

import numpy as np

from wavebreak.engine import immunity, ledger
from wavebreak.engine.context import Context
from wavebreak.engine.transmission import Infections
from wavebreak.model import outcomes
from wavebreak.selection.compiled import kernel
from wavebreak.selection.trait import Array

WINDOW = 7
LEAST_SEEN = 0.95  # Of an infection's infectiousness. The rest is taken to be like it.
# Days since infection are taken singly at first, and later in bins that grow by an eighth.
BIN_STARTS = np.unique(np.r_[0:16, np.ceil(16 * 1.125 ** np.arange(73))]).astype(np.int64)
BIN_OF_DAY = np.repeat(np.arange(len(BIN_STARTS) - 1, dtype=np.uint8), np.diff(BIN_STARTS))


def _groups(context: Context) -> dict[str, slice]:
    """Everyone is group 0, and the levels of each trait in `output.by` follow."""
    slices, end = {ledger.ALL: slice(0, 1)}, 1
    for by in context.spec.output.by:
        slices[by] = slice(end, end := end + context.population.trait(by).level_count)
    return slices


def _cells(context: Context, ids: Array) -> tuple[Array, tuple[int, int]]:
    """[breakdown, person]: the run and the group, as one number. And the counts of both."""
    groups = context.memo("groups of R", lambda: _groups(context))
    count = max(one.stop for one in groups.values())
    first = context.copies.copy_of(ids).astype(np.int64) * count
    codes = (
        first + one.start + context.population.trait(by).codes.take(ids)
        for by, one in list(groups.items())[1:]
    )
    return np.array([first, *codes]), (context.copies.count, count)


def add_infectiousness(context: Context, by_bin: Array) -> None:
    """[bin, run]: the infectiousness of the courses that were just drawn."""
    generations = context.state.generations
    before = generations.infectiousness
    if before is None or by_bin[len(before) :].any():
        bins = int(np.flatnonzero(by_bin.any(axis=1)).max(initial=1)) + 1
        generations.infectiousness = by_bin[:bins] + (
            0 if before is None else _padded(before, bins)
        )
    else:
        before += by_bin[: len(before)]


def _padded(array: Array, bins: int, axis: int = 0) -> Array:
    missing = bins - array.shape[axis]
    widths = [(0, missing * (one == axis)) for one in range(array.ndim)]
    return np.pad(array, widths) if missing else array


def count_infections(context: Context, ids: Array) -> None:
    generations, day = context.state.generations, context.day - context.state.first_day
    cells, shape = _cells(context, ids)
    if generations.infections is None:
        days = context.spec.initial.burn_in_days + context.spec.days
        generations.infections = np.zeros((days + 1, *shape), np.int64)
    new = np.bincount(cells.ravel(), minlength=shape[0] * shape[1]).reshape(shape)
    np.add(generations.infections[day], new, out=generations.infections[day + 1])


def credit_sources(context: Context, infections: Infections) -> None:
    """Each infection also counts for as many as there would have been with nobody immune."""
    state, sources = context.state, infections.source
    cells, shape = _cells(context, sources)
    bins = BIN_OF_DAY.take(context.day - state.infection_day.at(sources).astype(np.int64))
    size = (int(bins.max(initial=0)) + 1, *shape)
    places, length = (cells + bins.astype(np.int64) * shape[0] * shape[1]).ravel(), np.prod(size)
    weights = np.empty(0)
    if len(sources):
        shares = immunity.share_susceptible(context)
        weights = np.tile(
            1 / shares[infections.strain, context.copies.copy_of(sources)], len(cells)
        )
    both = [np.bincount(places, None, length), np.bincount(places, weights, length)]
    recent = state.generations.offspring
    recent[:] = [*recent[1 - WINDOW :], np.array(both, float).reshape(2, *size)]


def record(context: Context) -> None:
    generations = context.state.generations
    infections, infectiousness = generations.infections, generations.infectiousness
    assert infections is not None
    r = np.full((2, *infections.shape[1:]), np.nan)
    if len(generations.offspring) == WINDOW and infectiousness is not None:
        bins = max(len(infectiousness), *(one.shape[1] for one in generations.offspring))
        offspring = np.zeros((2, bins, *infections.shape[1:]))
        for one in generations.offspring:
            offspring[:, : one.shape[1]] += one
        evening = context.day - context.state.first_day + 1
        _sum_rates(r, offspring, infections, evening, _padded(infectiousness, bins), BIN_STARTS)
    for by, groups in context.memo("groups of R", lambda: _groups(context)).items():
        for outcome, values in zip((outcomes.R_T, outcomes.R_WITHOUT_IMMUNITY), r, strict=True):
            if by == ledger.ALL:
                ledger.note(context, outcome, values[:, 0])
            else:
                ledger.note(context, outcome, values[:, groups], by, ledger.EVERY_LEVEL)


@kernel
def _sum_rates(
    r: Array, offspring: Array, so_far: Array, evening: int, infectiousness: Array, starts: Array
) -> None:
    """Fills r[kind, run, group] where it is known. `so_far[day, run, group]` counts infections."""
    for run in range(r.shape[1]):
        for group in range(r.shape[2]):
            seen = whole = rate = rate_without_immunity = 0.0
            for at in range(len(infectiousness)):
                at_risk = 0
                for since in range(starts[at], min(starts[at + 1], evening)):
                    at_risk += so_far[evening - since, run, group]
                    at_risk -= so_far[max(evening - since - WINDOW, 0), run, group]
                whole += infectiousness[at, run]
                seen += infectiousness[at, run] * (at_risk > 0)
                per_person = (starts[at + 1] - starts[at]) / max(at_risk, 1)
                rate += offspring[0, at, run, group] * per_person
                rate_without_immunity += offspring[1, at, run, group] * per_person
            if seen >= LEAST_SEEN * whole and seen > 0:
                r[0, run, group] = rate * whole / seen
                r[1, run, group] = rate_without_immunity * whole / seen
