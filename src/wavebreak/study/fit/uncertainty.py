"""How sure the estimates are.

Let r be the residuals, and J their slopes by parameter (the Jacobian). Least squares answers a
small deviation e of the residuals by moving the estimates by -G e, where

    G = (J'J + ridge I)^-1 J'                                  the response

The covariance of the estimates is the sum of three terms:

    chance = (1 / R + simulated people / real people) G S G'
    misfit = sum over days s and t of w(s - t) g(s) g(t)'
    unseen = diag(row sums of the squared entries of I - G J)

- Chance. S is the covariance of one run's residuals, by the jackknife over fresh runs. The mean of
  the fit's R runs has 1/R of it, and the observed epidemic has less the more people it has.
- Misfit. g(t) is G applied to the residuals of day t alone, and w(d) = max(1 - |d| / 28, 0). So
  the residuals are taken as noise that lasts up to four weeks (Newey and West 1987).
- Unseen. G J is the identity but for the directions in which no target moves. In those, the
  standard error is the whole range between the bounds.

A model that is wrong in a lasting way is covered by none.
"""

import numpy as np
import pandas as pd

from wavebreak.selection.trait import Array
from wavebreak.study.fit.moments import Moments
from wavebreak.study.fit.parameters import FreeParameters, Values
from wavebreak.study.fit.search import Slopes
from wavebreak.study.statistics import critical_value

MISFIT_DAYS = 28
ENTANGLED = 0.95
AT_BOUND = 0.005
RIDGE = 1e-9
WIDEST_IDENTIFIED = 0.5  # An interval's share of the range between the bounds.


def covariance(slopes: Slopes, moments: Moments, fresh: Array, runs_in_fit: int) -> Array:
    """In units of each parameter's range."""
    jacobian = slopes.matrix
    normal, identity = jacobian.T @ jacobian, np.eye(len(slopes.names))
    # What the data cannot see gets a huge variance. A pseudo-inverse would give it none.
    inverse = np.linalg.inv(normal + RIDGE * max(np.trace(normal), RIDGE) * identity)
    response = inverse @ jacobian.T
    unseen = np.diag(((identity - inverse @ normal) ** 2).sum(axis=1))
    return (
        _chance(response, moments, fresh, runs_in_fit) + _misfit(response, moments, fresh) + unseen
    )


def _chance(response: Array, moments: Moments, fresh: Array, runs_in_fit: int) -> Array:
    runs = len(fresh)
    # Leaving one run out keeps the transforms in the range in which they are used.
    left_out = np.array([moments.residuals(np.delete(fresh, run, axis=0)) for run in range(runs)])
    deviations = (left_out - left_out.mean(axis=0)) * (runs - 1) @ response.T
    of_one_run = deviations.T @ deviations / (runs - 1)
    return of_one_run * (1 / runs_in_fit + moments.manifest.people / moments.manifest.represents)


def _misfit(response: Array, moments: Moments, fresh: Array) -> Array:
    by_day = np.zeros((moments.days.max() + 1, len(response)))
    np.add.at(by_day, moments.days, (response * moments.residuals(fresh)).T)
    days = np.flatnonzero(by_day.any(axis=1))
    weights = np.maximum(1 - np.abs(days[:, None] - days) / MISFIT_DAYS, 0)
    return by_day[days].T @ weights @ by_day[days]


def tables(
    free: FreeParameters, values: Values, slopes: Slopes, spread: Array, fresh_runs: int
) -> dict[str, pd.DataFrame]:
    errors = np.sqrt(np.diag(spread))
    correlation = pd.DataFrame(
        spread / np.maximum(np.outer(errors, errors), 1e-300), slopes.names, slopes.names
    )
    lengths = np.maximum(np.linalg.norm(slopes.matrix, axis=0), 1e-300)
    likeness = np.abs((slopes.matrix / lengths).T @ (slopes.matrix / lengths))
    rows = []
    for name, rule in free.rules.items():
        (lower, upper), value = rule.bounds, values[name]
        error, entangled, status = np.nan, [], "no_effect"
        low, high = lower, upper
        if name in slopes.names:
            number = slopes.names.index(name)
            error = errors[number] * free.width(name)
            margin = critical_value(fresh_runs - 1) * error
            twins = (correlation[name].abs().to_numpy() > ENTANGLED) & (
                likeness[number] > ENTANGLED
            ) | (likeness[number] > 0.9999)
            entangled = [
                other
                for other, is_twin in zip(slopes.names, twins, strict=True)
                if is_twin and other != name
            ]
            # Zeros are met by every value that is low enough, however steep the slope beside it.
            has_interval = not (slopes.is_noise[number] or slopes.meets_only_zeros[number])
            is_narrow = 2 * margin <= WIDEST_IDENTIFIED * free.width(name)
            status = "identified" if has_interval and is_narrow else "not_identified"
            if has_interval:
                low, high = max(value - margin, lower), min(value + margin, upper)
        rows.append(
            {
                **{
                    "parameter": name,
                    "start": free.start[name],
                    "estimate": value,
                    "standard_error": error,
                },
                **{
                    "low": low,
                    "high": high,
                    "lower_bound": lower,
                    "upper_bound": upper,
                    "status": status,
                },
                "at_bound": min(value - free.room(name, values)[0], upper - value)
                <= AT_BOUND * free.width(name),
                "entangled_with": ", ".join(entangled),
            }
        )
    pairs = (
        correlation.rename_axis("parameter")
        .reset_index()
        .melt("parameter", var_name="partner", value_name="correlation")
    )
    return {"estimates": pd.DataFrame(rows), "correlations": pairs}
