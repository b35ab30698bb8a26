"""No figure stands without what contradicts or qualifies it."""

import dataclasses
import datetime
import html

import pandas as pd
import pytest

import wavebreak
from wavebreak.model import outcomes
from wavebreak.report.page import page
from wavebreak.report.sections import sections_of
from wavebreak.results.stored import StoredResults

# Nobody infects anybody. Ten are infected a day, who stand for a hundred, and all of them die.
VILLAGE = """
start = 2025-01-01
end = 2025-02-28
runs = 2
networks.all = { type = "random", contacts = 2, infection_probability = 0 }
events.arrivals = { per_100k = 500 }
traits.worker = { share = 0.5 }
output.by = "worker"
[population]
people = 2000
represents = 20000
sample = { rows = [{ household = 1, age = 30 }] }
[disease]
transitions = [{ from = "ill", to = "dead", days = 2, probability = 1 }]
stages.ill = { infectiousness = 1, symptoms = true, beds_per_100k = 4000 }
"""
MONDAYS = pd.date_range("2025-01-06", periods=4, freq="7D").date


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    path = tmp_path_factory.mktemp("village") / "model.toml"
    path.write_text(VILLAGE)
    return wavebreak.load_model(path)


def target(outcome, values, dates=MONDAYS, **options):
    rows = [{"date": date, "value": value} for date, value in zip(dates, values, strict=True)]
    data = {"rows": rows, "unit": "real_people", "period": "week", "kind": "new"} | options
    return {f"targets.{outcome}": {"outcome": outcome, "data": data}}


def run(model, changes, **options):
    return wavebreak.run(model.change(changes), workers=1, report=False, **options)


def everywhere(results):
    """The terminal, the page and the notebook."""
    view = results._view
    texts = (str(results), page(view, sections_of(view)), results._repr_html_())
    return [" ".join(html.unescape(text).split()) for text in texts]


def real_total(results, outcome, first, last):
    daily = results.daily(outcome, by="all")
    return daily[daily["date"].between(first, last)]["value"].sum() / 2 * 10


def check(cli, model, tmp_path):
    model.save(tmp_path / "saved")
    result = cli("check", tmp_path / "saved")
    return " ".join((result.out + result.err).split())


@pytest.mark.parametrize("is_of_first_release", [False, True])
def test_the_observed_total_stands_beside_the_simulated(village, monkeypatch, is_of_first_release):
    if is_of_first_release:  # It stored only the points that are drawn.
        has_table = StoredResults.has_table
        monkeypatch.setattr(
            StoredResults,
            "has_table",
            lambda own, name: "periods" not in name and has_table(own, name),
        )
    results = run(village, target("deaths", [100, 200, 300, 400]))
    simulated = f"{round(real_total(results, 'deaths', '2025-01-06', '2025-02-02'), -1):,.0f}"
    dates = "from 6 January to 2 February 2025"
    for text in everywhere(results):
        assert f"Observed: 1,000 {dates}, when the model has {simulated}." in text
        assert f"Deaths: the model has {simulated}, where 1,000 were observed {dates}." in text


def test_a_target_that_is_met_is_not_called_missed(village):
    text = " ".join(str(run(village, target("infections", [680, 650, 630, 610]))).split())
    assert "Observed: 2,570 from" in text
    assert "Observed were 12.8 from" in text or "Observed were 12.9 from" in text
    assert "The worst observed week had 3,400." in text
    assert "missed" not in text


def test_the_right_total_at_the_wrong_time_is_a_miss(village):
    text = str(run(village, target("infections", [0, 0, 0, 2570])))
    assert "Infections: week by week, the model is 1" in text


def test_a_load_stands_beside_the_observed_one(village):
    text = " ".join(str(run(village, target("ill", [8, 16, 80, 8], kind="level"))).split())
    assert "The highest observed level was 10% from 6 January" in text
    assert "where 28 was observed" in text


def test_targets_by_group_add_up_to_an_observed_total(village):
    rows = [{"date": MONDAYS[0], "worker": one, "value": 70} for one in ("True", "False")]
    changes = target("deaths", [0] * 4, rows=rows, by="worker")
    assert "Observed: 140 from 6 January to 12 January" in " ".join(
        str(run(village, changes)).split()
    )


def test_months_are_compared_whole(village):
    firsts = [datetime.date(2025, month, 1) for month in (1, 2, 3)]
    results = run(village, target("deaths", [310, 560, 9], firsts, period="month"))
    periods = results.table("inputs/observed_periods")
    assert periods["end"].dt.strftime("%m-%d").tolist() == ["01-31", "02-28"]
    assert periods["value"].tolist() == pytest.approx([50, 100])
    assert "Observed: 870 from 1 January to 28 February" in " ".join(str(results).split())
    assert "1 of the 3 months of 'deaths'" in " ".join(str(results).split())


def test_what_a_target_loses_is_said_once_and_everywhere(village, cli, tmp_path):
    changes = target("deaths", [1] * 4, shift_days=35) | target(
        "infections", [1] * 4, shift_days=900
    )
    for text in (check(cli, village.change(changes), tmp_path), *everywhere(run(village, changes))):
        assert text.count("within 2025-01-01 to 2025-02-28: 2 of the 4 weeks of 'deaths'") == 1
        assert text.count("targets.infections: The target is left out") == 1


def test_what_was_understood_is_for_check_and_the_inputs(village, cli, tmp_path):
    changes = target("deaths", [1, 2, 3, 4]) | {"study_people": 1234}
    results = run(village, changes)
    terminal, report, _ = everywhere(results)
    (read,) = [one["text"] for one in results.manifest["notices"] if one["kind"] == "understood"]
    checked = check(cli, village.change(changes), tmp_path)
    assert (read in checked, read in report, read in terminal) == (True, True, False)
    assert "1,234 simulated in a study" in checked


def test_a_notice_of_scenarios_names_them(village, cli, tmp_path):
    rows = [{"date": "2025-01-01", "value": 10}, {"date": "2025-02-28", "value": 20}]
    series = {"rows": rows, "gaps": "interpolate", "unit": "per_100k"}
    model = village
    for name in ("one", "two"):
        model = model.with_scenario(name, {"events.arrivals.per_100k": series})
    assert "In scenarios 'one', 'two': " in check(cli, model, tmp_path)


def test_what_a_run_drops_is_said_with_its_size(village, monkeypatch):
    lost = dataclasses.replace(outcomes.DEATHS, shortfall="We lost {} people.")
    monkeypatch.setitem(outcomes.BUILT_IN, "deaths", lost)
    model = village.with_scenario("none", {"events.arrivals.per_100k": 0})
    results = run(model, {}, scenarios=["baseline", "none"])
    lost = round(real_total(results, "deaths", "2025-01-01", "2025-02-28"), -2)
    for text in everywhere(results):
        assert f"In scenario 'baseline': We lost about {lost:,.0f} people." in text


def test_the_intervals_say_that_runs_share_their_people(village):
    for text in everywhere(run(village.change({"population.per_run": False}), {})):
        assert "in one population that all runs share" in text
    for text in everywhere(run(village, {})):
        assert "all runs share" not in text


def test_each_scenario_has_rates_of_its_own_groups(village):
    model = village.with_scenario("few", {"traits.worker.share": 0.1}).change(
        {"experiments.x": {"type": "comparison", "scenarios": ["few"]}}
    )
    results = wavebreak.run_study(model, workers=1)
    # Work changes nobody's risk, so each group has the rate of everyone.
    rows = results.table("effects_by_group").query("outcome == 'deaths'")
    assert rows["change"].tolist() == pytest.approx([0] * 3, abs=0.25)
    means = results.summary.query("scenario == 'few' and outcome == 'ill'").groupby("group")["mean"]
    assert (means.mean() / means.mean()["all"]).tolist() == pytest.approx([1] * 3, abs=0.25)


def test_a_short_summary_file_loses_nothing(village, monkeypatch):
    monkeypatch.setattr("wavebreak.study.summing_up.MOST_SUMMARY_ROWS", 100)
    model = village.with_scenario("more", {"events.arrivals.per_100k": 900})
    short, full = (
        run(model, {"output.full_summary": asked}, scenarios=["baseline", "more"])
        for asked in (False, True)
    )
    written = [pd.read_csv(one.folder / "summary.csv") for one in (short, full)]
    assert set(zip(written[0]["scenario"], written[0]["by"], strict=True)) == {("baseline", "all")}
    assert len(written[1]) == len(full.summary)
    pd.testing.assert_frame_equal(short.summary, full.summary)
    assert short.charts == full.charts


BY_WORKER = [{"date": MONDAYS[0], "worker": one, "value": 70} for one in ("True", "False")]
BY_AGE = [{"date": MONDAYS[0], "old": one, "value": 70} for one in ("True", "False")]


@pytest.mark.parametrize(
    ("faulty", "advice", "mended"),
    [
        (
            target("sick", [1] * 4, kind="level"),
            "[output.counts]",
            {"output.counts.sick": "symptomatic"},
        ),
        (
            target("deaths", [1] * 4, kind="level"),
            'kind = "new"',
            {"targets.deaths.data.kind": "new"},
        ),
        (
            target("deaths", [1] * 4, unit=None),
            '"per_100k"',
            {"targets.deaths.data.unit": "per_100k"},
        ),
        (
            target("pcr_tests", [1] * 4, rows=BY_WORKER, by="worker"),
            "sum_rows = true",
            {"targets.pcr_tests.data.by": [], "targets.pcr_tests.data.sum_rows": True},
        ),
        (
            target("deaths", [1] * 4, rows=BY_AGE, by="old") | {"traits.old": {"share": 0.5}},
            "list it in output.by",
            {"output.by": ["worker", "old"]},
        ),
    ],
)
def test_advice_on_a_target_works(village, faulty, advice, mended):
    with pytest.raises(wavebreak.InputError) as refused:
        run(village, faulty)
    assert advice in str(refused.value)
    assert len(run(village.change(faulty), mended, runs=1).table("inputs/observed"))
