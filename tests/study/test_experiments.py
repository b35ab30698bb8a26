import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import small_town, totals

import wavebreak
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import RunStore
from wavebreak.study import effects
from wavebreak.study.frontier import unbeaten
from wavebreak.study.statistics import ratio_interval, shapley_values

quick = settings(max_examples=50, derandomize=True, deadline=None)
GAMES = st.integers(1, 5).flatmap(lambda n: arrays(float, 2**n, elements=st.floats(-100, 100)))


@quick
@given(GAMES)
def test_shapley_values_are_efficient(worth):
    assert shapley_values(worth).sum() == pytest.approx(worth[-1] - worth[0], abs=1e-9)


@quick
@given(GAMES)
def test_a_factor_that_changes_nothing_gets_nothing(worth):
    with_dummy = shapley_values(np.concatenate([worth, worth]))
    assert with_dummy == pytest.approx([*shapley_values(worth), 0], abs=1e-9)


@quick
@given(GAMES, GAMES)
def test_factors_that_do_the_same_get_the_same(one, both):
    size = min(len(one), len(both))
    values = shapley_values(np.concatenate([np.zeros(size), one[:size], one[:size], both[:size]]))
    assert values[-1] == pytest.approx(values[-2], abs=1e-9)


def test_the_glove_game_has_its_textbook_values():
    worth = np.array([float(bool(s & 4 and s & 3)) for s in range(8)])
    assert shapley_values(worth) == pytest.approx([1 / 6, 1 / 6, 2 / 3])


def test_the_interval_of_a_ratio_covers_as_often_as_it_says():
    generator = np.random.default_rng(0)
    below = generator.normal(100, 10, (2000, 5))
    above = 0.2 * below + generator.normal(0, 3, below.shape)
    intervals = np.array([ratio_interval(*pair) for pair in zip(above, below, strict=True)])
    assert ((intervals[:, 1] < 0.2) & (intervals[:, 2] > 0.2)).mean() == pytest.approx(
        0.95, abs=0.015
    )


@pytest.fixture(scope="module")
def study():
    factors = {"caution": "careless", "staying_home": "stoic", "nothing": "same"}
    model = small_town(
        **{
            "scenarios.careless.set": {"parameters.caution": 1.5},
            "scenarios.stoic.remove": "reactions.stay_home",
            "scenarios.same.set": {"labels.work": "Jobs"},
            "experiments.why": {"type": "shapley", "factors": factors, "start": "2025-01-13"},
            "experiments.how_much": {
                "type": "sweep",
                "levers": {"caution": {"key": "parameters.caution", "range": [0, 1], "steps": 3}},
            },
        }
    )
    return wavebreak.run_study(model, workers=1)


def test_shares_sum_to_one_and_follow_from_the_runs(study):
    shares = study.shapley.set_index("factor")["share"]
    size = totals(study)["2025-01-13":].sum().groupby("scenario").mean()
    gain = (size["careless + stoic"] - size["stoic"] + size["careless"] - size["baseline"]) / 2
    assert shares["caution"] == pytest.approx(gain / (size["careless + stoic"] - size["baseline"]))
    assert (shares.sum(), shares["nothing"]) == (pytest.approx(1), 0)
    last_day = study.table("shapley_daily").groupby("factor")["cumulative"].last()
    assert (last_day / last_day.sum())[shares.index].tolist() == pytest.approx(shares.tolist())


def test_effects_and_costs_follow_from_the_runs(study):
    size = totals(study).sum().groupby("scenario").mean()
    effect = study.effects.query("scenario == 'vaccinate' and outcome == 'infections'").iloc[0]
    assert list(effect.index) == [
        "experiment",
        "scenario",
        "versus",
        "outcome",
        "start",
        "end",
        "change",
        "low",
        "high",
        "covers",
    ]
    assert effect["change"] == pytest.approx(size["vaccinate"] / size["baseline"] - 1)
    assert effect["low"] < effect["change"] < effect["high"]
    lost = totals(study, "pupil_days_lost").sum().groupby("scenario").mean()
    extra = 25 * totals(study, "doses")["vaccinate"].sum().mean() + 40 * (
        lost["vaccinate"] - lost["baseline"]
    )
    row = study.table("cost_effectiveness").query("scenario == 'vaccinate'").iloc[0]
    assert row["cost_per_averted"] == pytest.approx(extra / (size["baseline"] - size["vaccinate"]))
    assert set(study.table("effects_by_group")["group"]) == {"all", "0-17", "18-39", "40-64", "65+"}


def test_days_on_which_r_is_zero_count():
    closed = {"networks": ["household", "school", "work", "community"], "closed": True}
    model = small_town(**{"events.imports.per_100k": 200})
    model = model.with_scenario("lock", {"policies.all": closed}, start="2025-01-27")
    experiment = {"type": "comparison", "scenarios": ["lock"], "start": "2025-01-27"}
    results = wavebreak.run_study(model.change({"experiments.x": experiment}), experiments="x")
    r_t = totals(results, "r_t")["2025-01-27":]
    assert (r_t["lock"] == 0).mean(axis=None) > 0.25
    own, other = (
        r_t[name][(r_t["lock"] + r_t["baseline"]).notna()] for name in ("lock", "baseline")
    )
    change = results.effects.query("outcome == 'r_t'")["change"].item()
    assert change == pytest.approx(own.mean().mean() / other.mean().mean() - 1)


def test_an_interval_has_no_width_only_if_the_model_is_the_same(study):
    rows = study.effects.query("outcome != 'r_t'").dropna()
    is_same = rows["scenario"] == "same"
    assert (rows[is_same][["change", "low", "high"]] == 0).all(axis=None)
    differing = rows.query("experiment == 'measures'")
    assert is_same.any()
    assert len(differing)
    assert (differing["low"] < differing["high"]).all()


def test_small_batches_give_the_same_tables(study, monkeypatch):
    monkeypatch.setattr("wavebreak.results.batches.MOST_RUNS", 2)
    manifest, store = Manifest.read(study.folder), RunStore(study.folder / "daily")
    rows = effects.rows_by_table(manifest, store, RunStore(study.folder / "repeats"), None)
    for name in filter(rows.get, rows):
        stored = study.table(name).select_dtypes("number")
        np.testing.assert_allclose(pd.DataFrame(rows[name])[stored.columns], stored, atol=1e-8)


def test_a_sweep_rises_with_its_lever(study):
    sweep = study.table("sweep")
    assert sweep["setting_1"].tolist() == [0, 0.5, 1]
    assert sweep["value"].is_monotonic_increasing


def test_the_folder_reads_as_one_table(study):
    daily = pd.read_parquet(study.folder / "daily")
    assert list(daily.columns) == ["scenario", "run", "date", "outcome", "by", "group", "value"]
    assert set(daily.groupby(["scenario", "run", "outcome", "by", "group"]).size()) == {49}


def test_too_many_factors_are_refused():
    factors = {f"factor {n}": "vaccinate" for n in range(9)}
    with pytest.raises(wavebreak.InputError, match="limit is 8 factors"):
        small_town(**{"experiments.why": {"type": "shapley", "factors": factors}})


@quick
@given(arrays(float, (2, 12), elements=st.integers(0, 6).map(float)))
def test_the_frontier_is_what_nothing_beats(points):
    pairs = set(map(tuple, points.T))
    best = {p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)}
    assert sorted(best) == [tuple(points[:, at]) for at in unbeaten(*points)]


def test_a_search_drops_what_costs_and_does_not_help():
    levers = {
        "useless": {"key": "vaccination.vaccines.flu_shot.daily_share", "values": [0, 0.01, 0.02]},
        "tests": {"key": "parameters.pupils_tested", "range": [0, 1], "steps": 4},
    }
    changes = {"vaccination.vaccines.flu_shot.immune_after": {}, "prices.pupil_days_lost": 0}
    model = small_town(
        **changes, **{"experiments.mix": {"type": "frontier", "levers": levers, "candidates": 10}}
    )
    table = wavebreak.run_study(model, experiments="mix", runs=2, workers=1).table("frontier")
    search, confirmed = (
        table[table["stage"] == stage].set_index("mix") for stage in ("search", "confirmed")
    )
    assert 5 < len(search) <= 11
    assert confirmed.query("on_frontier").index.str.startswith("useless = 0,").all()
    assert (confirmed["value"] != search["value"][confirmed.index]).any(), "the seeds are fresh"
