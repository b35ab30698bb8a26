"""Intervals over members, probabilities and sources of doubt, in a model that is linear.

Nobody meets anybody. Two events infect the shares a ~ N(0.20, 0.03) and b ~ N(0.23, 0.04) of the
people, so a + b ~ N(0.43, 0.05) and b − a ~ N(0.03, 0.05). Half of the infected die, by chance.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, qmc

import wavebreak
from wavebreak.study.doubt import Doubt, spread
from wavebreak.study.doubt_sources import UNEXPLAINED, Sources

PEOPLE, REAL, RUNS = 400, 40_000_000, 256
PERSON = {"household": 1, "age": 30}
B_IS_LARGER = norm.cdf(0.03 / 0.05)


def linear(**changes):
    # Evenly spread members leave little sampling error, so the tolerances can be tight.
    scores = norm.ppf(qmc.Sobol(3, seed=1).random(RUNS))
    members = pd.DataFrame(scores * [0.03, 0.04, 1] + [0.2, 0.23, 0], columns=["a", "b", "idle"])
    ends = [
        {"from": "ill", "to": to, "days": 2, "probability": 0.5} for to in ("dead", "recovered")
    ]
    return wavebreak.Model(
        {
            **{"start": "2025-01-01", "end": "2025-01-07", "runs": RUNS, "members": members},
            "population": {"people": PEOPLE, "represents": REAL, "sample": {"rows": [PERSON]}},
            "parameters": {"a": 0.2, "b": 0.23, "idle": 0.0, "stop_a": 0, "stop_b": 0},
            "disease": {"stages": {"ill": {"infectiousness": 1}}, "transitions": ends},
            "events": {
                name: {"start": day, "end": day, "per_100k": f"100000 * {name} * (1 - stop_{name})"}
                for name, day in (("a", "2025-01-02"), ("b", "2025-01-03"))
            },
            "output": {"counts": {f"against_{name}": f"stop_{name} > 0" for name in "ab"}},
            "prices": {"against_a": 1, "against_b": 3},
            "scenarios": {f"no_{name}": {"set": {f"parameters.stop_{name}": 1}} for name in "ab"},
            "experiments": {
                "which": {"type": "comparison", "scenarios": ["no_a", "no_b"]},
                "why": {"type": "shapley", "factors": {"a": "no_a", "b": "no_b"}},
                "how_much": {"type": "sweep", "levers": {"stop": lever("a", 0.5)}},
            },
        }
    ).change(changes)


def lever(name, *values):
    return {"key": f"parameters.stop_{name}", "values": [0, *values]}


@pytest.fixture(scope="module")
def study():
    return wavebreak.run_study(linear(), workers=1)


def row(results, table, condition):
    (found,) = results.table(table).query(condition).itertuples()
    return found


def said(results):
    return " ".join(str(results).split())


def test_totals_effects_shares_and_sweeps_span_the_members(study):
    total = row(study, "totals", "scenario == 'baseline' and outcome == 'infections'")
    assert (total.low / REAL, total.high / REAL) == pytest.approx((0.332, 0.528), abs=0.006)
    a, b = np.random.default_rng(0).normal([0.2, 0.23], [0.03, 0.04], (200_000, 2)).T

    def below(*limits):
        return [(a / (a + b) < limit).mean() for limit in limits]

    effect = row(
        study, "effects", "experiment == 'which' and scenario == 'no_a' and outcome == 'infections'"
    )
    assert below(-effect.high, -effect.low) == pytest.approx([0.025, 0.975], abs=0.012)
    assert below(-effect.high_50, -effect.low_50) == pytest.approx([0.25, 0.75], abs=0.025)
    share = row(study, "shapley", "factor == 'a'")
    assert below(share.low, share.high) == pytest.approx([0.025, 0.975], abs=0.012)
    half = row(study, "sweep", "setting_1 == 0.5")
    ends = 1e5 * np.quantile(a / 2 + b, [0.025, 0.975])
    assert (half.value_low, half.value_high) == pytest.approx(ends, rel=0.03)


def test_every_table_with_intervals_says_what_they_cover(study):
    names = [path.stem for path in study.folder.glob("*.csv")]
    with_intervals = [one for one in names if study.table(one).filter(regex="low$").shape[1]]
    assert len(with_intervals) >= 10
    for name in with_intervals:
        kind = "mean" if name == "outbreaks" else "members"
        assert set(study.table(name)["covers"].dropna()) <= {kind, ""}, name


def test_the_chance_of_a_small_population_is_not_reported_as_doubt(study):
    """Among 400, chance adds 43 to the deaths' variance of 100. Among 40 million it adds none."""
    deaths = study.daily("deaths", by="all", scenario="baseline").groupby("run")["value"].sum()
    assert deaths.var() == pytest.approx(143, rel=0.15)
    total = row(study, "totals", "scenario == 'baseline' and outcome == 'deaths'")
    assert (total.high - total.low) / REAL == pytest.approx(2 * 1.96 * 0.025, rel=0.1)
    band = study.summary.query("scenario == 'baseline' and outcome == 'deaths'").iloc[-1]
    assert (band["high"] - band["low"]) / 1e5 == pytest.approx(2 * 1.96 * 0.025, rel=0.1)
    assert "chance among 40 million people" in said(study)


def test_the_chance_of_a_real_population_stays():
    results = wavebreak.run(linear(**{"population.represents": PEOPLE}), workers=1)
    total = row(results, "totals", "outcome == 'deaths'")
    assert total.high - total.low == pytest.approx(2 * 1.96 * 143**0.5, rel=0.1)
    assert results.manifest["repeats"] == 0


def test_the_probabilities_are_those_of_the_normal_distribution(study):
    for condition in (
        "experiment == 'which' and question == 'fewer' and name == 'no_b' and versus == 'no_a'",
        "experiment == 'which' and question == 'fewest' and name == 'no_b'",
        "question == 'largest_share' and name == 'b'",
    ):
        found = row(study, "probabilities", condition).probability
        assert found == pytest.approx(B_IS_LARGER, abs=0.025)
    assert f"The probability that “B” has the largest share is {found:.0%}" in said(study)
    assert "has fewer infections than the baseline is over 99%" in said(study)


@pytest.mark.parametrize("real", [PEOPLE, REAL])
def test_beds_run_out_when_more_are_infected_than_there_are_beds(real):
    changes = {"disease.stages.ill.beds_per_100k": 48_000, "population.represents": real}
    results = wavebreak.run(linear(**changes), workers=1)
    found = row(results, "probabilities", "question == 'beds_run_out'").probability
    assert found == pytest.approx(norm.sf(1), abs=0.025)
    assert f"The probability that beds run out is {found:.0%}" in said(results)


def test_beds_that_only_the_chance_of_a_small_population_fills_do_not_run_out():
    """One in ten of a comes to a ward. For real, its beds are too few if a is over 0.26. Chance
    fills the 10 simulated ones about seven times as often."""
    steps = [("ill", "ward", 1, 0.1), ("ill", "recovered", 1, 0.9), ("ward", "recovered", 4, 1)]
    keys = ("from", "to", "days", "probability")
    changes = {
        "events.b.per_100k": 0,
        "disease.transitions": [dict(zip(keys, step, strict=True)) for step in steps],
        "disease.stages.ward": {"beds_per_100k": 2600},
        "scenarios.more": {"set": {"disease.stages.ward.beds_per_100k": 3500}},
    }
    results = wavebreak.run(linear(**changes), scenarios=["baseline", "more"], workers=1)
    turned_away = results.daily("turned_away", by="all").groupby(["scenario", "run"])["value"]
    ran_out = (turned_away.sum() > 0).groupby("scenario").sum()
    assert ran_out["baseline"] > RUNS / 10
    found = row(results, "probabilities", "name == 'baseline'").probability
    assert found == pytest.approx(norm.sf(2), abs=0.04)
    assert "only 10 simulated beds" in said(results)
    more = row(results, "probabilities", "name == 'more'")
    assert (more.probability, more.covers) == (pytest.approx(ran_out["more"] / RUNS), "runs")


@pytest.mark.parametrize("outcome", ["infections", "deaths"])
def test_the_doubt_is_split_as_the_variances_are(study, outcome):
    rows = study.table("doubt_sources").query(
        "result == 'total' and name == 'baseline' and outcome == @outcome"
    )
    expected = {"b": 0.64, "a": 0.36, UNEXPLAINED: 0}
    margin = 0.03 if outcome == "infections" else 0.1
    assert dict(zip(rows["parameter"], rows["share"], strict=True)) == pytest.approx(
        expected, abs=margin
    )
    assert "The doubt about the infections comes from “B” (6" in said(study)


def test_a_source_that_few_members_name_comes_with_a_warning(study):
    few = said(wavebreak.run_study(linear(), runs=32, workers=1))
    assert "comes from “B”" in few
    assert "With only 32 members that is rough" in few
    assert "by luck" not in said(study)


def test_a_level_of_a_family_keeps_the_capitals_of_its_label():
    results = wavebreak.run(linear(labels={"ST": "Saxony-Anhalt"}), runs=1, workers=1)
    label = results._view.label
    assert label.parameter("contacts.ST") == "Contacts, Saxony-Anhalt"
    assert label.parameter("contacts.far_north") == "Contacts, far north"


def test_one_run_gives_no_probability():
    assert "probability" not in said(wavebreak.run_study(linear(), runs=1, workers=1)).lower()


def test_the_cheap_mix_wins_as_often_as_it_holds():
    """The reference stops b. To stop a costs a third, and holds if b is no larger than a."""
    search = {"type": "frontier", "versus": "no_b", "levers": {x: lever(x, 1) for x in "ab"}}
    results = wavebreak.run_study(
        linear(**{"experiments.mix": search}), experiments=["mix"], workers=1
    )
    tried = results.table("frontier").query("stage == 'search'").set_index("mix")
    expected = {"no_b": B_IS_LARGER, "a = 1, b = 0": 1 - B_IS_LARGER}
    assert tried.query("cheapest > 0")["cheapest"].to_dict() == pytest.approx(expected, abs=0.025)
    assert tried["holds"]["a = 1, b = 0"] == tried["cheapest"]["a = 1, b = 0"]
    assert tried["holds"][["a = 0, b = 0", "a = 1, b = 1"]].tolist() == [0, 1]
    sources = results.table("doubt_sources").query("name == 'a = 1, b = 0'")
    # The variances of log a and log b are about 0.15² and 0.17².
    assert sources["share"][:2].tolist() == pytest.approx([0.57, 0.43], abs=0.06)
    width = tried["value_high"]["no_b"] - tried["value_low"]["no_b"]
    assert width == pytest.approx(2 * 1.96 * 3_000, rel=0.06)


@pytest.mark.parametrize("members", [5, 20, 39, 200])
def test_an_interval_over_members_holds_a_further_one_as_often_as_it_says(members):
    draws = np.random.default_rng(0).standard_normal((600, members))
    low, high = norm.cdf(np.array([spread(one) for one in draws])).T
    assert (high - low).mean() == pytest.approx(0.955, abs=0.012)


def test_parameters_without_effect_are_seldom_named():
    generator, named = np.random.default_rng(0), 0
    sources = Sources(Doubt(50, 50), dict(enumerate(generator.standard_normal((30, 50)))))
    for result in generator.lognormal(size=(200, 50)):
        named += len(sources.of_level(result)) > 1
    assert named <= 18  # Ten are expected at most.


def test_a_parameter_that_acts_both_ways_is_found():
    x, y, idle = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    shares = Sources(Doubt(2000, 2000), {"x": x, "y": y, "idle": idle}).of_level(3 * x**2 + y)
    # The variances are 9 · 4/45 and 1/3.
    assert shares == pytest.approx({"x": 12 / 17, "y": 5 / 17, UNEXPLAINED: 0}, abs=0.03)
