"""Fits of members: against known posteriors, and as a command."""

import json
import shutil

import calibration as evidence
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import start, wait_until

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.population.build import prepare
from wavebreak.study.ensemble import findings, update
from wavebreak.study.ensemble.dependence import weekly_state
from wavebreak.study.ensemble.scores import Scores
from wavebreak.study.targets import read_targets

START = pd.Timestamp("2025-01-06")
SHORT = {"end": "2025-02-02", "fit.rounds": 3}


def normals(*names):
    return {f"parameters.{name}": 0.0 for name in names} | {
        "priors": {name: {"mean": 0, "sd": 1} for name in names}
    }


def calibration_of(changes, targets, weeks, represents=10**6, groups=False):
    """For a made-up simulator. Counts are so large that the offset does not matter."""
    model = evidence.town_in_groups(1000) if groups else evidence.town(1000)
    end = (START + pd.Timedelta(days=7 * weeks - 1)).date()
    model = model.change({"end": end, "population.represents": represents}, remove=["priors"])
    with evidence.one_core() as runner:
        return evidence.ready(model.change(changes | {"targets": targets}), runner)[0]


def per_100k(weekly):
    return weekly * 100 / 7


def fit_to(calibration, logarithms, members=200, chance=0.0):
    """`logarithms` gives those of the weekly counts from the scores."""
    random, weeks = np.random.default_rng(0), calibration.observations.days.max() // 7 + 1

    def simulate(_, scores, __):
        exact = logarithms(scores)
        counts = np.exp(exact + chance * random.standard_normal(exact.shape))
        return per_100k(counts), np.zeros((len(scores), 2 * weeks))

    return calibration.run(simulate, members, members, 0)


def kinds(calibration, result):
    table = calibration.scores.table(result.members)
    posterior = findings.posterior_table(calibration.scores, result, table)
    noise = findings.noise_table(calibration.observations, result)
    return findings.diagnoses(result, posterior, noise)


SLOPES = np.column_stack([np.full(8, 0.3), np.linspace(-0.2, 0.2, 8)])


def line(scores):
    return 12 + scores[:, :2] @ SLOPES.T


def cases(logarithms, **keys):
    return {"cases": evidence.target("infections", np.exp(logarithms)) | keys}


@pytest.mark.parametrize("weight", [1, 0.25])
def test_a_linear_model_has_the_posterior_of_theory(weight):
    gap = SLOPES @ [1.0, -0.5]
    calibration = calibration_of(normals("a", "b"), cases(12 + gap, weight=weight), 8)
    members = fit_to(calibration, line).members[:, :2]
    whole = SLOPES @ SLOPES.T + evidence.noise_covariance(8) / weight
    gain = SLOPES.T @ np.linalg.inv(whole)
    covariance = np.eye(2) - gain @ SLOPES
    # It is the mean of the runs that meets the data, and that of a lognormal lies above its median.
    above = np.diag(SLOPES @ covariance @ SLOPES.T) / 2
    assert members.mean(axis=0) == pytest.approx(gain @ (gap - above), abs=0.01)
    assert np.cov(members.T) == pytest.approx(covariance, rel=0.02, abs=0.003)


def test_chance_among_fewer_people_than_there_are_is_not_doubt():
    def spread(represents):
        calibration = calibration_of(normals("a", "b"), cases(np.full(8, 12.0)), 8, represents)
        result = fit_to(calibration, line, members=1000, chance=0.3)
        return result.members[:, 0].std(), (result.doubt + result.chance).mean()

    def by_theory(chance):
        noise = evidence.noise_covariance(8) + chance**2 * np.eye(8)
        covariance = np.linalg.inv(np.eye(2) + SLOPES.T @ np.linalg.solve(noise, SLOPES))
        return covariance[0, 0] ** 0.5, np.diag(SLOPES @ covariance @ SLOPES.T).mean() + chance**2

    assert spread(1000) == pytest.approx(by_theory(0.3), rel=0.1)
    assert spread(10**7) == pytest.approx(by_theory(0), rel=0.25)


def test_noisy_slopes_of_many_points_do_not_collapse_the_ensemble(monkeypatch):
    random = np.random.default_rng(1)
    weekly = {f"w{one}": np.exp(12 + 0.5 * random.standard_normal(16)) for one in range(20)}
    targets = {"cases": evidence.target("infections", weekly)}
    calibration = calibration_of(normals("a") | {"fit.rounds": 3}, targets, 16, 1000, groups=True)
    people = np.array([one.people for one in calibration.observations.curves]).repeat(16)

    def flat(scores):
        return 12 + np.log(1000 / people) + 0.1 * scores[:, :1]

    result = fit_to(calibration, flat, members=40, chance=0.5)
    assert result.members[:, -1].std() > 0.85 > 0.5 > result.members[:, 0].std()
    assert "collapsed" not in set(kinds(calibration, result)["kind"])
    monkeypatch.setattr(update, "reliable_slopes", lambda slopes, *_: slopes)
    result = fit_to(calibration, flat, members=40, chance=0.5)
    assert "collapsed" in set(kinds(calibration, result)["kind"])


def test_corrections_do_not_follow_the_noise_in_the_slopes(monkeypatch):
    random = np.random.default_rng(1)
    misfit = 0.1 * random.standard_normal((20, 16))
    weekly = {f"w{one}": np.exp(12 + misfit[one]) for one in range(20)}
    targets = {"cases": evidence.target("infections", weekly) | {"lasting_noise": 0}}
    changes = normals(*"abcdefgh") | {"fit.rounds": 3}
    calibration = calibration_of(changes, targets, 16, 10**7, groups=True)
    people = np.array([one.people for one in calibration.observations.curves]).repeat(16)

    def only_the_first_acts(scores):
        return 12 + np.log(1000 / people) + 0.1 * scores[:, :1]

    monkeypatch.setattr("wavebreak.study.ensemble.calibration.SMALL_MOVE", -1)
    members = fit_to(calibration, only_the_first_acts, members=40, chance=0.5).members
    assert np.abs(members[:, 1:].mean(axis=0)).max() < 0.5


def test_members_follow_a_curved_ridge(monkeypatch):
    def ridge(scores):
        return 12 + (scores[:, :1] + 0.25 * scores[:, 1:2] ** 2) * np.ones(8)

    targets = cases(np.full(8, 12.0), noise=0.05, lasting_noise=0)
    calibration = calibration_of(normals("a", "b"), targets, 8)
    result = fit_to(calibration, ridge)
    members = result.members
    assert ridge(members).std() < 0.1  # On a straight line they would have 0.35.
    assert members[:, 1].std() > 0.7
    assert "scattered" not in set(kinds(calibration, result)["kind"])
    monkeypatch.setattr("wavebreak.study.ensemble.calibration.MOST_CORRECTIONS", 0)
    assert "scattered" in set(kinds(calibration, fit_to(calibration, ridge))["kind"])


def test_a_prior_that_is_not_fitted_stays_and_the_others_make_up_for_it():
    changes = normals("a", "b")
    changes["priors"]["b"]["fitted"] = False
    calibration = calibration_of(changes, cases(np.full(8, 13.0)), 8)
    members = fit_to(calibration, lambda z: 12 + (z[:, :1] + z[:, 1:2]) * np.ones(8)).members
    assert (members[:, 1].mean(), members[:, 1].std()) == pytest.approx((0, 1), abs=0.01)
    assert members[:, :2].sum(axis=1) == pytest.approx(np.ones(200), abs=0.35)


@pytest.mark.parametrize(
    ("gap", "kind", "words"),
    [
        (SLOPES @ [0.5, 1.0], None, ""),
        (SLOPES @ [0.0, 4.5], "prior_contradicted", "contradict the prior of 'b'"),
        (np.tile([0.6, -0.6], 4), "target_missed", "cannot meet the target 'cases'"),
    ],
)
def test_what_is_wrong_is_said(gap, kind, words):
    targets = cases(12 + gap, noise=0.05, lasting_noise=0)
    calibration = calibration_of(normals("a", "b"), targets, 8)
    found = kinds(calibration, fit_to(calibration, line))
    assert list(found["kind"]) == ([kind] if kind else [])
    assert all(words in text for text in found["text"])


def test_a_walk_follows_a_year_of_waves_from_a_wide_prior():
    weeks, random = 52, np.random.default_rng(0)

    def infections(contacts):
        new, so_far, days = np.full(len(contacts), 100.0), 0, []
        for day in range(7 * weeks):
            growth = 0.2 * (contacts[:, day // 7] * (1 - so_far / 1e6) - 1)
            new = random.poisson(np.minimum(new * np.exp(growth), 1e5) + 2)
            so_far = np.minimum(so_far + new, 1e6)
            days.append(new)
        return np.array(days, float).T

    contacts = np.tile(1.1 + 0.4 * np.sin(np.arange(weeks) / 3.5), (200, 1))
    truth = evidence.by_week(infections(contacts)).mean(axis=0)
    assert truth.max() > 100 * truth.min()
    walk = {"parameters.walk": 1.0, "priors.walk": {"every_days": 7, "sd": 0.15}}
    calibration = calibration_of(walk, cases(np.log(truth)), weeks, represents=10**6)

    def simulate(_, scores, __):
        daily = infections(calibration.scores.table(scores).to_numpy())
        return per_100k(evidence.by_week(daily)), weekly_state(daily, weeks)

    members = calibration.run(simulate, 100, 100, 0).members
    mean = simulate(0, members, 0)[0].mean(axis=0)
    assert np.abs(mean / per_100k(truth) - 1).mean() < 0.1


@pytest.mark.slow
def test_intervals_cover_the_truth_in_the_town():
    model = evidence.town(1500, weeks=8)
    table = evidence.trials(model, model, repeats=25, members=40)
    assert 0.88 <= table["covered_95"].mean() <= 0.995
    assert 0.4 <= table["covered_50"].mean() <= 0.6
    kept = table.groupby("quantity")["spread_kept"].mean()
    assert kept["no_effect"] > 0.85 > 0.7 > kept["share_known"]


# --- The observations ---


def observed(**keys):
    model = evidence.town(1000).change({"targets": cases(np.arange(10.0), **keys)})
    return read_targets(prepare(definition_of(model), None), strict=True)[0]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.5, 12), st.floats(0, 0.6))
def test_a_delay_has_its_mean_and_loses_nobody(mean, variation):
    delays = observed(delay_days=mean, delay_sd=mean * round(variation, 1)).delays(120)
    assert delays.sum(axis=1) == pytest.approx(np.ones(120))
    assert delays[-1] @ np.arange(120)[::-1] == pytest.approx(mean, abs=0.5)


def test_a_delay_moves_the_runs_in_both_kinds_of_fit():
    daily = np.zeros((1, 70))
    daily[0, 12] = 70
    expected = np.diff(stats.gamma(4, scale=2).cdf([0, 1.5, 8.5, 15.5])) * 1000
    assert observed(delay_days=8, delay_sd=4).simulated(daily, 1000)[0, 1:4] == pytest.approx(
        expected
    )
    calibration = calibration_of(normals("a"), cases(np.ones(10), delay_days=8, delay_sd=4), 10)
    points = calibration.observations.simulated({("infections", "all", "all"): daily})
    assert points[0, 1:4] == pytest.approx(expected)


def test_days_are_fitted_by_week_without_their_gaps():
    rows = pd.DataFrame({"date": pd.date_range(START, periods=14), "value": np.arange(14.0)})
    data = {"rows": rows.drop(13 - 3), "kind": "new", "unit": "simulated_people"}
    target = {"outcome": "infections", "data": data, "smoothing_days": 7}
    observations = calibration_of(normals("a"), {"cases": target}, 2).observations
    assert observations.values == pytest.approx([300, 1000])
    daily = np.where(np.arange(14) == 10, 999, np.arange(14.0))[None]
    assert observations.simulated({("infections", "all", "all"): daily})[0] == pytest.approx(
        [300, 1000]
    )


@pytest.mark.parametrize(("transform", "growth"), [("none", 1), ("sqrt", 10), ("log", 100)])
def test_the_transform_says_how_noise_grows_with_the_count(transform, growth):
    targets = cases(np.log([1e4, 1e6]), transform=transform)
    observations = calibration_of(normals("a"), targets, 2).observations
    small, large = np.sqrt(np.diag(observations.covariance())) * observations.values
    assert large / small == pytest.approx(growth, rel=0.01)


def test_free_parameters_are_uniform_and_keep_their_order():
    rule = {"key": "parameters.beta_household", "bounds": [0.02, 0.1], "at_least": "beta_elsewhere"}
    model = wavebreak.load_model("town").change({"fit.parameters.beta_household": rule})
    scores = Scores(prepare(definition_of(model), None))
    table = scores.table(np.random.default_rng(0).standard_normal((2000, scores.count)))
    assert stats.kstest(table["beta_elsewhere"], stats.uniform(0.015, 0.035).cdf).pvalue > 0.01
    assert (table["beta_household"] >= table["beta_elsewhere"]).all()


# --- The command ---


def small_fit(out, model="town", changes=(), **options):
    options = {"members": 12, "people": 1500, "workers": 1, "report": False} | options
    return wavebreak.fit(model, out=out, set=SHORT | dict(changes), **options)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return small_fit(tmp_path_factory.mktemp("members") / "out")


def test_the_fitted_model_runs_its_members(fitted):
    members = fitted.table("members")
    assert list(members) == ["member", "beta_elsewhere", "share_known"]
    assert list(members["member"]) == list(range(12))
    again = wavebreak.run(fitted.folder / "model", workers=1)
    pd.testing.assert_frame_equal(again.table("inputs/members").drop(columns="run"), members)
    pd.testing.assert_frame_equal(again.daily(), fitted.daily())
    fan = fitted.table("fan")
    assert fan["observed"].tolist() == pytest.approx(np.array([50, 115, 235, 443]) * 5)
    assert fan["observed"].between(fan["predicted_low"], fan["predicted_high"]).all()
    said = " ".join(one["text"] for one in fitted.manifest["notices"])
    assert "12 members are too few" in said and "12 runs are too few" in said


def test_runs_of_other_members_are_not_kept(fitted, tmp_path, monkeypatch):
    shutil.copytree(fitted.folder, tmp_path / "out")
    monkeypatch.setattr("wavebreak.study.ensemble.calibration.LEAST_CHANCE_IF_WIDE", 5.0)
    again = small_fit(tmp_path / "out")
    assert not again.table("members").equals(fitted.table("members"))
    fresh = wavebreak.run(again.folder / "model", workers=1)
    pd.testing.assert_frame_equal(fresh.daily(), again.daily())


def test_a_finished_fit_simulates_nothing_again(fitted, monkeypatch):
    members = fitted.table("members")
    monkeypatch.setattr("wavebreak.study.runner.simulate", None)
    pd.testing.assert_frame_equal(small_fit(fitted.folder).table("members"), members)
    with pytest.raises(wavebreak.InputError, match="holds results of another"):
        small_fit(fitted.folder, members=13)


@pytest.mark.slow
def test_a_killed_fit_goes_on_with_other_workers(fitted, tmp_path):
    out, log = tmp_path / "out", tmp_path / "out" / "rounds.jsonl"
    options = [part for key, value in SHORT.items() for part in ("--set", f"{key}={value}")]
    process = start(
        "fit", "town", "--members", 12, "--people", 1500, "--workers", 1, "--out", out, *options
    )
    wait_until(lambda: log.exists() and log.read_bytes().count(b"\n"), process)
    process.kill()
    process.communicate()
    assert not (out / "members.csv").exists()
    resumed = small_fit(out, workers=2)
    pd.testing.assert_frame_equal(resumed.table("members"), fitted.table("members"))
    runs = [run for one in log.read_text().splitlines() for run in json.loads(one)["runs"]]
    assert len(runs) == len(set(runs))


@pytest.mark.slow
def test_a_cluster_gives_the_same_members(fitted, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        found = small_fit(tmp_path / "out", scheduler=cluster.scheduler_address, workers=None)
    pd.testing.assert_frame_equal(found.table("members"), fitted.table("members"))


def test_rare_deaths_are_fitted_as_expected_counts(tmp_path):
    """One in 200 dies, which is one or two in a run of 1,000 people."""
    stages = {"ill": {"days": 3, "branches": {"dead": "fatality"}, "next": "recovered"}}
    deaths = evidence.target("deaths", np.full(4, 7 * 10 * 0.005)) | {"lasting_noise": 0}
    model = wavebreak.Model(
        {
            **{"start": "2025-01-06", "end": "2025-02-02", "fit": {"rounds": 3}},
            "population": {
                **{"people": 1000, "represents": 10**7, "household_sizes": {"1": 1}},
                "ages": [{"age": "20-59", "people": 1}],
            },
            "parameters": {"fatality": 0.01},
            "priors": {"fatality": {"distribution": "lognormal", "range": [0.002, 0.1]}},
            "disease": {"stages": stages},
            "events": {"imports": {"per_100k": 1000}},
            "targets": {"deaths": deaths | {"start": "2025-01-13"}},
        }
    )
    results = wavebreak.fit(model, members=40, workers=1)
    assert results.manifest["fit"]["expected"] == ["deaths"]
    (row,) = results.table("posterior").to_dict("records")
    assert 0.0038 < row["low"] < 0.005 < row["high"] < 0.0065


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"members": 3}, "3 members cannot be fitted"),
        ({"changes": {"remove": "fit.parameters"}}, "nothing to fit"),
        ({"changes": {"fixed": "all"}}, "held by 'fixed': all"),
        ({"changes": {"targets.cases.weight": 0}}, "no target with a weight"),
        ({"changes": {"targets.cases.delay_sd": 2}}, "Give 'delay_days'"),
        ({"until": "2026-01-01"}, "leaves nothing to fit"),
        (
            {"changes": {"priors.share_known": {"key": "initial.share", "bounds": [0, 0.1]}}},
            "another column 'share_known'",
        ),
    ],
)
def test_bad_input_is_refused_before_any_run(options, words, tmp_path):
    with pytest.raises(wavebreak.InputError, match=words):
        small_fit(tmp_path / "out", **options)
    assert not (tmp_path / "out" / "manifest.json").exists()
