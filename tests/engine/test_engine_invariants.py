"""What holds in every run of a model with all mechanisms, whatever its size and seed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from engine.harness import at_random, date, groups, model_from_file, simulate_runs
from hypothesis import example, given, settings
from hypothesis import strategies as st
from plain import setting

import wavebreak

MODEL_FILE = Path(setting.__file__).with_name("model.toml")
TRACING = {"who": "days_since_positive_pcr == 0", "reach": {"work": 0.5, "leisure": 0.3}}
RATIOS = ("r_t", "r_t_without_immunity", "share_detected", "share_wild_type", "share_variant")


def busy_model(size=3_000, days=30, seed=0):
    people = setting.invent_people(size)
    # The first rows have every age group, county and network, also in the tiniest population.
    people.loc[:2, ["age", "school", "team", "club", "seeded", "worker"]] = [
        [age, 0, 0, 0, True, True] for age in (10, 40, 70)
    ][:size]
    return model_from_file(MODEL_FILE, people).change(
        {
            "end": date(days - 1),
            "seed": seed,
            "output.line_list": True,
            "tracing.office": TRACING,
            "reactions.traced": {"who": "days_since_traced <= 4", "share": 0.5},
        }
    )


def assert_same(one, other):
    assert one.table.series == other.table.series
    np.testing.assert_array_equal(one.table.values, other.table.values)
    pd.testing.assert_frame_equal(one.cases, other.cases)


@pytest.fixture(scope="module")
def busy():
    return busy_model()


@pytest.fixture(scope="module")
def baseline(busy):
    return simulate_runs(busy, 1)[0]


@pytest.mark.parametrize("threads", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_the_same_seed_gives_the_same_bits(baseline, threads):
    assert_same(simulate_runs(busy_model(), 1, threads)[0], baseline)


def test_another_run_or_seed_gives_another_epidemic(busy, baseline):
    others = simulate_runs(busy, 2)[1], simulate_runs(busy_model(seed=1), 1)[0]
    assert len({run("infections").tobytes() for run in (baseline, *others)}) == 3


def test_stepping_by_hand_and_the_run_command_give_the_same_numbers(busy, baseline):
    simulation = wavebreak.Simulation(busy)
    for day in range(30):
        simulation.advance(date(day))
    pd.testing.assert_frame_equal(simulation.daily(), baseline.table.frame())
    results = wavebreak.run(busy, runs=1, workers=1)
    assert results.daily("infections", by="all").value.tolist() == baseline("infections").tolist()
    assert results.line_list().infectee.tolist() == baseline.cases.infectee.tolist()


def test_a_shorter_run_is_the_beginning_of_a_longer_one(baseline):
    short = simulate_runs(busy_model(days=20), 1)[0]
    for series in short.table.series:
        np.testing.assert_array_equal(short(*series), baseline(*series)[:20])


UNUSED = {
    "group network": {"networks.aaa": groups(0, "household")},
    "random network": {"networks.aaa": at_random(0, 5)},
    "trait": {"traits.aaa": {"draw": "uniform"}},
    "policy": {"policies.aaa": {"networks": ["school", "leisure"], "multiplier": 1}},
    "reaction": {"reactions.aaa": {"who": "age > 200"}},
    "channel": {"rapid_tests.channels.aaa": {"share": 0}},
    "event": {"events.aaa": {"per_100k": 0}},
    "strain": {"strains.aaa": {}},
    "vaccine": {"vaccination.vaccines.aaa": {"daily_share": 0}},
    "trigger": {"triggers.aaa": {"on": "incidence() > 10"}},
    "tracing": {"tracing.aaa": {"who": "age > 200", "reach": {"school": 1}, "lookback_days": 9}},
    "count": {"output.counts.aaa": "present(school, leisure)"},
}


@pytest.mark.parametrize("addition", UNUSED)
def test_adding_something_unused_moves_no_draw(busy, baseline, addition):
    run = simulate_runs(busy.change(UNUSED[addition]), 1)[0]
    for series in baseline.table.series:
        np.testing.assert_array_equal(run(*series), baseline(*series), str(series))


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.integers(3, 700), st.integers(1, 45), st.integers(0, 2**31))
@example(1, 5, 0)
@example(2, 20, 0)
@example(63, 30, 0)
@example(64, 30, 0)
@example(65, 30, 0)
@example(4_097, 56, 0)
def test_the_books_balance(size, days, seed):
    run = simulate_runs(busy_model(size, days, seed), 1)[0]
    daily, cases = run.table.frame(), run.cases
    assert daily.groupby(["outcome", "by", "group"], observed=True).size().eq(days).all()

    counts = daily[~daily.outcome.isin(RATIOS)].astype({"outcome": str, "by": str})
    assert counts.value.between(0, size).all() and (counts.value % 1 == 0).all()
    for (outcome, by), rows in counts.groupby(["outcome", "by"]):
        assert rows.groupby("date").value.sum().tolist() == run(outcome).tolist(), (outcome, by)

    assert cases.infectee.is_unique and cases.infectee.between(0, size - 1).all()
    assert (cases.day >= 0).sum() == run("infections").sum()
    assert cases.detected.count() == run("recorded_cases").sum()
    assert (run("known_infected") <= run("infected")).all()
    assert (run("infected") + run("deaths").cumsum() <= run("immune")).all()
    assert (run("icu") <= np.ceil(setting.BEDS_PER_100K * size / 100_000)).all()
    assert run("doses").sum() == run("vaccinated")[-1]
    results = ("true_positives", "false_positives", "true_negatives", "false_negatives")
    assert sum(map(run, results)).tolist() == run("rapid_tests").tolist()


def test_the_line_list_tells_a_possible_story(busy, baseline):
    pairs, cases, people = baseline.transmissions, baseline.cases, busy.people()
    source = cases.set_index("infectee").loc[pairs.infector]
    assert source.day.tolist() == pairs.infector_day.tolist()
    assert source.strain.tolist() == pairs.strain.tolist()
    assert (pairs.day - pairs.infector_day).between(2, 14).all()
    assert (cases.detected_day - cases.day).min() >= 2
    assert set(cases[cases.infector.isna()].network) == {"initial", "imports"}
    for network in setting.GROUP_NETWORKS:
        within = pairs[pairs.network == network]
        assert len(within) == baseline("infections", "network", network).sum() > 0
        assert (
            people[network][within.infector].tolist() == people[network][within.infectee].tolist()
        )


def test_the_variant_arrives_in_a_small_germany():
    small = {"population.people": 50_000, "end": "2021-01-31"}
    run = simulate_runs(wavebreak.load_model("germany").change(small), 1)[0]
    # About 7.6 imports are due, at most half a person a day. None at all has odds of 1 in 10,000.
    assert 0 < run("infections", "network", "imports").sum() <= 20
    assert run("infections", "strain", "b117")[:-31].sum() == 0
    assert run("infections", "strain", "b117").sum() > 0
