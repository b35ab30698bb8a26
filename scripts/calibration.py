"""Checks that the intervals of fitted members mean what they say.

    python scripts/calibration.py STUDY [--repeats 100] [--members 40] [--people N]

town       Draw the truth from the prior, simulate one epidemic, add noise, fit, and count how often
           the intervals cover the truth. That is simulation-based calibration (Talts et al. 2018).
groups     The same with 20 noisy groups and 800 observations, beside a textbook ensemble smoother.
wrong      The same as town, but contacts fall on a day of which the fitted model does not know.
rejection  Members beside the exact posterior, from rejection sampling.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.engine.series import BatchTable
from wavebreak.population.build import prepare
from wavebreak.study.ensemble import findings
from wavebreak.study.ensemble.calibration import Calibrated, Calibration
from wavebreak.study.ensemble.fitting import set_up
from wavebreak.study.ensemble.round_runs import RoundLog, RoundRuns, with_members
from wavebreak.study.ensemble.scores import Scores
from wavebreak.study.experiments import Plan, kinds_of_outcomes
from wavebreak.study.progress import Progress
from wavebreak.study.provenance import new_manifest
from wavebreak.study.runner import Runner
from wavebreak.study.scenarios import named_timeline
from wavebreak.study.summing_up import group_sizes
from wavebreak.study.targets import read_targets

PRIORS = {
    "beta_elsewhere": {"distribution": "lognormal", "range": [0.026, 0.045]},
    "beta_household": {"distribution": "lognormal", "range": [0.05, 0.16]},
    "caution": {"key": "parameters.caution.steps.2025-01-27", "bounds": [0.4, 1]},
    "share_known": {"key": "pcr.share_known", "distribution": "beta", "range": [0.2, 0.6]},
    "first_cases": {"key": "initial.share", "distribution": "lognormal", "range": [0.005, 0.02]},
    "no_effect": {"mean": 0, "sd": 1},
}
SCENARIO, EFFECT = "close_schools", "infections averted"
GROUPS, TRUE_SEED = 20, 1_000
NOISE, LASTING_NOISE, LASTING_DAYS = 0.1, 0.1, 28  # A target's defaults.
MISSED = {"networks": ["community", "work"], "multiplier": 0.3, "start": "2025-02-03"}
Series = dict[tuple[str, str, str], np.ndarray]  # By run and day.


def town(people: int, weeks: int = 10) -> wavebreak.Model:
    model = wavebreak.load_model("town").change(
        {
            "end": (pd.Timestamp("2025-01-05") + pd.Timedelta(weeks=weeks)).date(),
            "population.people": people,
            "population.represents": people,
            "population.per_run": False,
            "parameters.caution": {"steps": {"2025-01-06": 1.0, "2025-01-27": 0.8}},
            "parameters.no_effect": 0.0,
        },
        remove=[
            *("targets", "fit", "rapid_tests", "vaccination", "prices", "output", "experiments"),
            *("scenarios.test_pupils", "scenarios.vaccinate", "traits.consent"),
        ],
    )
    return model.change({"priors": PRIORS})


def town_in_groups(people: int) -> wavebreak.Model:
    """Imports keep the counts from being zero for most of its 20 weeks."""
    changes = {
        "traits.ward": {"shares": {f"w{number}": 1 / GROUPS for number in range(GROUPS)}},
        "events.imports.per_100k": 100,
        "output.by": "ward",
    }
    return town(people, weeks=20).change(changes)


@contextmanager
def one_core() -> Iterator[Runner]:
    with tempfile.TemporaryDirectory() as folder, Runner(Path(folder), 1, None, Progress()) as one:
        yield one


def simulated(
    model: wavebreak.Model, members: pd.DataFrame, runner: Runner, *scenarios: str
) -> list[Series]:
    """One run of each member, in the baseline and in the scenarios."""
    definition = with_members(definition_of(model), {"rows": members})
    lines = {name: named_timeline(definition, name) for name in ("baseline", *scenarios)}
    tables: dict[str, list[BatchTable]] = {name: [] for name in lines}
    runner.run(dict.fromkeys(range(len(members)), lines), lambda name, t: tables[name].append(t))
    return [
        dict(zip(one[0].series, np.vstack([t.values for t in one]).swapaxes(0, 1), strict=True))
        for one in tables.values()
    ]


def with_effect(
    model: wavebreak.Model, members: pd.DataFrame, runner: Runner
) -> tuple[pd.DataFrame, Series]:
    baseline, other = simulated(model, members, runner, SCENARIO)
    averted = (baseline["infections", "all", "all"] - other["infections", "all", "all"]).sum(axis=1)
    return members.assign(**{EFFECT: averted}), baseline


def from_the_prior(model: wavebreak.Model, count: int, random: np.random.Generator) -> pd.DataFrame:
    scores = Scores(prepare(definition_of(model), None))
    return scores.table(random.standard_normal((count, scores.count)))


def by_week(daily: np.ndarray) -> np.ndarray:
    return daily.reshape(*daily.shape[:-1], -1, 7).sum(axis=-1)


def noise_covariance(weeks: int) -> np.ndarray:
    apart = 7 * np.abs(np.arange(weeks)[:, None] - np.arange(weeks))
    return NOISE**2 * np.eye(weeks) + LASTING_NOISE**2 * np.exp(-apart / LASTING_DAYS)


def reported(daily: np.ndarray, random: np.random.Generator) -> np.ndarray:
    weekly = by_week(daily)
    root = np.linalg.cholesky(noise_covariance(len(weekly)))
    return weekly * np.exp(root @ random.standard_normal(len(weekly)))


def target(outcome: str, weekly: np.ndarray | dict[str, np.ndarray]) -> dict[str, Any]:
    rows = pd.DataFrame(weekly if isinstance(weekly, dict) else {"value": weekly})
    rows.insert(0, "date", pd.date_range("2025-01-06", periods=len(rows), freq="7D"))
    data = {"rows": rows, "period": "week", "kind": "new", "unit": "simulated_people"}
    by_group = {"by": "ward", "wide": True} if isinstance(weekly, dict) else {}
    return {"outcome": outcome, "data": data | by_group}


def observed(truth: Series, run: int, random: np.random.Generator) -> dict[str, Any]:
    groups = [group for outcome, by, group in truth if (outcome, by) == ("infections", "ward")]
    if not groups:
        cases = reported(truth["recorded_cases", "all", "all"][run], random)
        return {"cases": target("recorded_cases", cases)}
    return {
        name: target(name, {one: reported(truth[name, "ward", one][run], random) for one in groups})
        for name in ("infections", "recorded_cases")
    }


def ready(model: wavebreak.Model, runner: Runner) -> tuple[Calibration, RoundRuns]:
    """What `fit --members` does, without its folder."""
    bound = prepare(definition_of(model), None)
    sizes = new_manifest(bound, "fit")
    sizes.groups = group_sizes(bound, runner.population(bound))
    sizes.outcomes = kinds_of_outcomes([Plan(bound.definition).declared("baseline")])
    targets = read_targets(bound, strict=True, smoothed=False)
    definition, calibration = set_up(bound, Scores(bound), targets, sizes, bound.spec.end)
    return calibration, RoundRuns(definition, calibration, runner, RoundLog(None))


def fitted(
    models: list[wavebreak.Model], members: int, runner: Runner
) -> list[tuple[Calibration, Calibrated]]:
    """Models that differ in their data alone. Their rounds share batches, which is far quicker."""
    calibrations, simulate = zip(*(ready(one, runner) for one in models), strict=True)
    runs = max(members, calibrations[0].least_runs)
    fits = [one.rounds(members, runs, seed) for seed, one in enumerate(calibrations)]
    latest = [next(one) for one in fits]
    while asked := {n: one for n, one in enumerate(latest) if not isinstance(one, Calibrated)}:
        numbers, scores, last_days = zip(*asked.values(), strict=True)
        both = simulate[0](numbers[0], np.vstack(scores), last_days[0])
        for n, *own in zip(asked, *(np.split(one, len(asked)) for one in both), strict=True):
            latest[n] = fits[n].send(own)
    return list(zip(calibrations, latest, strict=True))


def textbook_spread(model: wavebreak.Model, members: int, runner: Runner, rounds: int = 4) -> float:
    """What the parameter with no effect keeps in the smoother of Emerick and Reynolds (2013)."""
    calibration, simulate = ready(model, runner)
    data, random = calibration.observations, np.random.default_rng(0)
    scores = first = random.standard_normal((members, calibration.scores.count))
    noise = rounds * data.covariance()
    for number in range(rounds):
        runs = data.scaled(simulate(number, scores, int(data.days.max()))[0])
        both = np.cov(scores, runs, rowvar=False)[:, scores.shape[1] :]
        cross, own = np.split(both, [scores.shape[1]])
        errors = random.standard_normal(runs.shape) @ np.linalg.cholesky(noise).T
        gaps = data.scaled(data.values) + errors - runs
        scores = scores + gaps @ np.linalg.solve(own + noise, cross.T)
    return float(scores[:, -1].std() / first[:, -1].std())


def trials(
    model: wavebreak.Model, world: wavebreak.Model, repeats: int, members: int
) -> pd.DataFrame:
    """A row for each repeat and quantity. The data come from `world`."""
    random, rows = np.random.default_rng(1), []
    with one_core() as runner:
        world = world.change({"seed": TRUE_SEED})
        truths, series = with_effect(world, from_the_prior(model, repeats, random), runner)
        data = [model.change({"targets": observed(series, run, random)}) for run in range(repeats)]
        fits = fitted(data, members, runner)
        tables = [calibration.scores.table(result.members) for calibration, result in fits]
        answers = with_effect(model, pd.concat(tables, ignore_index=True), runner)[0]
    prior_sd = from_the_prior(model, 10_000, random).std()
    for repeat, (calibration, result) in enumerate(fits):
        posterior = findings.posterior_table(calibration.scores, result, tables[repeat])
        noise = findings.noise_table(calibration.observations, result)
        kinds = set(findings.diagnoses(result, posterior, noise)["kind"])
        for name, draws in answers[repeat * members : (repeat + 1) * members].items():
            low, lower, upper, high = findings.quantile(
                draws.to_numpy(), [0.025, 0.25, 0.75, 0.975]
            )
            rows.append(
                {
                    "quantity": name,
                    "covered_95": low <= truths[name][repeat] <= high,
                    "covered_50": lower <= truths[name][repeat] <= upper,
                    "spread_kept": draws.std() / prior_sd.get(name, np.nan),
                    "warned_of_model": bool(kinds & {"target_missed", "prior_contradicted"}),
                    "warned_of_method": bool(kinds & {"collapsed", "not_settled", "scattered"}),
                }
            )
    return pd.DataFrame(rows)


def beside_rejection(people: int, members: int, draws: int, data_sets: int) -> pd.DataFrame:
    """Each run from the prior is kept with the likelihood of the data, relative to the highest."""
    model, random, rows = town(people, weeks=5), np.random.default_rng(2), []
    model = model.change({}, remove=[f"priors.{name}" for name in ("caution", "beta_household")])
    with one_core() as runner:
        prior = from_the_prior(model, draws + data_sets, random)
        series = simulated(model.change({"seed": TRUE_SEED}), prior, runner)[0]
        cases = series["recorded_cases", "all", "all"]
        data = [reported(one, random) for one in cases[draws:]]
        models = [model.change({"targets.cases": target("recorded_cases", one)}) for one in data]
        fits = fitted(models, members, runner)
    logarithms = np.log(by_week(cases[:draws]).clip(1e-9))
    precision = np.linalg.inv(noise_covariance(logarithms.shape[1]))
    for weekly, (calibration, result) in zip(data, fits, strict=True):
        gaps = np.log(weekly.clip(1e-9)) - logarithms
        misfits = ((gaps @ precision) * gaps).sum(axis=1)
        kept = prior[:draws][random.random(draws) < np.exp((misfits.min() - misfits) / 2)]
        table = calibration.scores.table(result.members)
        found = {
            "accepted": len(kept),
            "exact_spread_kept": kept.std() / prior.std(),
            "gap_of_means": (table.mean() - kept.mean()) / kept.std(),
            "ratio_of_spreads": table.std() / kept.std(),
        }
        rows.append(pd.DataFrame(found).rename_axis("quantity").reset_index())
    return pd.concat(rows, keys=range(data_sets), names=["data_set", None])


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("study", choices=["town", "groups", "wrong", "rejection"])
    for name, default in (("repeats", 100), ("members", 40), ("people", 3_000), ("draws", 30_000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    if given.study == "rejection":
        table = beside_rejection(given.people, given.members, given.draws, given.repeats)
        print(table.round(2).to_string())
    else:
        model = (town_in_groups if given.study == "groups" else town)(given.people)
        world = model.change({"policies.missed": MISSED}) if given.study == "wrong" else model
        table = trials(model, world, given.repeats, given.members)
        print(table.groupby("quantity", sort=False).mean().round(2).to_string())
    if given.study == "groups":
        with one_core() as runner:
            random = np.random.default_rng(3)
            truth = simulated(model, from_the_prior(model, 1, random), runner)[0]
            model = model.change({"targets": observed(truth, 0, random)})
            print(f"The textbook method keeps {textbook_spread(model, given.members, runner):.2f}.")
    print(f"{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
