"""What the findings say, and which charts there are, for all kinds of results."""

import re
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import vl_convert

import wavebreak
from wavebreak.report import formats, palette
from wavebreak.report.drawing.spec import vega_lite
from wavebreak.report.page import page
from wavebreak.report.sections import sections_of

BARE = """
format_version = 1
start = 2025-01-06
end = 2025-01-08
runs = 2
population = { people = 500, household_sizes = { 2 = 1 }, ages = [{ age = "20-29", people = 1 }] }
networks.town = { type = "random", contacts = { 5 = 1 }, infection_probability = 0.1 }
disease.transitions = [{ from = "ill", to = "recovered", days = 4, probability = 1 }]
disease.stages.ill = { infectiousness = 1 }
initial.share = 0.02
"""


def said(results):
    return " ".join(str(results).split())


def assert_presentable(results, *names):
    """Short of writing every file: the page is made, and the named charts are drawn."""
    html = page(results._view, sections_of(results._view))
    shown = re.sub(r"<(script|style).*?</\1>", "", html, flags=re.S) + said(results)
    assert not re.search(r"\b(nan|inf|NaN)\b", shown)
    for name in names:
        svg = vl_convert.vegalite_to_svg(vega_lite(results._charts[name], live=True, titled=True))
        assert "NaN" not in svg


def test_the_documented_names_are_there(study):
    assert set(study.charts) >= {
        *("recorded_cases", "infections", "scenarios_odd", "effects_odd", "costs_odd"),
        *("shapley_why", "shares_why", "sweep_range", "frontier_mix", "offspring", "policies"),
    }


def test_the_findings_give_the_stored_effects_and_their_basis(study, odd_names):
    effect = study.effects.query("scenario == @odd_names[0] and outcome == 'infections'").iloc[0]
    interval = formats.span(effect["low"], effect["high"], formats.percent)
    size = f"{effect['change']:.0%} ({interval})"
    assert f"“{odd_names[0]}” raises infections by {size}" in said(study)
    per_100 = study.daily("infections", by="all", scenario="baseline")["value"].sum() / 3 / 20
    assert f"{per_100:.3g} infections per 100 people" in said(study)
    assert "3 runs" in said(study)
    assert "2,000 simulated people" in said(study)
    assert "leave out doubt about the model" in said(study)
    assert_presentable(study)


def test_the_frontier_names_the_cheapest_matching_mix(study):
    best = study.table("frontier_prices").query("price_factor == 1").iloc[0]
    costs = [formats.money(best[column], "€") for column in ("cost", "versus_cost")]
    assert f"matches “Costly” costs {costs[0]} a head, against {costs[1]}" in said(study)
    assert best["mix"] == "tests = 0, care = 0.2"
    assert "It is “Tests at 0% and care at 20%”" in said(study)
    assert "prices_mix" in study.charts


def test_the_summary_loads_no_chart_library(study):
    code = (
        "import sys, wavebreak; str(wavebreak.read_results(sys.argv[1]));"
        "print({'altair', 'vl_convert', 'jinja2'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, study.folder], text=True)
    assert printed.strip() == "set()"


def test_a_notebook_gets_escaped_findings(study):
    assert "&lt;/script&gt;&lt;b&gt;=1+1" in study._repr_html_()
    assert "<b>" not in study._repr_html_()
    assert repr(study).startswith("<Results of 'A flu-like wave in a town'")


def test_each_kind_of_chart_is_valid_altair(study):
    for name in ("r_t", "recorded_cases_by_age_group", "effects_odd", "costs_odd", "frontier_mix"):
        assert "<path" in vl_convert.vegalite_to_svg(study.chart(name).to_dict())
    assert study.chart("ages").properties(width=200).to_dict()["width"] == 200


def test_an_unknown_chart_gets_a_suggestion(study):
    with pytest.raises(wavebreak.InputError, match="Did you mean 'infections'"):
        study.chart("infection")


def test_scenarios_keep_their_colour_and_share_none_in_a_chart():
    charts = [["base", "a", "b"], ["base", "c", "d", "b"], ["other", "a", "d"]]
    colours = palette.for_scenarios(["base", "a", "b", "c", "d", "other"], charts)
    assert all(len({colours[name] for name in chart}) == len(chart) for chart in charts)


def test_one_run_claims_no_interval(town):
    results = wavebreak.run_study(town, runs=1, workers=1)
    assert "One run gives no intervals" in said(results)
    assert "95%" not in said(results)
    assert "low" not in results._charts["infections"].drawing.data
    assert_presentable(results, "effects_measures", "scenarios_measures")


def test_a_model_without_infections_says_so(town):
    results = wavebreak.run_study(town, set={"initial.share": 0}, runs=2, workers=1)
    assert "nobody is infected" in said(results)
    assert "Nothing can be compared" in said(results)
    assert_presentable(results, "infections", "scenarios_measures")


def test_scenarios_without_a_baseline_or_a_breakdown(town):
    results = wavebreak.run(
        town, scenarios=["test_pupils", "vaccinate"], set={"output.by": []}, workers=1
    )
    assert "Infections range from" in said(results)
    assert "baseline" not in said(results)
    assert not any("age_group" in name for name in results.charts)
    assert_presentable(results, "scenarios", "rapid_test_results")


def test_a_model_with_nothing_but_a_disease_and_one_network(tmp_path):
    (tmp_path / "model.toml").write_text(BARE)
    results = wavebreak.run(tmp_path, workers=1)
    assert results.charts[0] == "infections"
    assert_presentable(results, *results.charts)


def test_a_sweep_of_texts_and_many_values(town):
    levers = {
        "tests": {"key": "parameters.pupils_tested", "values": ["caution / 2"]},
        "caution": {"key": "parameters.caution", "range": [0.4, 1], "steps": 13},
    }
    sweep = {"experiments": {"wide": {"type": "sweep", "levers": levers}}, "end": "2025-01-19"}
    results = wavebreak.run_study(town, set=sweep, people=500, runs=1, workers=1)
    assert_presentable(results, "sweep_wide", "effects_wide")


def test_a_fit_reports_estimates_and_dates_that_were_held_out(town):
    short = {"fit.stages": [{"evaluations": 4}], "end": "2025-02-09"}
    results = wavebreak.fit(town, until="2025-01-26", set=short, people=1000, runs=1, workers=1)
    assert "on dates that were not fitted" in said(results)
    assert formats.number(results.estimates["estimate"][0]) in said(results)
    assert_presentable(results, "estimates", "recorded_cases")


def test_a_fit_of_members_shows_priors_posteriors_and_fans(town):
    changes = {
        "end": "2025-02-09",
        "fit.rounds": 3,
        "output.charts": "counts_by_day",
        "population.represents": 20_000,
        "parameters.drift": 1.0,
        "networks.community.infection_probability": "beta_elsewhere * drift",
        "priors.drift": {"every_days": 21, "sd": 0.1},
    }
    results = wavebreak.fit(town.change(changes), members=12, workers=1)
    assert_presentable(results, "fan_cases", "posteriors", "walk_drift")
    fan, drawn = results.table("fan"), results._charts["fan_cases"].drawing
    assert drawn.unit == "Number a week"
    members, observed = (rows for _, rows in drawn.data.groupby("series"))
    np.testing.assert_allclose(members["high_50"], fan["q75"] / 5)
    assert observed["value"].tolist() == pytest.approx([50, 115, 235, 443, 639])
    row = results.table("posterior").set_index("parameter").loc["share_known"]
    bars = results._charts["posteriors"].drawing.data.set_index(["label", "series"])
    # The prior is uniform from 0 to 0.6.
    assert bars["high"]["Share known", "Prior"] == pytest.approx(0.95 * 3**0.5, abs=0.06)
    assert bars["value"]["Share known", "Posterior"] == pytest.approx(
        (row["median"] - 0.3) / (0.6 / 12**0.5), abs=0.06
    )
    assert "12 members of the fit" in said(results)
    rmse = results.table("fit")["rmse"].item() / 5 / 7
    assert f"The root mean square error is {rmse:.3g} a day" in said(results)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.number(999_999), "1 million"),
        (formats.number(-1234.5), "−1,230"),
        (formats.change(-0.0001), "0%"),
        (formats.change(0.0567), "+5.7%"),
        (formats.money(12.2, "€"), "€12.20"),
        (formats.money(-2500, "CHF"), "−2,500 CHF"),
        (formats.bracketed(float("nan"), 1), ""),
        (formats.span(0.418, 0.423, formats.percent), "41.8% to 42.3%"),
        (formats.span(-0.262, -0.258, formats.change), "−26.2% to −25.8%"),
        (formats.span(0.38, 0.423, formats.percent), "38% to 42%"),
        (formats.span(119.6, 120.4, partial(formats.money, currency="€")), "€119.60 to €120.40"),
        (formats.span(2501, 2504, partial(formats.money, currency="€")), "€2,501 to €2,504"),
        (formats.span(1_231_000, 1_234_000), "1.231 million to 1.234 million"),
        (formats.span(7, 7), "no spread"),
        (formats.change(-0.997), "−99.7%"),
        (formats.number(0.00001234), "0.0000123"),
    ],
)
def test_numbers_are_written_for_readers(text, expected):
    assert text == expected
