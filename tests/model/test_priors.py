"""Priors and tables of members: what runs draw, what a change overrides, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from support import small_town, totals

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.population.build import prepare

KNOWN = {"key": "pcr.share_known"}
LOCAL = {
    "parameters.local": 1.0,
    "networks.community.infection_probability": "beta_elsewhere * local",
}


def bound(changes):
    return prepare(definition_of(small_town(**changes)))


def drawn(changes):
    return pd.DataFrame({one.name: one.values for one in bound(changes).uncertain})


def said(changes):
    return " ".join(map(str, bound(changes).notices))


def run(changes, **options):
    return wavebreak.run(small_town(**changes), workers=1, **options)


@pytest.mark.parametrize("shape", ["normal", "lognormal", "gamma", "beta", "uniform"])
def test_a_prior_has_the_mean_and_spread_or_the_range_that_it_was_given(shape):
    from scipy.stats import norm

    def values(scores, **prior):
        (number,) = bound({"priors.known": KNOWN | {"distribution": shape} | prior}).priors
        return number.values(np.array(scores)[:, None])

    evenly = values(norm.ppf((np.arange(4000) + 0.5) / 4000), mean=0.3, sd=0.06)
    assert (evenly.mean(), evenly.std()) == pytest.approx((0.3, 0.06), rel=0.005)
    assert values([-1.96, 1.96], range=[0.2, 0.4]).ravel() == pytest.approx([0.2, 0.4], rel=0.002)


def test_bounds_alone_are_uniform_and_bounds_cut_a_distribution_off():
    flat = drawn({"priors.known": KNOWN | {"bounds": [0.2, 0.6]}})["known"]
    assert flat.quantile([0, 0.25, 0.5, 1]).tolist() == pytest.approx(
        [0.2, 0.3, 0.4, 0.6], abs=0.015
    )
    half = drawn({"priors.known": KNOWN | {"mean": 0, "sd": 0.1, "bounds": [0, 1]}})["known"]
    assert half.mean() == pytest.approx(0.1 * np.sqrt(2 / np.pi), rel=0.05)


def test_free_parameters_alone_make_no_run_draw():
    assert not bound({}).members
    assert run({}).manifest["members"] == 0


def test_run_n_is_the_run_that_has_the_values_of_member_n():
    results = run({"priors.beta_elsewhere": {"range": [0.02, 0.05]}})
    members = results.table("inputs/members")
    assert members["beta_elsewhere"].nunique() == 3
    assert results.manifest["members_from"] == "priors"
    alone = run({"parameters.beta_elsewhere": members["beta_elsewhere"][2]})
    assert totals(alone)["baseline", 2].equals(totals(results)["baseline", 2])
    assert not totals(alone)["baseline", 1].equals(totals(results)["baseline", 1])


def test_draws_are_independent_and_do_not_depend_on_other_priors():
    one = {"priors.known": KNOWN | {"range": [0.2, 0.4]}}
    both = drawn({"priors.beta_elsewhere": {"range": [0.02, 0.05]}} | one)
    assert both["known"].equals(drawn(one)["known"])
    assert abs(both.corr().iloc[0, 1]) < 0.08


def test_factors_by_level_average_one_and_reach_their_level():
    changes = LOCAL | {"priors.local": {"by": "age_group", "sd": 0.3}}
    factors = drawn(changes)
    assert factors.mean(axis=1).to_numpy() == pytest.approx(1)
    ratio = np.log(factors.iloc[:, 0] / factors.iloc[:, 1])
    assert ratio.std() == pytest.approx(0.3 * np.sqrt(2), rel=0.05)
    values = {name.partition(".")[2]: one for name, one in factors.iloc[1].items()}
    written = run(LOCAL | {"parameters.local": {"by": "age_group", "values": values}})
    assert totals(written)["baseline", 1].equals(totals(run(changes))["baseline", 1])


def test_a_walk_spreads_with_the_root_of_time_and_reaches_its_weeks():
    changes = LOCAL | {"priors.local": {"every_days": 7, "sd": 0.1}}
    walk = drawn(changes)
    assert np.log(walk).std().tolist() == pytest.approx(0.1 * np.sqrt(np.arange(1, 8)), rel=0.06)
    steps = {name.partition(".")[2]: one for name, one in walk.iloc[1].items()}
    written = run(LOCAL | {"parameters.local": {"steps": {"2025-01-01": 1.0} | steps}})
    assert totals(written)["baseline", 1].equals(totals(run(changes))["baseline", 1])
    pulled = drawn(changes | {"priors.local.reverts": 0.6})
    assert np.log(pulled).std().iloc[-1] == pytest.approx(0.1 / np.sqrt(1 - 0.4**2), rel=0.06)


def test_a_walk_goes_on_from_each_members_last_step_and_later_steps_are_left_out():
    members = pd.DataFrame({"local.2025-01-06": [0.25, 4], "local.2025-01-13": [0.5, 2]})
    changes = LOCAL | {"priors.local": {"every_days": 7, "sd": 0.01}, "members": members}
    assert drawn(changes)["local.2025-02-17"].tolist() == pytest.approx([0.5, 2], rel=0.1)
    assert "no column for 'local.2025-01-20' and 4 more" in said(changes)
    assert list(drawn(changes | {"end": "2025-01-10"})) == ["local.2025-01-06"]


@pytest.mark.parametrize(
    "doubt",
    [
        {"priors.beta_elsewhere": {"range": [0.02, 0.05]}},
        {"members": pd.DataFrame({"beta_elsewhere": [0.02, 0.04, 0.05]})},
    ],
)
def test_a_change_has_the_last_word_and_only_a_scenario_has_it_unsaid(doubt):
    model = small_town(**doubt, **{"scenarios.low.set.parameters.beta_elsewhere": 0.01})
    changed = wavebreak.run(model, set={"parameters.beta_elsewhere": 0.01}, workers=1)
    assert "no doubt about that" in str(changed.manifest["notices"])
    scenario = wavebreak.run(model, scenarios="low", workers=1)
    assert "no doubt about that" not in str(scenario.manifest["notices"])
    plain = totals(run({"parameters.beta_elsewhere": 0.01}))["baseline"]
    assert totals(changed)["baseline"].equals(plain)
    assert totals(scenario)["low"].equals(plain)
    assert not bound(doubt | {"fixed": "all"}).members


def test_a_prior_that_is_given_after_a_change_is_drawn_again():
    model = small_town(**{"priors.beta_elsewhere": {"range": [0.02, 0.05]}})
    model = model.change({"parameters.beta_elsewhere": 0.01})
    model = model.change({"priors.beta_elsewhere.range": [0.01, 0.02]})
    assert prepare(definition_of(model)).members


def test_a_number_outside_any_formula_differs_between_members_too():
    prior = {"key": "networks.work.size", "bounds": [3, 20]}
    results = run({"priors.team": prior})
    alone = run({"networks.work.size": results.table("inputs/members")["team"][1]})
    assert totals(alone)["baseline", 1].equals(totals(results)["baseline", 1])


def test_members_are_used_again_after_the_last_and_that_is_said():
    members = {"members": pd.DataFrame({"member": [0, 1], "share_known": [0.0, 0.5]})}
    results = run(members)
    assert results.table("inputs/members")["share_known"].tolist() == [0, 0.5, 0]
    assert (totals(results, "recorded_cases").sum() > 0)["baseline"][1]
    assert "3 runs and 2 members" in str(results.manifest["notices"])
    assert "first 1 of 2 members" in str(run(members, runs=1).manifest["notices"])


def test_a_thin_tail_outside_the_range_of_a_key_is_cut_off_and_said():
    changes = {"priors.known": KNOWN | {"mean": 0.2, "sd": 0.1}}
    assert drawn(changes)["known"].min() > 0
    assert "2.3% of the prior lies outside" in said(changes)


@pytest.mark.parametrize(
    ("prior", "message", "mended"),
    [
        (KNOWN | {"mean": 0.9, "sd": 0.1}, "16% of the prior lies outside", {"bounds": [0, 1]}),
        (KNOWN | {"range": [20, 40]}, "between 0 and 1", {"range": [0.2, 0.4]}),
        ({"key": "parameters.beta_elsewhere", "mean": 0, "sd": 0.01}, "50%", {"bounds": [0, 1]}),
        (KNOWN | {"mean": 0.3}, "not whole", {"sd": 0.01}),
        (KNOWN | {"range": [0.4, 0.2]}, "lower end first", {"range": [0.2, 0.4]}),
        (KNOWN | {"distribution": "beta", "mean": 0.5, "sd": 0.6}, "below 0.497", {"sd": 0.49}),
        (KNOWN | {"distribution": "gamma", "range": [0, 0.4]}, "above 0", {"range": [0.1, 0.4]}),
        (KNOWN | {"range": [0.1, 0.2], "bounds": [0.8, 1]}, "outside its", {"bounds": [0, 1]}),
        ({"key": "pcr.share_knwn", "bounds": [0, 1]}, "mean 'share_known'", KNOWN),
        ({"key": "parameters.caution", "bounds": [0, 1]}, "not a plain number", KNOWN),
        ({"key": "prices.doses", "bounds": [0, 1]}, "cannot differ between members", KNOWN),
        ({"key": "networks.work.size", "mean": 4, "sd": 3}, "'bounds'", {"bounds": [2, 20]}),
        (KNOWN | {"by": "age_group", "sd": 0.1}, "= 1.0 there", {"key": "parameters.local"}),
        ({"key": "parameters.local", "by": "age_grp", "sd": 0.1}, "no trait", {"by": "pupil"}),
        ({"key": "parameters.beta_household", "every_days": 7, "sd": 1}, "smaller", {"sd": 0.1}),
    ],
)
def test_a_bad_prior_is_refused_with_advice_that_works(prior, message, mended):
    with pytest.raises(wavebreak.InputError, match=message) as refusal:
        bound(LOCAL | {"priors.mine": prior})
    assert "priors.mine" in refusal.value.place
    assert bound(LOCAL | {"priors.mine": prior | mended}).members


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("member,beta_elsewere\n0,0.1", "Did you mean 'beta_elsewhere'"),
        ("member,beta_elsewhere\n1,0.1\n2,0.1", "member 0 is expected"),
        ("member,beta_elsewhere\n0,0.1\n1,", "A number is missing"),
        ("member,beta_elsewhere\n0,0.1\n1,3", "cannot be 3\nIt must be between 0 and 1"),
        ("share_known,pcr.share_known\n0.1,0.1", "two columns give"),
        ("member\n0\n1", "gives no values"),
        ("member,local.0-17\n0,1.1", "1 of the family's columns, but not 'local.18-39'"),
        ("member,local.0-19\n0,1.1", "Did you mean 'local.0-17'"),
        ("member,local\n0,1.1", "family"),
    ],
)
def test_members_that_do_not_match_the_model_are_refused(table, message, tmp_path):
    (tmp_path / "members.csv").write_text(table + "\n")
    changes = LOCAL | {"priors.local": {"by": "age_group", "sd": 0.1}}
    with pytest.raises(wavebreak.InputError, match=message):
        bound(changes | {"members": {"file": str(tmp_path / "members.csv")}})


def test_a_column_can_be_left_out_and_a_misspelt_name_cannot():
    members = {"members": pd.DataFrame({"beta_elsewhere": [0.02], "weight": [1.0]})}
    assert list(drawn(members | {"fixed": ["weight"]})) == ["beta_elsewhere"]
    with pytest.raises(wavebreak.InputError, match="Did you mean 'beta_elsewhere'"):
        bound(members | {"fixed": ["weight", "beta_elsewere"]})


def test_check_says_in_one_line_where_the_members_come_from(cli, tmp_path):
    (tmp_path / "members.csv").write_text("beta_household\n0.1\n0.12\n0.08\n")
    (tmp_path / "model.toml").write_text(
        'extend = "town"\nmembers = { file = "members.csv" }\nparameters.local = 1.0\n'
        'networks.community.infection_probability = "beta_elsewhere * local"\n'
        '[priors]\nknown = { key = "pcr.share_known", bounds = [0.2, 0.4] }\n'
        'local = { by = "age_group", sd = 0.1 }\n'
    )
    shown = cli("check", tmp_path).out
    assert (
        "3 from a table: beta_household; drawn from the priors: known, local (4 factors)" in shown
    )
