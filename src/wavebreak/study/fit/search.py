"""Finds the parameters whose moments come nearest to the observed ones."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavebreak import notices
from wavebreak.selection.trait import Array
from wavebreak.study.fit.evaluations import Evaluations
from wavebreak.study.fit.parameters import FreeParameters, Values

FIRST_RADIUS, LATER_RADIUS, LAST_RADIUS = 0.1, 0.05, 0.004  # In parts of a parameter's range.
DIFFERENCES = (0.05, 0.25)
CLEAN, ONLY_NOISE = 0.1, 0.8  # Shares of noise in a slope.
STILL_FALLING = 0.1  # By this share of the criterion, in the last quarter of a search.


def with_effect(evaluations: Evaluations, values: Values) -> list[str]:
    """The parameters that change any moment at all. With equal seeds that is an exact test."""
    free = evaluations.parameters
    moved = []
    for name, value in values.items():
        low, high = free.rules[name].bounds
        moved.append(values | {name: (value + (low if value - low > high - value else high)) / 2})
    here, *others = evaluations.by_run([values, *moved])
    return [
        name
        for name, one in zip(values, others, strict=True)
        if not np.array_equal(one, here, equal_nan=True)
    ]


def minimise(
    evaluations: Evaluations, names: list[str], start: Values, budget: int, radius: float
) -> Values:
    import dfols

    free = evaluations.parameters
    tried: list[tuple[float, Values]] = []

    def residuals(point: Array) -> Array:
        values = free.from_cube(names, point)
        moments = evaluations.by_run([values])[0]
        tried.append((evaluations.criterion(moments), values))
        return evaluations.moments.residuals(moments)

    # A fit that goes on must ask for the same points again, and DFO-LS draws from NumPy's state.
    callers_state = np.random.get_state()
    np.random.seed(0)
    try:
        with warnings.catch_warnings(action="ignore"):
            solution = dfols.solve(
                residuals,
                free.to_cube(names, start),
                bounds=(np.zeros(len(names)), np.ones(len(names))),
                rhobeg=radius,
                rhoend=LAST_RADIUS,
                maxfun=budget,
                objfun_has_noise=True,
                do_logging=False,
                user_params={"restarts.max_unsuccessful_restarts": 2},
            )
    finally:
        np.random.set_state(callers_state)
    criteria = [criterion for criterion, _ in tried]
    notices.say(_ending(solution, criteria, evaluations.size[0]))
    return min(tried, key=lambda one: one[0])[1] if tried else start


def _ending(solution: Any, criteria: list[float], people: int) -> notices.Notice:
    """Amid noise the solver restarts until its budget is spent, so that alone is no fault."""
    search, place = f"The search with {people:,} people", "fit.stages"
    after = f"after {len(criteria):,} points"
    if solution.flag < 0:
        text = f"{search} failed {after} ({solution.msg}). Try another 'start' for the parameters."
        return notices.Notice(text, place=place)
    if solution.flag != solution.EXIT_MAXFUN_WARNING:
        return notices.Notice(f"{search} ended {after} ({solution.msg}).", "", place, "understood")
    before, best = min(criteria[: max(len(criteria) * 3 // 4, 1)]), min(criteria)
    if best < before * (1 - STILL_FALLING):
        text = (
            f"{search} was cut off {after}, while the last quarter of them still lowered the "
            f"distance to the targets by {1 - best / before:.0%}. "
            "Give its stage more 'evaluations'."
        )
        return notices.Notice(text, place=place)
    return notices.Notice(
        f"{search} used all its {len(criteria):,} points.", "", place, "understood"
    )


@dataclass(frozen=True)
class Slopes:
    """How the residuals move with each parameter, over its whole range."""

    names: list[str]
    matrix: Array  # [moment, parameter]
    is_noise: Array  # By parameter: the runs hardly agree about the slope.
    meets_only_zeros: Array  # By parameter: it moves no point at which anything was observed.


STILL_FALLING = 0.1  # By this share of the criterion, in the last quarter of a search.


def slopes_at(evaluations: Evaluations, names: list[str], values: Values) -> Slopes:
    """A slope that is too noisy is measured again over a wider step."""
    measured: dict[str, tuple[Array, float]] = {}
    for difference in DIFFERENCES:
        open_ = [name for name in names if name not in measured or measured[name][1] > CLEAN]
        evaluations.runner.progress.begin("Measuring slopes", 2 * len(open_))
        measured |= _differences(evaluations, open_, values, difference)
    columns, noise = zip(*(measured[name] for name in names), strict=True)
    matrix = np.column_stack(columns)
    meets_only_zeros = ~matrix[evaluations.moments.observed != 0].any(axis=0)
    return Slopes(names, matrix, np.array(noise) >= ONLY_NOISE, meets_only_zeros)


def _differences(
    evaluations: Evaluations, names: list[str], values: Values, difference: float
) -> dict[str, tuple[Array, float]]:
    """Each slope, and the share of its square that is noise by two halves of the runs."""
    free, residuals = evaluations.parameters, evaluations.moments.residuals
    ends = {
        name: np.clip(
            values[name] + np.array([-1, 1]) * difference * free.width(name),
            *free.rules[name].bounds,
        )
        for name in names
    }
    moments = evaluations.by_run(
        [values | {name: float(end)} for name in names for end in ends[name]]
    )
    measured = {}
    for name, below, above in zip(names, moments[::2], moments[1::2], strict=True):
        change = residuals(above) - residuals(below)
        halves = [
            residuals(above[half::2]) - residuals(below[half::2])
            for half in range(min(len(above), 2))
        ]
        noise = ((halves[0] - halves[-1]) ** 2).sum() / 4 / (change @ change) if change.any() else 1
        measured[name] = change / np.ptp(ends[name]) * free.width(name), float(noise)
    return measured


def polish(
    evaluations: Evaluations, slopes: Slopes, values: Values, steps: int, reach: float
) -> Values:
    """Gauss-Newton steps with slopes from wide differences. Noise disturbs those less than it does
    the solver's last, small steps, which stall in a narrow valley."""
    moments = evaluations.by_run([values])[0]
    for _ in range(steps):
        residuals = evaluations.moments.residuals(moments)
        candidate = _step(evaluations.parameters, slopes, values, residuals, reach)
        candidate_moments = evaluations.by_run([candidate])[0]
        if evaluations.criterion(candidate_moments) < evaluations.criterion(moments):
            values, moments = candidate, candidate_moments
        else:
            reach /= 2
    return values


def _step(
    free: FreeParameters, slopes: Slopes, values: Values, residuals: Array, reach: float
) -> Values:
    """The best point by the slopes that keeps the bounds and orderings, and is within reach."""
    from scipy.optimize import LinearConstraint, minimize

    names = slopes.names
    here, widths = np.array([(values[name], free.width(name)) for name in names]).T
    lows, highs = np.array([free.rules[name].bounds for name in names]).T
    room = np.column_stack([(lows - here) / widths, (highs - here) / widths]).clip(-reach, reach)
    room[slopes.is_noise] = 0
    moves = {name: np.eye(len(names))[number] * widths for number, name in enumerate(names)}
    orderings = [
        LinearConstraint(moves[name] - moves.get(other, 0), lb=values[other] - values[name])
        for name in names
        for other in free.rules[name].at_least
    ]
    if (scale := float(residuals @ residuals)) < 1e-24:  # The targets are met exactly.
        return values
    normal, pull = slopes.matrix.T @ slopes.matrix / scale, slopes.matrix.T @ residuals / scale
    step = minimize(
        lambda step: (step @ normal @ step + 2 * pull @ step, 2 * (normal @ step + pull)),
        np.zeros(len(names)),
        jac=True,
        method="SLSQP",
        bounds=room,
        constraints=orderings,
        options={"maxiter": 500, "ftol": 1e-10},
    ).x
    return free.allowed(values | dict(zip(names, here + step * widths, strict=True)))
