"""How sure the estimates are.

The slopes turn a deviation of the moments into one of the parameters. Two kinds of deviation count:

- Chance. Fresh runs show how much one epidemic differs from the next. The mean of R runs has 1/R of
  that variance, and the observed epidemic has it in proportion to simulated over real people.
- Misfit. The residuals are taken as noise that lasts up to four weeks, in all series together
  (Newey and West 1987).

A model that is wrong in a lasting way is covered by neither.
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


def covariance(slopes: Slopes, moments: Moments, fresh: Array, runs_in_fit: int) -> Array:
    """In units of each parameter's range."""
    normal = slopes.matrix.T @ slopes.matrix
    # What the data cannot see gets a huge variance. A pseudo-inverse would give it none.
    inverse = np.linalg.inv(normal + RIDGE * max(np.trace(normal), RIDGE) * np.eye(len(normal)))
    response = inverse @ slopes.matrix.T
    runs = len(fresh)
    # Leaving one run out keeps the transforms in the range in which they are used.
    left_out = np.array([moments.residuals(np.delete(fresh, run, axis=0)) for run in range(runs)])
    deviations = (left_out - left_out.mean(axis=0)) * (runs - 1) @ response.T
    chance = deviations.T @ deviations / (runs - 1)
    chance *= 1 / runs_in_fit + moments.manifest.people / moments.manifest.represents
    residuals = moments.residuals(fresh)
    by_day = np.zeros((moments.days.max() + 1, len(normal)))
    np.add.at(by_day, moments.days, (response * residuals).T)
    days = np.flatnonzero(by_day.any(axis=1))
    closeness = np.maximum(1 - np.abs(days[:, None] - days) / MISFIT_DAYS, 0)
    unseen = (np.eye(len(normal)) - inverse @ normal) ** 2
    return chance + by_day[days].T @ closeness @ by_day[days] + np.diag(unseen.sum(axis=1))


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
            status = (
                "not_identified"
                if slopes.is_noise[number] or 2 * margin > free.width(name)
                else "identified"
            )
            if not slopes.is_noise[number]:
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
