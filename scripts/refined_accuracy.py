"""Measures `germany-refined` against what was observed, on seeds that its fit did not use.

    python scripts/refined_accuracy.py results/accuracy --people 2300000 --runs 30
    python scripts/refined_accuracy.py results/whole --people 83000000 --runs 1

Each figure is that of the mean of the runs, with its standard error from resampling them. Series
are compared over the 36 whole weeks, per 100,000. `--daily FILE` compares each day's weekly
incidence with the column `recorded_weekly_per_100k` of a table by `date`, as the paper does.
Runs take the members in turn. With `--centre`, all take the mean of the members' values.
"""

import argparse
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

import wavebreak

MODELS = Path(str(files("wavebreak") / "models"))
SEED, RESAMPLES = 1, 500
WEEKS = pd.date_range("2020-09-21", "2021-05-24", freq="W-MON")
ANTIBODIES_BY = "2020-10-28"  # Two weeks before the middle of the survey.
HOUSEHOLD_DAYS = 28
# From the numbers of some runs to a figure.
Figure = Callable[[np.ndarray], float]


def observed(name: str) -> pd.DataFrame:
    table = pd.read_csv(MODELS / name, index_col=0, parse_dates=True)
    return table.loc[WEEKS]


class Runs:
    def __init__(self, results: wavebreak.Results) -> None:
        self.results, self.count = results, results.manifest["runs"]
        self.people = results.manifest["people"]
        self.scale = results.manifest["represents"] / self.people

    def daily(self, outcome: str, by: str = "all", group: str = "all") -> pd.DataFrame:
        """By date and run, in real people."""
        rows = self.results.daily(outcome, by=by)
        rows = rows[rows["group"] == group]
        return rows.pivot(index="date", columns="run", values="value") * self.scale

    def weekly(self, outcome: str, by: str = "all", group: str = "all") -> np.ndarray:
        """Sums by week and run."""
        days = self.daily(outcome, by, group).loc[WEEKS[0] :].to_numpy()[: 7 * len(WEEKS)]
        return days.reshape(len(WEEKS), 7, -1).sum(axis=1)

    def error(self, truth: pd.Series, by: str = "all", group: str = "all") -> Figure:
        """The root mean square error of recorded cases."""
        people = self.people if by == "all" else self.results.manifest["groups"][by][group]
        gaps = self.weekly("recorded_cases", by, group) - truth.to_numpy()[:, None]
        return root_mean_square(gaps * 1e5 / (people * self.scale))


def root_mean_square(gaps: np.ndarray) -> Figure:
    return lambda runs: float(np.sqrt((gaps[:, runs].mean(axis=1) ** 2).mean()))


def ratio(above: np.ndarray, below: np.ndarray | float, unit: float = 100) -> Figure:
    each = np.broadcast_to(below, above.shape)
    return lambda runs: unit * float(above[runs].sum() / each[runs].sum())


def relative_error(weekly: np.ndarray, truth: pd.Series) -> Figure:
    return lambda runs: 100 * float(np.abs(weekly[:, runs].mean(axis=1) / truth - 1).mean())


def fitted(runs: Runs, daily: Path | None) -> Iterator[tuple[str, Figure]]:
    national, by_state = observed("germany/national.csv"), observed("germany/cases_by_state.csv")
    yield "National cases, RMSE", runs.error(national["cases"])
    if daily:
        truth = pd.read_csv(daily, index_col="date", parse_dates=True)["recorded_weekly_per_100k"]
        incidence = runs.daily("recorded_cases").rolling(7).sum() * 1e5 / (runs.people * runs.scale)
        yield "The same by day", root_mean_square(incidence.sub(truth, axis=0).dropna().to_numpy())
    deaths, icu = runs.weekly("deaths"), runs.weekly("icu") / 7
    yield "Deaths, % of the observed", ratio(deaths.sum(axis=0), national["deaths"].sum())
    yield "Deaths, weekly error in %", relative_error(deaths, national["deaths"])
    of_the_old = runs.weekly("deaths", "broad_age", "80+").sum(axis=0)
    yield "Deaths at 80+, % of all", ratio(of_the_old, deaths.sum(axis=0))
    peak = national["icu"].max()
    yield "Peak of intensive care, %", lambda some: 100 * icu[:, some].mean(axis=1).max() / peak
    yield "Intensive care, weekly error in %", relative_error(icu, national["icu"])
    for group, cases in observed("germany/cases_by_age.csv").items():
        yield f"Cases at {group}, RMSE", runs.error(cases, "age_group", str(group))
    states = [runs.error(cases, "state", str(state)) for state, cases in by_state.items()]
    yield "Cases by state, median RMSE", lambda some: float(np.median([f(some) for f in states]))
    yield "Cases by state, worst RMSE", lambda some: max(one(some) for one in states)


def not_fitted(runs: Runs) -> Iterator[tuple[str, Figure]]:
    adults = list(runs.results.manifest["groups"]["age_group"].items())[2:]
    infected = sum(runs.daily("immune", "age_group", one).loc[ANTIBODIES_BY] for one, _ in adults)
    people = sum(size for _, size in adults) * runs.scale
    yield "Ever infected by November 2020, % from age 15", ratio(np.asarray(infected), people)
    infections, cases, deaths, admissions = (
        runs.weekly(one).sum(axis=0)
        for one in ("infections", "recorded_cases", "deaths", "new_ward")
    )
    yield "Infections for each recorded case", ratio(infections, cases, unit=1)
    of_residents = runs.weekly("deaths", "care_home_resident", "True").sum(axis=0)
    yield "Deaths of care home residents, % of all", ratio(of_residents, deaths)
    yield "Admissions, thousands", ratio(admissions, 1000, unit=1)


def households(chains: pd.DataFrame, household: np.ndarray) -> pd.DataFrame:
    """Of one run: each household's first infection, its other members, and their cases."""
    chains = chains.assign(household=household[chains["infectee"]]).sort_values("date")
    since_first = chains["date"] - chains.groupby("household")["date"].transform("first")
    by_household = chains.assign(soon=since_first.dt.days <= HOUSEHOLD_DAYS).groupby("household")
    first = by_household[["date", "strain"]].first()
    others = np.bincount(household)[first.index] - 1
    return first.assign(cases=by_household["soon"].sum() - 1, others=others)


def of_chains(runs: Runs) -> Iterator[tuple[str, Figure]]:
    """Of infections that had time to be passed on before the end."""
    chains = runs.results.line_list()
    last = chains["date"].max() - pd.Timedelta(days=HOUSEHOLD_DAYS)
    passed_on = chains[chains["infector_date"] <= last]
    days = (passed_on["date"] - passed_on["infector_date"]).dt.days.groupby(passed_on["run"])
    yield "Generation time, days", ratio(days.sum().to_numpy(), days.size().to_numpy(), unit=1)

    by_run = []
    for run in range(runs.count):
        household = runs.results.model.people(run)["household"].to_numpy()
        by_run.append(households(chains[chains["run"] == run], household).assign(run=run))
    first = pd.concat(by_run)
    for strain, own in first[first["date"] <= last].groupby("strain", observed=True):
        sums = own.groupby("run")[["cases", "others"]].sum().to_numpy()
        yield f"Household attack rate of {strain}, %", ratio(sums[:, 0], sums[:, 1])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument("--people", type=int, default=2_300_000)
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--daily", type=Path)
    parser.add_argument("--centre", action="store_true")
    options = vars(parser.parse_args())
    daily, has_chains = options.pop("daily"), options["runs"] > 1
    by = ["age_group", "state", "broad_age", "care_home_resident"]
    changes = {"output.by": by, "output.line_list": has_chains}
    if options.pop("centre"):
        members = pd.read_csv(MODELS / "germany-refined/members.csv", index_col="member")
        changes["members"] = {"rows": members.mean().to_frame().T}
    runs = Runs(wavebreak.run("germany-refined", set=changes, seed=SEED, report=False, **options))
    resamples = np.random.default_rng(0).integers(runs.count, size=(RESAMPLES, runs.count))
    for title, figure in (
        *fitted(runs, daily),
        *not_fitted(runs),
        *(of_chains(runs) if has_chains else ()),
    ):
        error = f" ± {np.std([figure(one) for one in resamples]):.2f}" if runs.count > 1 else ""
        print(f"{title}: {figure(np.arange(runs.count)):.2f}{error}")


if __name__ == "__main__":
    main()
