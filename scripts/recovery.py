"""Fits data that was simulated from known values, to check the estimates and their intervals.

`python scripts/recovery.py PEOPLE RUNS STAGE_RUNS REPEATS` prints the errors, and how often the
intervals cover.
"""

import sys

import pandas as pd

import wavebreak

TRUTH = {"household": 0.09, "elsewhere": 0.03, "caution": 0.6, "known": 0.3, "initial": 0.01}
KEYS = {
    "household": "parameters.beta_household",
    "elsewhere": "parameters.beta_elsewhere",
    "caution": "parameters.caution.steps.2025-01-20",
    "known": "pcr.share_known",
    "initial": "initial.share",
}
START_OFF_BY = (1.3, 0.7, 1.3, 0.7, 1.3)


def fit_made_up_data(people: int, runs: int, stage_runs: int, seed: int) -> wavebreak.Results:
    """The data is one run: recorded cases, and infections by age as a survey might give them."""
    model = wavebreak.load_model("town").change(
        {
            "end": "2025-02-09",
            "population.people": people,
            "population.represents": people,
            "parameters.caution": {"steps": {"2025-01-06": 1.0}},
            "output.by": "setting",
            "traits.setting": {
                "first": {
                    "alone": "not any_other(household, true)",
                    "pupil": "pupil",
                    "worker": "worker",
                }
            },
            **{KEYS[name]: value for name, value in TRUTH.items()},
        },
        remove=["targets", "fit", "rapid_tests", "vaccination", "prices", "output.counts"],
    )
    daily = wavebreak.Simulation(model.change({"seed": 1000 + seed})).advance().daily()
    cases = daily.query("outcome == 'recorded_cases' and by == 'all'")[["date", "value"]]
    infections = daily.query("outcome == 'infections' and by == 'setting'")[
        ["date", "group", "value"]
    ]
    data = {"kind": "new", "unit": "simulated_people"}
    by_setting = {
        "rows": infections.astype({"group": str}),
        "by": "setting",
        "columns": {"setting": "group"},
    }
    free = {
        name: {"key": KEYS[name], "start": value * off, "bounds": [value * 0.4, value * 1.6]}
        for (name, value), off in zip(TRUTH.items(), START_OFF_BY, strict=True)
    }
    changes = {
        "targets.cases": {
            "outcome": "recorded_cases",
            "data": {"rows": cases, **data},
            "transform": "sqrt",
        },
        "targets.infections": {
            "outcome": "infections",
            "data": by_setting | data,
            "transform": "sqrt",
        },
        "fit": {
            "parameters": free,
            "runs": runs,
            "stages": [{"people_share": 0.5, "runs": stage_runs, "evaluations": 30}],
        },
    }
    return wavebreak.fit(model.change(changes), seed=seed, workers=1)


def main(people: int, runs: int, stage_runs: int, repeats: int) -> None:
    estimates = pd.concat(
        fit_made_up_data(people, runs, stage_runs, seed).estimates for seed in range(repeats)
    )
    truth = estimates["parameter"].map(TRUTH)
    estimates["error"] = (estimates["estimate"] / truth - 1).abs()
    estimates["covered"] = truth.between(estimates["low"], estimates["high"])
    summary = estimates.groupby("parameter").agg(
        mean_error=("error", "mean"), worst_error=("error", "max"), covered=("covered", "mean")
    )
    print(summary.round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
