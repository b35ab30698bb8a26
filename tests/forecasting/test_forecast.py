"""Whole forecasts of a made-up country."""

import numpy as np
import pandas as pd
import pytest
from forecast_support import counts, forecast, quantile, series, sunday, valley, warnings_of

import wavebreak

LEVELS = [0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99]
BEDS = 2_000  # At the steady level, 200 are admitted a day and stay for 10 days.


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    table = counts()
    by_band = series(table, ["young", "old"]) | {"by": "band", "wide": True}
    model = valley(
        table,
        **{
            "output.by": "band",
            "disease.stages.ward.beds_per_100k": BEDS / 50,
            "targets.admissions": {"outcome": "new_ward", "data": series(table, "admissions")},
            "targets.bands": {"outcome": "new_ill", "data": by_band, "weight": 0},
            "scenarios.nothing": {"set": {"parameters.unread": 1}},
            "scenarios.stop": {
                "start": sunday(1),
                "set": {"networks.all.infection_probability": 0.0},
            },
        },
    )
    out = tmp_path_factory.mktemp("steady")
    return forecast(model, 6, out=out, scenarios=["nothing", "stop"], samples=200)


def test_the_table_is_as_hubs_take_it(steady):
    rows = pd.read_csv(steady.folder / "forecast.csv")
    assert list(rows) == [
        *("reference_date", "location", "horizon", "target", "target_end_date"),
        *("output_type", "output_type_id", "value"),
    ]
    assert set(rows["reference_date"]) == {"2031-02-15"}
    ends = dict(zip(rows["horizon"], rows["target_end_date"], strict=True))
    assert ends == {1: "2031-02-22", 2: "2031-03-01", 3: "2031-03-08", 4: "2031-03-15"}
    assert set(rows["output_type"]) == {"quantile"}
    for _, one in rows.groupby(["target", "location", "horizon"]):
        assert list(one["output_type_id"]) == LEVELS
        assert one["value"].is_monotonic_increasing and one["value"].min() >= 0


def test_a_steady_epidemic_stays_at_its_level_in_real_people(steady):
    rows = steady.forecast
    assert quantile(rows, 0.5)[0] == pytest.approx(28_000, rel=0.03)
    assert quantile(rows, 0.5, "admissions")[0] == pytest.approx(1_400, rel=0.08)
    widths = quantile(rows, 0.975) / quantile(rows, 0.025)
    assert (np.diff(widths) > 0).all()
    # The runs have some 50 cases a week. Their chance alone would give a width of over 2.
    assert widths[0] < 1.9


def test_groups_follow_their_own_data_and_add_up_in_each_sample(steady):
    young, old = (quantile(steady.forecast, 0.5, "bands", one) for one in ("young", "old"))
    assert young[0] / old[0] == pytest.approx(1.5, rel=0.05)  # The model has them equal.
    samples = steady.table("forecast_samples").query("target == 'bands'")
    wide = samples.pivot(index=["horizon", "output_type_id"], columns="location", values="value")
    assert len(wide) == 4 * 200
    assert (wide["young"] + wide["old"] == wide["all"]).all()


def test_scenarios_are_paired_and_begin_after_the_as_of_date(steady):
    effects = steady.table("forecast_effects").query("target == 'cases'")
    nothing, stop = (effects[effects["scenario"] == one] for one in ("nothing", "stop"))
    assert not nothing[["difference", "low", "high"]].any(axis=None)
    # Transmission stops on Monday, and those infected by Sunday fall ill by Tuesday.
    assert stop["relative"].iloc[0] == pytest.approx(-4 / 7, abs=0.15)
    assert (stop["relative"].iloc[1:] < -0.95).all()
    assert "moved by 36 days" in warnings_of(steady)


def test_the_chance_that_beds_run_out_follows_the_demand(steady):
    beds = steady.table("beds").set_index("scenario")
    assert beds.loc["baseline", "beds"] == BEDS
    assert beds.loc["stop", "peak"] == pytest.approx(BEDS, rel=0.12)
    assert 0.4 < beds.loc["baseline", "chance_run_out"] < 0.95
    assert beds.loc["stop", "high"] < beds.loc["baseline", "high"] / 1.3


def test_the_headline_says_that_the_skill_is_not_known(steady):
    assert "is not known" in " ".join(str(steady).split())
    wanted = {"forecast_cases", "forecast_bands_by_group", "reproduction", "scenarios_cases"}
    assert wanted <= set(steady.charts)


def test_growth_goes_on_without_a_pull_and_the_models_mechanisms_count():
    table, later = counts(level=1500, weekly_growth=0.15), sunday(7)
    model = valley(table, **{"forecast.pull": 0, "forecast.runs": 16})
    truth = table["cases"].to_numpy()[42:70].reshape(4, 7).sum(axis=1)
    free = quantile(forecast(model, 6).forecast, 0.5)
    assert free[:2] == pytest.approx(truth[:2], rel=0.12)
    announced = {"policies.lockdown": {"start": later, "networks": "all", "multiplier": 0.5}}
    model = model.change(announced | {"forecast.known_ahead": "policies.lockdown"})
    assert quantile(forecast(model, 6).forecast, 0.5)[3] < 0.6 * free[3]


def test_nothing_after_the_as_of_date_changes_a_bit(tmp_path):
    def made(name, table, later):
        table.to_csv(file := tmp_path / f"{name}.csv", index=False)
        read = {"file": str(file), "value": "young", "scale": 1 / 2400, "gaps": "interpolate"}
        changes = {
            "targets.cases.data": series(file, "total") | {"kind": "cumulative"},
            "policies.mobility": {"networks": "all", "multiplier": read},
            "strains.wild_type.transmissibility": {"ramp": {sunday(0): 1, sunday(8): later}},
            "events.imports": {"per_100k": {"steps": {sunday(0): 1, sunday(5): 50 * later}}},
            "policies.later": {"start": sunday(5), "networks": "all", "multiplier": later / 4},
            "networks.all.infection_probability": f"0.05 if date < '{sunday(6)}' else {later / 9}",
        }
        forecast(valley(file, **changes), 4, out=tmp_path / name)
        return (tmp_path / name / "forecast.csv").read_bytes()

    whole = counts().assign(total=lambda table: table["cases"].cumsum())
    whole.loc[28:30, "young"] = None  # A gap that only a later row could bridge.
    changed = whole.astype({"total": object})
    changed.loc[29:, "total"] = [5, "unknown", *range(len(whole) - 31)]
    changed.loc[31:, "young"] = 1
    first = made("whole", whole, 1)
    assert first == made("cut", whole[:29], 2) == made("changed", changed, 3)
    whole.loc[28, "total"] += 50
    assert first != made("earlier", whole, 1)


def test_the_weekly_routine_goes_on_and_notices_revisions(tmp_path, cli):
    table, file = counts(), tmp_path / "cases.csv"
    table.to_csv(file, index=False)
    valley(file).save(tmp_path / "model")
    file = tmp_path / "model" / "cases.csv"

    def week(number, out="out", *options):
        table[: 7 * number + 1].to_csv(file, index=False)
        command = ["forecast", tmp_path / "model", "--workers", 1, "--no-report", *options]
        result = cli(*command, "--out", tmp_path / out)
        return " ".join((result.out + result.err).split())

    assert "Going on" not in week(4)
    said = week(5)
    assert "Going on from the runs" in said and "revised" not in said
    assert "The forecasts of 1 date had" in said
    week(5, "fresh")
    ours, fresh = ((tmp_path / one / "forecast.csv").read_bytes() for one in ("out", "fresh"))
    assert ours == fresh
    table.loc[33, "cases"] += 700
    said = week(6)
    assert "1 day has been revised" in said and "+700" in said and "Going on" in said
    table.loc[:10, "cases"] *= 2
    assert "revised by much" in week(6)
    assert "another model" in week(6, "out", "--set", "initial.share=0.01")


def test_a_backtest_scores_beside_the_baselines_and_resumes(tmp_path, monkeypatch):
    table = counts(weeks=6)
    options = {"start": sunday(3), "weeks": 2, "out": tmp_path, "workers": 1, "report": False}
    wavebreak.backtest(valley(table), end=sunday(4), **options)
    made = []
    real = wavebreak.forecasting.forecaster.Forecaster.forecast
    monkeypatch.setattr(
        "wavebreak.forecasting.forecaster.Forecaster.forecast",
        lambda self, setting, *rest: made.append(setting.as_of) or real(self, setting, *rest),
    )
    results = wavebreak.backtest(valley(table), end=sunday(5), **options)
    assert made == [sunday(5)]
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert list(scores) == [
        *("model", "target", "horizon", "forecasts"),
        *("wis", "absolute_error", "coverage_50", "coverage_95"),
    ]
    assert list(scores["model"].unique()) == ["wavebreak", "no_change", "damped_trend"]
    assert list(scores["forecasts"]) == [3, 2] * 3
    weeks = table["cases"].to_numpy().reshape(6, 7).sum(axis=1)
    rows = results.forecast.query("horizon == 1")
    over = rows["value"].to_numpy().reshape(3, 23) - weeks[3:, None]
    pinball = np.where(over > 0, 1 - np.array(LEVELS), -np.array(LEVELS)) * over
    assert scores["wis"][0] == pytest.approx(2 * pinball.mean())
    assert scores["absolute_error"][2] == pytest.approx(np.abs(np.diff(weeks))[2:].mean())
    assert "past_cases" in results.charts


def test_a_series_of_zeros_beside_others_gets_small_counts():
    table = counts().assign(admissions=0)
    target = {"outcome": "new_ward", "data": series(table, "admissions")}
    results = forecast(valley(table, **{"targets.admissions": target}), 4)
    assert "0 throughout" in warnings_of(results)
    assert quantile(results.forecast, 0.5, "admissions")[0] <= 1
    assert quantile(results.forecast, 0.5)[0] == pytest.approx(28_000, rel=0.1)


@pytest.mark.parametrize(
    ("table", "week", "changes", "options", "said"),
    [
        (counts(), 2, {}, {}, "too early"),
        (counts(), 20, {}, {}, "data end on 2031-04-12"),
        (counts()[30:], 5, {}, {}, "too little data"),
        (counts()[60:], 5, {}, {}, "no target has counts"),
        (counts().assign(cases=0), 4, {}, {}, "nothing to follow"),
        (counts(), 4, {"remove": "targets"}, {}, "no target to forecast"),
        (counts(), 4, {}, {"weeks": 0}, "--weeks"),
        (counts(), 4, {}, {"scenarios": "x"}, "no scenario 'x'"),
        (counts(), 4, {"forecast.known_ahead": "policies.x"}, {}, "no key 'policies.x'"),
        (counts(), 4, {"forecast.incomplete_days.case": 1}, {}, "Did you mean 'cases'"),
        (counts(), 4, {"forecast.holidays": "Narnia"}, {}, "forecast.holidays"),
    ],
)
def test_what_cannot_be_forecast_is_refused(table, week, changes, options, said, tmp_path):
    with pytest.raises(wavebreak.InputError, match=said):
        forecast(valley(table, **changes), week, out=tmp_path / "out", **options)
    assert not list(tmp_path.glob("out/*.*"))


@pytest.mark.slow
def test_workers_change_no_bit_and_the_page_is_drawn(tmp_path):
    model = valley(counts(), **{"labels.cases": "<script>x</script>"})
    here = forecast(model, 4)
    there = wavebreak.forecast(model, as_of=sunday(4), workers=2, out=tmp_path)
    assert here.forecast.equals(there.forecast)
    page = (tmp_path / "report.html").read_text()
    assert "is not known" in page and "<script>x" not in page
