"""Small models with known answers, and a quick way to run them on many seeds."""

import datetime
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.engine.advance import advance, new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.series import RunTable, tabulate
from wavebreak.population.build import build_population, prepare
from wavebreak.population.side_by_side import side_by_side

START = datetime.date(2021, 3, 1)  # A Monday, and day 0. The seeded are infected on day -1.
# With hundreds of comparisons, a sound engine fails one on fewer than 1 in 200 seeds.
STANDARD_ERRORS = 4.5
STAGES = {
    "infectious": {"infectiousness": 1},
    "ill": {"symptoms": True},
    "icu": {"symptoms": True, "contacts": False},
}


def date(day: int) -> datetime.date:
    return START + datetime.timedelta(day)


def on(day: int) -> str:
    return f"date == '{date(day)}'"


def only(day: int) -> dict:
    return {"start": date(day), "end": date(day)}


def disease(*rows: tuple, stages: dict | None = None, **keys) -> dict:
    """From rows of stage, next stage, days and, unless it is 1, probability."""
    columns = ("from", "to", "days", "probability")
    return {
        "stages": {row[0]: STAGES.get(row[0], {}) for row in rows} | (stages or {}),
        "transitions": [dict(zip(columns, (*row, 1.0), strict=False)) for row in rows],
        **keys,
    }


def crowd(size: int, *, group: int = 1, seeded_every: int = 0, **columns) -> pd.DataFrame:
    """People in consecutive groups. The column `person` is the id of the line list."""
    person = np.arange(size)
    seeded = person % seeded_every == 0 if seeded_every else np.zeros(size, bool)
    return pd.DataFrame({"person": person, "home": person // group, "seeded": seeded, **columns})


def groups(probability, column: str = "home", **keys) -> dict:
    return {"type": "groups", "column": column, "infection_probability": probability, **keys}


def at_random(probability, contacts, **keys) -> dict:
    return {"type": "random", "contacts": contacts, "infection_probability": probability, **keys}


def model(people: pd.DataFrame, days: int = 1, **sections) -> wavebreak.Model:
    """By default the seeded transmit on day 0 alone."""
    defaults = {
        "start": START,
        "end": date(days - 1),
        "population": {"table": people},
        "disease": disease(("infectious", "recovered", 1)),
        "initial": {"who": "seeded"},
    }
    sections["output"] = {"line_list": True} | sections.get("output", {})
    return wavebreak.Model(defaults | sections)


def model_from_file(path: Path, people: pd.DataFrame) -> wavebreak.Model:
    return wavebreak.Model(tomllib.loads(path.read_text()) | {"population": {"table": people}})


@dataclass
class Run:
    table: RunTable

    def __call__(self, outcome: str, by: str = "all", group: str = "all") -> np.ndarray:
        return self.table.values[self.table.series.index((outcome, by, group))]

    @property
    def cases(self) -> pd.DataFrame:
        """The line list, with its dates as day numbers too."""
        cases = self.table.line_list
        names = {"day": "date", "infector_day": "infector_date", "detected_day": "detected"}
        return cases.assign(
            **{new: (cases[old] - self.table.start).dt.days for new, old in names.items()}
        )

    @property
    def transmissions(self) -> pd.DataFrame:
        return self.cases.dropna(subset="infector").astype({"infector": int})


def simulate_runs(model: wavebreak.Model, runs: int, threads: int = 1) -> list[Run]:
    """On one population, in one batch."""
    bound = prepare(definition_of(model), None)
    population = side_by_side([build_population(bound)] * runs)
    state, batch = new_state(bound, population), Batch(range(runs), threads=threads)
    advance(bound, population, state, batch, bound.spec.end)
    table = tabulate(bound, population, state, batch.runs)
    return [Run(table.run(run)) for run in range(runs)]


def simulate(people: pd.DataFrame, days: int = 1, **sections) -> Run:
    return simulate_runs(model(people, days, **sections), 1)[0]


def days_with(series: np.ndarray) -> list[int]:
    return np.flatnonzero(series).tolist()


def assert_near(observed, expected, standard_error) -> None:
    __tracebackhide__ = True
    allowed = STANDARD_ERRORS * np.asarray(standard_error) + 1e-9
    gap = np.abs(np.asarray(observed) - expected)
    assert gap.size and np.all(gap <= allowed), f"{observed} is not {expected} ± {allowed}"


def assert_binomial(successes, trials, probability) -> None:
    __tracebackhide__ = True
    mean = np.multiply(trials, probability)
    assert_near(successes, mean, np.sqrt(mean * (1 - np.asarray(probability))))


def assert_poisson(count, mean) -> None:
    __tracebackhide__ = True
    assert_near(count, mean, np.sqrt(mean))


def assert_mean(sample, expected) -> None:
    __tracebackhide__ = True
    assert_near(np.mean(sample), expected, np.std(sample, ddof=1) / np.sqrt(len(sample)))


def disagreements(ours: pd.DataFrame, theirs: pd.DataFrame, share: float, errors: float):
    """The columns whose means over runs differ by more than both the share and the errors."""
    both = pd.DataFrame({"ours": ours.mean(), "theirs": theirs.mean()})
    both["error"] = np.sqrt(ours.var() / len(ours) + theirs.var() / len(theirs))
    allowed = np.maximum(share * both.theirs, errors * both.error)
    return both[~((both.ours - both.theirs).abs() <= allowed)]
