"""Finds the parameters whose moments come nearest to the observed ones."""

import warnings
from dataclasses import dataclass

import numpy as np

from wavebreak.selection.trait import Array
from wavebreak.study.fit.evaluations import Evaluations
from wavebreak.study.fit.parameters import Values

FIRST_RADIUS, LATER_RADIUS, LAST_RADIUS = 0.1, 0.05, 0.004  # In parts of a parameter's range.
DIFFERENCE = 0.05
POLISHING_STEPS = 5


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
            dfols.solve(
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
    return min(tried, key=lambda one: one[0])[1]


@dataclass(frozen=True)
class Slopes:
    """How the residuals move with each parameter, over its whole range."""

    names: list[str]
    matrix: Array  # [moment, parameter]
    is_noise: Array  # By parameter: the runs disagree about the slope more than they agree.


def slopes_at(evaluations: Evaluations, names: list[str], values: Values) -> Slopes:
    free, residuals = evaluations.parameters, evaluations.moments.residuals
    sides = [
        values
        | {
            name: float(
                np.clip(
                    values[name] + sign * DIFFERENCE * free.width(name), *free.rules[name].bounds
                )
            )
        }
        for name in names
        for sign in (-1, 1)
    ]
    moments = evaluations.by_run(sides)
    columns, is_noise = [], []
    for number, name in enumerate(names):
        below, above = moments[2 * number : 2 * number + 2]
        step = (sides[2 * number + 1][name] - sides[2 * number][name]) / free.width(name)
        columns.append((residuals(above) - residuals(below)) / step)
        halves = [
            residuals(above[half::2]) - residuals(below[half::2])
            for half in range(min(len(above), 2))
        ]
        is_noise.append(halves[0] @ halves[-1] <= 0)
    return Slopes(names, np.column_stack(columns), np.array(is_noise))


def polish(evaluations: Evaluations, slopes: Slopes, values: Values) -> Values:
    """Gauss-Newton steps with slopes from wide differences, which noise disturbs less than it
    does the solver's last, small steps."""
    from scipy.optimize import lsq_linear

    free, names = evaluations.parameters, slopes.names
    widths = np.array([free.width(name) for name in names])
    lows, highs = np.array([free.rules[name].bounds for name in names]).T
    moments, reach = evaluations.by_run([values])[0], DIFFERENCE
    for _ in range(POLISHING_STEPS):
        here = np.array([values[name] for name in names])
        room = (
            np.maximum((lows - here) / widths, -reach),
            np.minimum((highs - here) / widths, reach),
        )
        step = lsq_linear(slopes.matrix, -evaluations.moments.residuals(moments), bounds=room).x
        candidate = free.allowed(values | dict(zip(names, here + step * widths, strict=True)))
        candidate_moments = evaluations.by_run([candidate])[0]
        if evaluations.criterion(candidate_moments) < evaluations.criterion(moments):
            values, moments = candidate, candidate_moments
        else:
            reach /= 3
    return values
