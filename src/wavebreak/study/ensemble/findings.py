"""The tables of a fitted ensemble, and what is wrong with it in plain words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.model.binding.distributions import in_words
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.ensemble.calibration import Calibrated, standard_draws
from wavebreak.study.ensemble.linearisation import mean_of_known
from wavebreak.study.ensemble.observation import Observations
from wavebreak.study.ensemble.scores import Scores

PRIOR_DRAWS = 2_000
QUANTILES = {"low": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "high": 0.975}
LEAST_KEPT = 0.85  # Of the control's spread.
LEARNT = 0.8  # A parameter that keeps less of its spread was informed by the data.
FALSE_ALARMS = 0.01  # The chance that any of a right model's priors is called contradicted.
MOST_WIDENING = 2.0  # Of a target's noise, as a factor on its standard deviation.
MOST_SCATTER = 1.5
MOST_SHIFT = 1.5
MOST_NAMED = 5


def posterior_table(scores: Scores, result: Calibrated, members: pd.DataFrame) -> pd.DataFrame:
    """`shift` is the posterior mean in standard deviations of the prior, and `spread_kept` the
    posterior's standard deviation in the same unit. Of a walk, both are those of its steps."""
    from scipy.special import ndtri

    prior = scores.table(standard_draws(PRIOR_DRAWS, scores.count, 0, 0))
    shift, kept = result.posterior.mean[:-1], result.posterior.spread[:-1]
    # If prior and model are right, a shift has the variance that the data have taken away.
    surprise = np.abs(shift) / np.sqrt((1 - kept**2).clip(0.25))
    is_contradicted = surprise > ndtri(1 - FALSE_ALARMS / 2 / len(shift))
    unknowns = [one for one in scores.unknowns for _ in one.columns]
    table: dict[str, Any] = {
        "parameter": scores.columns,
        "family": [one.name for one in unknowns],
        "prior": [in_words(one.prior) for one in unknowns],
    }
    for prefix, draws in (("prior_", prior.to_numpy()), ("", members.to_numpy())):
        table |= {f"{prefix}mean": draws.mean(axis=0), f"{prefix}sd": draws.std(axis=0, ddof=1)}
        table |= {prefix + name: quantile(draws, one) for name, one in QUANTILES.items()}
    status = np.select(
        [~scores.is_fitted[:-1], is_contradicted, kept < LEARNT],
        ["not_fitted", "contradicts_prior", "learnt"],
        "as_prior",
    )
    return pd.DataFrame(table | {"shift": shift, "spread_kept": kept, "status": status})


def quantile(draws: Array, share: float | list[float]) -> Array:
    """Over the first axis, such that a further draw falls below it with this chance."""
    return np.quantile(draws, share, axis=0, method="weibull")


def fan_table(observations: Observations, result: Calibrated, points: Array) -> pd.DataFrame:
    """The mean of the members' runs beside each fitted point, in the units of the summary. The
    bands are normal on the scale of comparison. `predicted_` has the observations' noise too."""
    from scipy.special import ndtri

    sizes, curves = observations.sizes, observations.curves
    mean = mean_of_known(points)
    of_runs = result.doubt + result.chance
    median = observations.scaled(mean) - observations.is_count * of_runs / 2
    values = {"observed": observations.values, "mean": mean}
    for prefix, names, variance in (
        ("", QUANTILES, of_runs),
        ("predicted_", ("low", "high"), of_runs + result.noise.variance),
    ):
        for name in names:
            margin = ndtri(QUANTILES[name]) * np.sqrt(variance)
            values[prefix + name] = observations.unscaled(median + margin)
    labels = pd.DataFrame(
        [(one.source.name, *one.source.series) for one in curves],
        columns=["target", "outcome", "by", "group"],
    ).iloc[observations.curve_of]
    units = np.where(labels["outcome"].map(sizes.outcomes) == "flow", WEEK, 1)
    table = labels.reset_index(drop=True).assign(date=sizes.dates[observations.days])
    return table.assign(**{name: one * units for name, one in values.items()})


def noise_table(observations: Observations, result: Calibrated) -> pd.DataFrame:
    """`scatter` is the members' spread at a typical point, over what noise and chance allow."""
    rows = []
    for name, target in {one.source.name: one.source.target for one in observations.curves}.items():
        stated = np.array([target.noise, target.lasting_noise])
        used = stated.copy()
        for one, factor in zip(result.noise.parts, result.noise.factors, strict=True):
            if one.target == name:
                used[int(one.is_lasting)] *= np.sqrt(factor)
                allowed = (result.noise.variance / min(one.weight, 1) + result.chance)[one.points]
                scatter = np.sqrt(np.median(result.doubt[one.points] / allowed))
        widening = np.linalg.norm(used) / np.linalg.norm(stated)
        rows.append((name, *stated, *used, widening, scatter))
    columns = ["noise", "lasting_noise", "noise_used", "lasting_noise_used", "widening", "scatter"]
    return pd.DataFrame(rows, columns=["target", *columns])


def diagnoses(result: Calibrated, posterior: pd.DataFrame, noise: pd.DataFrame) -> pd.DataFrame:
    rows = [*_of_the_method(result), *_of_priors(posterior), *_of_targets(noise)]
    return pd.DataFrame(rows, columns=["kind", "subject", "value", "text"])


def _of_the_method(result: Calibrated) -> Iterator[tuple[str, str, float, str]]:
    if (kept := result.posterior.spread[-1]) < LEAST_KEPT:
        text = (
            f"The ensemble has collapsed: a parameter with no effect kept only {kept:.0%} of its "
            "spread, so the intervals are too narrow. Give more members, or more people."
        )
        yield "collapsed", "", kept, text
    if result.last_shift > MOST_SHIFT:
        text = (
            f"The fit has not settled: its last round still moved a parameter by "
            f"{result.last_shift:.1f} standard deviations. Give more fit.rounds, or more people."
        )
        yield "not_settled", "", result.last_shift, text


def _of_priors(posterior: pd.DataFrame) -> Iterator[tuple[str, str, float, str]]:
    contradicted = posterior[posterior["status"] == "contradicts_prior"]
    for family, rows in contradicted.groupby("family", sort=False):
        worst = max(rows.to_dict("records"), key=lambda row: abs(row["shift"]))
        detail = (
            f"they ask for {worst['median']:.3g}, and 95% of the prior lie between "
            f"{worst['prior_low']:.3g} and {worst['prior_high']:.3g}"
        )
        if worst["parameter"] != family:
            names = ", ".join(rows["parameter"][:MOST_NAMED])
            detail = f"they ask for up to {abs(worst['shift']):.1f} times its 'sd', at {names}"
        text = (
            f"The data contradict the prior of '{family}': {detail}. Widen the prior, or look for "
            "what the model lacks."
        )
        yield "prior_contradicted", str(family), worst["shift"], text


def _of_targets(noise: pd.DataFrame) -> Iterator[tuple[str, str, float, str]]:
    for row in noise[noise["widening"] > MOST_WIDENING].to_dict("records"):
        text = (
            f"The model cannot meet the target '{row['target']}' within its noise, which had to be "
            f"made {row['widening']:.1f} times as wide: noise = {row['noise_used']:.2g} and "
            f"lasting_noise = {row['lasting_noise_used']:.2g}. The intervals do not cover what the "
            "model lacks. Give a prior to what may have changed, or state that noise if the data "
            "have it."
        )
        yield "target_missed", row["target"], row["widening"], text
    for row in noise[noise["scatter"] > MOST_SCATTER].to_dict("records"):
        text = (
            f"The members scatter around the target '{row['target']}' {row['scatter']:.1f} times "
            "as widely as its noise allows, so the intervals are too wide. Simulate more people, "
            "or give narrower priors to numbers that make up for each other."
        )
        yield "scattered", row["target"], row["scatter"], text
