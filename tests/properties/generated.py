"""Small random models that use every section, and the settings of the tests that draw them.

WAVEBREAK_EXAMPLES=50 tries fifty times as many.
"""

import datetime
import os

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import wavebreak

START = datetime.date(2024, 2, 19)
DAYS = 16
PEOPLE = 330  # No multiple of 64.

FIXED = ["age >= 50", "age < 20", "town == 'north'", "income > 40", "compliance > 0.4", "true"]
CHANGING = [
    *("symptomatic", "known_case and infected", "any(home, symptomatic)", "not vaccinated"),
    *("days_since_positive_rapid_test <= 3", "days_since_traced <= 2", "days_since_dose > 2"),
    *("days_since_positive_pcr == 0", "weekend", "alarm", "incidence(town) > 900", "not immune"),
]
choice = st.sampled_from
shares = choice([0.3, 0.6, 1.0])
dates = st.integers(1, DAYS - 4).map(lambda day: START + datetime.timedelta(day))
conditions = choice(FIXED + CHANGING) | st.builds(
    "({}) {} ({})".format, choice(CHANGING), choice(["and", "or"]), choice(FIXED + CHANGING)
)


def examples(count):
    times = int(os.environ.get("WAVEBREAK_EXAMPLES", "1"))
    return settings(
        max_examples=count * times,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # Shrinking would take thousands of simulations.
    )


def section(**keys):
    return st.fixed_dictionaries(
        {
            key: one if isinstance(one, st.SearchStrategy) else st.just(one)
            for key, one in keys.items()
        }
    )


def some(**entries):
    """Each entry in three models of four."""
    drawn = section(**{k: st.tuples(choice([1, 1, 1, 0]), one) for k, one in entries.items()})
    return drawn.map(lambda pairs: {key: one for key, (kept, one) in pairs.items() if kept})


def series(share, unit):
    """That share of the people, who stand for ten times as many."""
    whole = {"per_100k": 1e5, "percent": 100, "share": 1, "real_people": 10 * PEOPLE}[unit]
    return {"rows": [{"date": START, "value": share * whole}], "unit": unit, "beyond": "hold"}


def amounts(*of_all, whole=1):
    units = choice(["per_100k", "percent", "share", "real_people"])
    return choice([one * whole for one in of_all]) | st.builds(series, choice(of_all), units)


schedules = shares | choice(
    [
        "0.2 if weekend else 0.9",
        {"by": "age", "values": {"0-39": 0.9, "40+": 0.4}},
        {"ramp": {START: 1.0, START + datetime.timedelta(9): 0.3}},
        {"cases": [{"who": "vaccinated", "value": 0.2}], "otherwise": 0.8},
    ]
)
venues = choice(["home", "club", "street"])
RULES = {
    "policies": st.one_of(
        section(networks=venues, who=conditions, closed=True),
        section(networks=venues, attend=conditions),
        section(networks=venues, who=conditions, multiplier=schedules),
    ),
    "reactions": section(who=conditions, share=schedules, stops_tests=st.booleans()),
    "tracing": section(
        who=choice(["days_since_symptom_onset == 0", "days_since_positive_pcr == 0"]),
        reach=st.dictionaries(venues, shares, min_size=1),
        lookback_days=st.integers(1, 6),
        delay=choice([0, 2, {0: 0.5, 1: 0.5}]),
        capacity_per_100k=st.none() | amounts(0.01, whole=1e5),
    ),
    "rapid_tests.channels": section(
        who=conditions | choice(["present(club)"]), share=shares, gap=choice([1, 3])
    ),
    "pcr.demand": section(who=conditions, probability=schedules),
    "events": section(
        per_100k=amounts(0.005, 0.02, whole=1e5), who=conditions, strain=choice(["old", "new"])
    ),
}


def people(seed):
    """In the order of towns, homes and ages. Some incomes and jobs are missing."""
    random = np.random.default_rng(seed)
    home = np.sort(random.integers(0, PEOPLE // 3, PEOPLE))
    return pd.DataFrame(
        {
            "home": home,
            "town": np.where(home < PEOPLE // 8, "north", "south"),
            "age": np.sort(random.integers(0, 90, PEOPLE)),
            "income": random.choice([10.0, 30.0, 50.5, 70.0, np.nan], PEOPLE),
            "wealth": np.where(random.random(PEOPLE) < 0.2, np.nan, random.random(PEOPLE) * 80),
            "job": random.choice(np.array(["nurse", "clerk", None]), PEOPLE),
        }
    )


@st.composite
def diseases(draw):
    lethal, ill_days = draw(choice([0.2, 0.6])), draw(st.integers(1, 4))
    rows = [
        ("latent", "early", draw(st.integers(1, 2)), 1.0),
        ("early", "ill", 1, 0.6),
        ("early", "recovered", draw(st.integers(2, 4)), 0.4),
        ("ill", "ward", ill_days, lethal),
        ("ill", "recovered", 3, 1 - lethal),
        ("ward", "dead", 1, 0.7),
        ("ward", "recovered", 3, 0.3),
    ]
    ward = {"symptoms": True, "contacts": draw(st.booleans())}
    ward |= draw(some(beds_per_100k=amounts(0.01, 0.1, whole=1e5), risk=schedules))
    immunity = choice([{}, {"immunity_days": 6}, {"waning": {"peak": 0.8, "decline_per_day": 0.1}}])
    return draw(immunity) | {
        "stages": {
            "latent": {},
            "early": {"infectiousness": 0.7},
            "ill": {"infectiousness": 1, "symptoms": True},
            "ward": ward,
        },
        "transitions": pd.DataFrame(rows, columns=["from", "to", "days", "probability"]),
        "susceptibility": draw(schedules),
    }


clubs = st.one_of(
    section(type="groups", size=choice([5, 12]), who=choice(FIXED), near="town"),
    section(type="groups", size=8, who="age < 30", staff={"who": "age >= 30"}, sessions=2),
    section(type="pairs", contacts=2, rounds=["Mon", "Thu", "Sat"]),
)
vaccines = section(
    first=section(daily_share=amounts(0.02, 0.06), immune_after={2: 0.5}),
    second=section(daily_share=amounts(0.0, 0.05), dose=2, gap_days=3, waning={"peak": 0.9}),
)


@st.composite
def keys_of_models(draw):
    rules = {kind: draw(some(one=rule, other=rule)) for kind, rule in RULES.items()}
    limits = amounts(0.03, whole=1e5)
    return {
        "start": START,
        "end": START + datetime.timedelta(DAYS - 1),
        "seed": draw(st.integers(0, 99)),
        "population": {"table": people(draw(st.integers(0, 9))), "represents": 10 * PEOPLE},
        "networks": {
            "home": {"type": "groups", "column": "home", "infection_probability": 0.3},
            "club": draw(clubs) | {"infection_probability": 0.1, "meets": draw(conditions)},
            "street": draw(
                section(
                    type="random",
                    contacts=choice([3, {1: 0.5, 8: 0.5}]),
                    mixing=choice([{}, {"town": 0.8}]),
                    infection_probability=0.15,
                )
            ),
        },
        "disease": draw(diseases()),
        "strains": {"old": {}, "new": draw(section(transmissibility=1.3, immune_escape=shares))},
        "initial": draw(section(share=0.1, burn_in_days=choice([1, 4]), strains={"new": 0.3})),
        "triggers": {
            "alarm": draw(section(on="incidence() > 2000", by=choice([None, "town"]), off_days=2))
        },
        **{kind: rules[kind] for kind in ("policies", "reactions", "tracing", "events")},
        "rapid_tests": {
            "positive": "0.8 if infectious else 0.02",
            "channels": rules["rapid_tests.channels"],
        },
        "pcr": draw(
            section(share_known=choice([0.0, 0.4]), confirmation=shares, delay=choice([0, 2]))
        )
        | draw(some(supply_per_100k=limits, capacity_per_100k=limits))
        | {"demand": rules["pcr.demand"]},
        "vaccination": draw(
            section(vaccines=vaccines, priority=st.lists(choice(FIXED), max_size=2), refusers=0.1)
        ),
        "output": {"by": "town", "counts": draw(section(counted=conditions))},
    }


models = keys_of_models().map(wavebreak.Model)


@st.composite
def with_a_scenario(draw):
    kind = draw(choice(list(RULES)))
    change = {f"{kind}.added": draw(RULES[kind])}
    return draw(models).with_scenario("s", change, start=draw(dates))


def outcomes(simulation):
    daily = simulation.daily().astype({"outcome": str, "by": str, "group": str})
    return daily.set_index(["outcome", "by", "group", "date"])["value"].sort_index()


def simulated(model, **options):
    return outcomes(wavebreak.Simulation(model, **options).advance())


def assert_same_bits(ours, theirs):
    both = pd.concat({"ours": ours, "theirs": theirs}, axis=1)
    differing = both[(both["ours"] != both["theirs"]) & both.notna().any(axis=1)]
    assert differing.empty, differing.sort_index(level="date").head(8).to_string()
    assert len(ours) == len(theirs)
