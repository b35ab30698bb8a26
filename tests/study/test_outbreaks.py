"""The sizes and lengths of outbreaks, against branching theory and against the stored runs."""

import numpy as np
import pytest
from scipy.optimize import brentq

import wavebreak
from wavebreak.study.outbreaks import gap_between_heaps
from wavebreak.study.statistics import share_difference_interval, share_interval

PEOPLE, RUNS, R0 = 500, 600, 2.0
SCHOOL = {
    **{"start": "2025-01-06", "end": "2025-03-16", "runs": RUNS},
    "population": {"people": PEOPLE, "sample": {"rows": [{"household": 1, "age": 12}]}},
    "networks": {"all": {"type": "random", "contacts": 40, "infection_probability": R0 / 40}},
    "disease": {
        "stages": {"latent": {}, "ill": {"infectiousness": 1}},
        "transitions": [
            {"from": "latent", "to": "ill", "days": 1, "probability": 1},
            {"from": "ill", "to": "recovered", "days": 1, "probability": 1},
        ],
    },
    "initial": {"simulated_people": 1},
    "output": {"outbreak_sizes": [0, 10]},
    "scenarios": {"careful": {"set": {"networks.all.infection_probability": 0.6 / 40}}},
    "experiments": {"care": {"type": "comparison", "scenarios": ["careful"]}},
}


@pytest.fixture(scope="module")
def school():
    return wavebreak.run_study(wavebreak.Model(SCHOOL), workers=1)


def measured(results, scenario, measure):
    return results.table("outbreaks").query("scenario == @scenario and measure == @measure")


def said(results):
    return " ".join(str(results).split())


def test_outbreaks_die_out_as_often_as_a_branching_process(school):
    extinct = brentq(lambda q: (1 - R0 / 40 * (1 - q)) ** 40 - q, 0, 0.9)
    (died,) = measured(school, "baseline", "died_out").itertuples()
    assert died.low < extinct < died.high
    assert died.high - died.low == pytest.approx(4 * np.sqrt(0.16 / RUNS), rel=0.15)
    assert measured(school, "careful", "died_out")["value"].item() > 0.99
    spreads = measured(school, "careful", "more_than").iloc[0]
    assert spreads["low"] < 1 - (1 - 0.6 / 40) ** 40 < spreads["high"]


def test_sizes_lengths_and_differences_follow_from_the_runs(school):
    def by_run(outcome):
        daily = school.daily(outcome, by="all").astype({"scenario": str})
        return daily.pivot(index=["scenario", "run"], columns="date", values="value")

    sizes, days = by_run("infections").sum(axis=1), (by_run("infected") > 0).sum(axis=1)
    stored = school.table("outbreak_runs").set_index(["scenario", "run"])
    assert stored["size"].to_dict() == sizes.to_dict()
    assert stored["days"].to_dict() == days.to_dict()
    passing = measured(school, "careful", "more_than").set_index("at")
    for size in (0, 10):
        own, other = ((sizes[name] > size).mean() for name in ("careful", "baseline"))
        assert passing["value"][size] == pytest.approx(own)
        assert passing["difference"][size] == pytest.approx(own - other)
    assert set(measured(school, "baseline", "size_percentile")["value"]) <= set(sizes["baseline"])


def test_no_mean_of_two_heaps_stands_alone(school):
    text = said(school)
    assert text.count("the runs of the baseline fall into two heaps") == 2
    assert "“Careful” fall into two heaps" not in text
    assert "95% intervals of the mean" in text
    assert all(title in text for title in ("Dies out", "More than 10", "run by run"))
    assert {"outbreak_chances", "outbreak_sizes", "outbreak_durations"} <= set(school.charts)


def test_an_outbreak_that_is_cut_short_has_not_died_out():
    results = wavebreak.run(wavebreak.Model(SCHOOL), workers=1, runs=50)
    short = wavebreak.run(wavebreak.Model(SCHOOL | {"end": "2025-01-10"}), workers=1, runs=50)
    over = (results.table("outbreak_runs")["days"] < 5).mean()
    (died,) = measured(short, "baseline", "died_out").itertuples()
    assert (died.value, died.undecided) == pytest.approx((over, 1 - over))
    assert "are still going, and may grow further" in said(short)


def test_ended_infections_are_no_cases_and_a_model_s_own_counts_are_printed():
    results = wavebreak.run("measles-school", scenarios=["vaccination"], runs=20, workers=1)
    infections, ended, lost = (
        results.daily(outcome, by="all").groupby("run")["value"].sum()
        for outcome in ("infections", "infections_ended", "pupil_days_lost")
    )
    assert ended.any()
    assert results.table("outbreak_runs")["size"].tolist() == (infections - ended).tolist()
    assert f"Pupil-days lost Isolation and vaccination {lost.mean():.0f} (" in said(results)


def test_a_school_is_shown_in_counts_by_day_unless_the_model_says_otherwise(school):
    daily = school.daily("infections", by="all", scenario="baseline").groupby("date")["value"]
    drawing = school._charts["infections"].drawing
    assert drawing.unit == "Number a day"
    np.testing.assert_allclose(drawing.data["value"], daily.mean(), atol=1e-4)
    model = wavebreak.Model(SCHOOL).change({"output.charts": "rates_by_week"})
    results = wavebreak.run(model, workers=1, runs=2)
    daily = results.daily("infections", by="all").groupby("date")["value"].mean()
    drawing = results._charts["infections"].drawing
    assert drawing.unit == "Per 100,000 people a week"
    weekly = daily.rolling(7).sum() * 1e5 / PEOPLE
    np.testing.assert_allclose(drawing.data["value"][6:], weekly[6:], atol=1e-3)


@pytest.mark.parametrize("runs", [20, 200, 2000])
def test_heaps_are_found_where_there_are_two(runs):
    generator = np.random.default_rng(0)
    for _ in range(20):
        small, large = generator.geometric(0.3, runs), generator.normal(400, 60, runs).round()
        low, high = gap_between_heaps(np.where(generator.random(runs) < 0.4, small, large))
        assert low < 50 < high
        assert gap_between_heaps(large) is None
        assert gap_between_heaps(small) is None


def test_a_narrow_heap_is_told_from_a_wide_one_that_reaches_it():
    generator = np.random.default_rng(0)
    small, large = generator.geometric(0.4, 200) - 1, generator.normal(65, 22, 800).round()
    low, high = gap_between_heaps(np.r_[small, large.clip(0)])
    assert 4 < low < high < 35


@pytest.mark.parametrize(("runs", "own", "other"), [(30, 0.05, 0.15), (200, 0.4, 0.5)])
def test_intervals_of_shares_and_their_paired_differences_cover(runs, own, other):
    draws = np.random.default_rng(0).random((2000, runs))
    _, low, high = np.array([share_interval(one < own) for one in draws]).T
    assert ((low <= own) & (own <= high)).mean() == pytest.approx(0.95, abs=0.02)
    _, low, high = np.array([share_difference_interval(one < own, one < other) for one in draws]).T
    assert ((low <= own - other) & (own - other <= high)).mean() == pytest.approx(0.95, abs=0.02)


def test_tables_and_captions_say_when_runs_share_one_population(school):
    shared = wavebreak.Model(SCHOOL).change({"population.per_run": False})
    results = wavebreak.run_study(shared, workers=1, runs=3)
    assert set(results.effects["covers"]) == {"mean, one population"}
    assert set(results.summary["covers"]) == {"runs, one population"}
    assert set(school.effects["covers"]) == {"mean"}
    for chart in ("effects_care", "infections"):
        assert "one population" in results._charts[chart].note
        assert "one population" not in school._charts[chart].note
