"""An invented epidemic with every mechanism of the paper's model, and the people it runs on.

`model.toml` says the same to the engine. The numbers are written twice so that a fault in reading
the model file cannot reach both simulators.
"""

import datetime

import numpy as np
import pandas as pd

START = datetime.date(2021, 3, 1)  # A Monday, and day 0 below.
DAYS = 42
NEVER = 10**6
AGE_GROUPS = ("0-19", "20-59", "60+")
STRAINS = {"wild_type": 0.6, "variant": 1.0}
SUSCEPTIBILITY = np.array([0.5, 0.9, 1.0])

# Infection probability and seasonal amplitude.
GROUP_NETWORKS = {
    "household": (0.12, 0.21),
    "school": (0.1, 0.21),
    "team": (0.15, 0.21),
    "club": (0.2, 0.42),
}
RANDOM_NETWORKS = {"customers": (0.15, 0.21), "leisure": (0.2, 0.42)}
CONTACTS = {"customers": {0: 0.5, 2: 0.4, 10: 0.1}, "leisure": {0: 0.3, 2: 0.5, 5: 0.15, 20: 0.05}}
AGE_MIXING = np.array([[0.6, 0.35, 0.05], [0.15, 0.7, 0.15], [0.1, 0.45, 0.45]])
COUNTIES, OWN_COUNTY = 2, 0.8

LATENT = {1: 0.4, 2: 0.35, 3: 0.2, 5: 0.05}
INFECTIOUS = {3: 0.2, 5: 0.3, 7: 0.3, 9: 0.2}
# 91% of the infectious time lies within 9 days of infection and 96% within 10.
# The seeded reach the tenth on day 9.
R_KNOWN_FROM = 9
TO_SYMPTOMS = [{1: share / 2, 2: share / 2, NEVER: 1 - share} for share in (0.3, 0.5, 0.8)]
SYMPTOMS = {10: 0.5, 15: 0.5}
TO_ICU = [{4: share / 2, 7: share / 2, NEVER: 1 - share} for share in (0.02, 0.1, 0.4)]
TO_DEATH = {1: 0.1, 6: 0.2, NEVER: 0.7}
TO_RECOVERY = {3: 0.5, 12: 0.5}
BEDS_PER_100K = 600

IMPORT_DAYS, IMPORTS_PER_100K = range(7, 21), 55
HYGIENE_FROM, HYGIENE = 14, 0.7
HOME_OFFICE_FROM, ATTENDANCE = 16, 0.7
SCHOOL_CLOSURE = range(21, 28)
LEISURE_RAMP = ([10, 30], [1.0, 0.6])

# The share who carry on: at home, and elsewhere.
CARRY_ON = {"symptoms": (0.7, 0.15), "pcr": (0.5, 0.05), "rapid_test": (0.7, 0.15)}
SHARE_KNOWN, SYMPTOMATIC_SHARE, CONFIRMATION = 0.25, 0.7, 0.8
PCR_DELAY = {1: 0.33, 2: 0.5, 3: 0.1, 4: 0.07}
TESTS_FROM = 10
PUPILS_TESTED, WORKERS_TESTED, PRIVATELY_TESTED = 0.7, 0.4, 0.5

DOSES_FROM, DAILY_DOSES, REFUSERS = 3, 0.008, 0.15
PROTECTED_AFTER = {7: 0.35, 14: 0.4, NEVER: 0.25}


def invent_people(size: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    household = np.repeat(np.arange(size), rng.integers(1, 5, size))[:size]
    age = rng.integers(0, 85, size)
    worker = (age >= 20) & (age < 60) & (rng.random(size) < 0.8)

    def groups(members: np.ndarray, of: int) -> np.ndarray:
        number = np.full(size, np.nan)
        number[members] = rng.permutation(members.sum()) // of
        return number

    return pd.DataFrame(
        {
            "age": age,
            "household": household,
            "county": household % COUNTIES,
            "worker": worker,
            "school": groups((age >= 6) & (age < 20), 20),
            "team": groups(worker, 6),
            "club": groups(rng.random(size) < 0.4, 4),
            "q": rng.random(size),
            "r": rng.random(size),
            "w": rng.random(size),
            "seeded": rng.random(size) < 0.03,
        }
    )
