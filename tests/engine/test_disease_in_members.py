"""Every number of a disease can differ between the runs of a batch, have a prior, and be fitted."""

import numpy as np
import pandas as pd
import pytest
from engine.harness import at_random, crowd, date, groups, model, only

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.model.binding.varying import needing_own_models
from wavebreak.population.build import prepare

EFFECT = {"within_days": 4, "prevents": 0.2, "shortens_days": 0.6}
EFFECT |= {"protection": {"transmission": 0.3, "hospital": 0.4}}
WANING = {"peak": 0.8, "rise_days": 4, "decline_per_day": 0.04}
IMMUNITIES = {
    "fixed": {"immunity_days": 12},
    "drawn": {"immunity_days": {"distribution": "weibull", "mean": 12, "sd": 5}},
    "waning": {"waning": WANING},
}
STAGES = {
    "latent": {"days": {"distribution": "geometric", "mean": 1.5}, "next": "ill"},
    "ill": {
        "days": {"distribution": "gamma", "mean": 4, "sd": 2},
        "days_to": {"hospital": {"distribution": "lognormal", "median": 2, "sd": 1}},
        "infectiousness": 1,
        "curve": [1, 0.5],
        "branches": {"hospital": {"by": "old", "values": {"0": 0.1, "1": 0.3}}},
        "next": "recovered",
    },
    "hospital": {
        "days": 3,
        "infectiousness": 0.2,
        "risk": 1.2,
        "beds_per_100k": 1500,
        "without_bed": "recovered",
        "branches": {"dead": 0.2},
        "next": "recovered",
    },
}


def everything(immunity):
    disease = {"stages": STAGES, "r0": 3, "dispersion": 1, "susceptibility": 0.7} | immunity
    disease |= {"expected": ["deaths", "hospital"]}
    disease |= {"treatments": {"drug": EFFECT | {"who": "ill", "probability": 0.3}}}
    shares = {"infection": 0.3, "transmission": 0.4, "dead": 0.5}
    shot = {"protection": shares, "protection_after_days": 3, "after_exposure": EFFECT}
    return model(
        crowd(300, group=3, old=np.arange(300) % 2),
        22,
        disease=disease,
        networks={"home": groups(0.6), "all": at_random(0.2, 6)},
        vaccination={"vaccines": {"shot": shot | {"daily_share": 0.4} | only(4)}},
        initial={"simulated_people": 12, "immune": 0.1},
        output={"line_list": False, "by": "old"},
    )


def numbers_in(part, path):
    if isinstance(part, dict | list):
        for name, one in part.items() if isinstance(part, dict) else enumerate(part):
            yield from numbers_in(one, f"{path}.{name}")
    elif isinstance(part, int | float):
        yield path, part


@pytest.mark.parametrize(
    "immunity",
    ["drawn", *(pytest.param(one, marks=pytest.mark.slow) for one in ("fixed", "waning"))],
)
def test_a_member_in_a_batch_has_the_bits_of_a_model_with_its_values(immunity):
    plain = everything(IMMUNITIES[immunity])
    raw, spec = definition_of(plain).raw, prepare(definition_of(plain), None).spec
    numbers = dict(numbers_in(raw["disease"], "disease"))
    numbers |= dict(numbers_in(raw["vaccination"], "vaccination"))
    numbers |= {"networks.home.infection_probability": 0.6}
    assert len(numbers) > 30
    assert needing_own_models(spec, numbers) == []
    factors = np.random.default_rng(1).uniform(0.8, 1.2, (3, len(numbers)))
    members = pd.DataFrame(factors * list(numbers.values()), columns=list(numbers))
    members.loc[0, "disease.stages.hospital.infectiousness"] = 0
    members.iloc[1] = list(numbers.values())
    together = wavebreak.run(plain.change({"members": members}), runs=3, workers=1).daily()
    for run, member in members.iterrows():
        alone = wavebreak.Simulation(plain.change(member.to_dict()), run=run).advance().daily()
        own = together.query("run == @run")
        assert alone.query("outcome == 'infections'")["value"].sum() > 0
        np.testing.assert_array_equal(own["value"], alone["value"].astype(own["value"].dtype))


def school(days_ill=3.4, r0=2.2):
    ill = {"days": {"distribution": "gamma", "mean": days_ill, "sd": 1}, "infectiousness": 1}
    return model(
        crowd(5000),
        30,
        disease={"stages": {"ill": ill | {"next": "recovered"}}, "r0": r0},
        networks={"all": at_random(1, 20)},
        initial={"simulated_people": 100},
        output={"line_list": False},
    )


def test_runs_draw_r0_and_durations_from_their_priors():
    priors = {"r0": {"key": "disease.r0", "distribution": "uniform", "bounds": [1.3, 3]}}
    results = wavebreak.run(school().change({"priors": priors}), runs=12, workers=1)
    sizes = results.daily("infections", by="all").groupby("run")["value"].sum()
    assert sizes.corr(results.table("inputs/members")["r0"], method="spearman") > 0.95


@pytest.mark.slow
def test_a_fit_finds_r0_and_a_duration():
    ill = wavebreak.run(school(), runs=20, seed=5, workers=1).daily("ill", by="all")
    rows = pd.DataFrame(
        {"date": map(date, range(30)), "value": ill.groupby("date")["value"].mean().values}
    )
    free = {
        "r0": {"key": "disease.r0", "bounds": [1.2, 4]},
        "days": {"key": "disease.stages.ill.days.mean", "bounds": [2, 7]},
    }
    target = {"outcome": "ill", "data": {"rows": rows, "unit": "real_people"}}
    guess = school(5, 3).change({"targets.ill": target, "fit.parameters": free})
    found = wavebreak.fit(guess, workers=1, report=False).table("estimates").set_index("parameter")
    assert found["estimate"].to_dict() == pytest.approx({"r0": 2.2, "days": 3.4}, rel=0.05)
