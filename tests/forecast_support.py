"""A small made-up country to forecast, and counts whose future is known."""

import datetime

import numpy as np
import pandas as pd

import wavebreak

START = datetime.date(2031, 1, 5)  # A Sunday.
WEEKDAYS = np.array([0.5, 0.7, 1.2, 1.3, 1.2, 1.2, 0.9])  # From Sunday on.


def sunday(week):
    return START + datetime.timedelta(7 * week)


def counts(weeks=14, level=4000.0, weekly_growth=0.0, seed=0):
    """Poisson counts around an exponential. One case in 20 is admitted, and 60% are young."""
    days = np.arange(7 * weeks)
    means = level * np.exp(weekly_growth * days / 7) * WEEKDAYS[days % 7]
    random = np.random.default_rng(seed)
    columns = {"cases": 1, "admissions": 0.05, "young": 0.6, "old": 0.4}
    table = pd.DataFrame({name: random.poisson(means * one) for name, one in columns.items()})
    return table.assign(date=pd.date_range(START, periods=len(days)))


def series(table, column):
    source = {"rows": table} if isinstance(table, pd.DataFrame) else {"file": str(table)}
    return source | {"value": column, "kind": "new", "unit": "real_people"}


def valley(table, **changes):
    keys = {
        "start": START,
        "end": sunday(14),
        "population": {
            "people": 10_000,
            "represents": 5_000_000,
            "household_sizes": {"1": 1.0},
            "ages": [{"age": "20-39", "people": 1}, {"age": "40-59", "people": 1}],
        },
        "traits": {"band": {"first": {"young": "age < 40", "old": True}}},
        "networks": {"all": {"type": "random", "contacts": 5, "infection_probability": 0.05}},
        "disease": {
            "stages": {
                "latent": {"days": 2, "next": "ill"},
                "ill": {"days": 4, "infectiousness": 1, "branches": {"ward": 0.05}, "next": "end"},
                "ward": {"days": 10, "next": "end"},
            }
        },
        "initial": {"share": 0.005, "burn_in_days": 6},
        "targets": {"cases": {"outcome": "new_ill", "data": series(table, "cases")}},
        "forecast": {"runs": 4},
    }
    return wavebreak.Model(keys).change(changes)


def forecast(model, week, **options):
    return wavebreak.forecast(model, as_of=sunday(week), workers=1, **{"report": False} | options)


def quantile(rows, level, target="cases", location="all"):
    """By horizon."""
    own = rows[(rows["target"] == target) & (rows["location"] == location)]
    return own[own["output_type_id"] == level]["value"].to_numpy()


def warnings_of(results):
    return " ".join(one["text"] for one in results.manifest["notices"] if one["kind"] == "warning")
