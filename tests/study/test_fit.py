import json

import numpy as np
import pytest
from support import SMALL_OPTIONS, small_town

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.study.fit import evaluations, search, uncertainty
from wavebreak.study.fit.parameters import FreeParameters

BETA = {"key": "parameters.beta_elsewhere", "bounds": [0.01, 0.06]}
TINY = {
    "population.people": 1500,
    "end": "2025-02-02",
    "fit.runs": 2,
    "fit.stages": [{"evaluations": 8}],
}


@pytest.fixture(autouse=True)
def few_fresh_runs(monkeypatch):
    monkeypatch.setattr("wavebreak.study.fit.estimate.FRESH_RUNS", 6)
    monkeypatch.setattr("wavebreak.study.fit.estimate.POLISHING", ((3, 0.08), (1, 0.03)))


# One small epidemic is too noisy to tell three of the five to within 5%: see docs/fitting.md.
@pytest.mark.slow
@pytest.mark.parametrize(("people", "tolerance"), [(150_000, 0.15), (2_000_000, 0.05)])
def test_five_parameters_come_back_from_thirty_per_cent_off(people, tolerance):
    from recovery import TRUTH, fit_made_up_data

    results = fit_made_up_data(people, runs=4, stage_runs=2, seed=1)
    estimates = results.estimates.set_index("parameter")
    assert (estimates["start"] / list(TRUTH.values()) - 1).abs().tolist() == pytest.approx(
        [0.3] * 5
    )
    assert estimates["estimate"].to_dict() == pytest.approx(TRUTH, rel=tolerance)
    for name in ("elsewhere", "known"):
        assert estimates.loc[name, "estimate"] == pytest.approx(TRUTH[name], rel=0.05)
    assert set(estimates["status"]) == {"identified"}


def test_what_the_data_cannot_tell_is_said():
    free = {
        "beta": BETA,
        "known": {"key": "parameters.known", "bounds": [0.1, 0.9]},
        "reported": {"key": "parameters.reported", "bounds": [0.1, 0.9]},
        "later": {"key": "parameters.caution.steps.2025-02-10", "bounds": [0.1, 1]},
    }
    product = {
        "parameters.known": 0.5,
        "parameters.reported": 0.5,
        "pcr.share_known": "known * reported",
    }
    model = small_town(**TINY | product).change({"fit.parameters": free}, remove="fit.parameters")
    estimates = wavebreak.fit(model, workers=1).estimates.set_index("parameter")
    assert estimates.loc["later", ["status", "estimate"]].tolist() == ["no_effect", 0.8]
    assert estimates.loc["known", "entangled_with"] == "reported"
    assert set(estimates.loc[["known", "reported"], "status"]) == {"not_identified"}


def test_zeros_pin_nothing_down():
    rows = [{"date": f"2025-01-{day:02}", "value": 0} for day in (6, 13, 20, 27)]
    data = {"rows": rows, "period": "week", "kind": "new", "unit": "real_people"}
    free = {"known": {"key": "pcr.share_known", "bounds": [0, 0.5], "start": 0.05}}
    model = small_town(**TINY).change(
        {"fit.parameters": free, "targets.cases.data": data},
        remove=["fit.parameters", "targets.cases.data"],
    )
    results = wavebreak.fit(model, workers=1)
    assert results.estimates[["status", "low", "high"]].values.tolist() == [
        ["not_identified", 0, 0.5]
    ]
    assert "pin down 0 of 1" in " ".join(str(results).split())


@pytest.mark.parametrize(("error", "status"), [(0.45, "not_identified"), (0.1, "identified")])
def test_an_interval_over_most_of_the_bounds_pins_nothing_down(error, status):
    rule = {"key": "pcr.share_known", "bounds": [0, 1]}
    model = small_town().change({"fit.parameters": {"known": rule}}, remove="fit.parameters")
    slopes = search.Slopes(["known"], np.ones((3, 1)), np.array([False]), np.array([False]))
    free, spread = FreeParameters(definition_of(model)), np.array([[(error / 2) ** 2]])
    tables = uncertainty.tables(free, {"known": 0.7}, slopes, spread, fresh_runs=20)
    assert tables["estimates"]["status"].item() == status


@pytest.mark.slow
def test_a_search_that_is_cut_off_says_so_and_more_evaluations_help():
    def said(evaluations):
        changes = {"fit.stages": [{"evaluations": evaluations}], "fit.runs": 1}
        model = small_town(**TINY | changes).change(
            {"fit.parameters": {"beta": BETA | {"start": 0.06}}}, remove="fit.parameters"
        )
        return " ".join(str(wavebreak.fit(model, workers=1)).split())

    assert "The search with 1,500 people was cut off after 3 points" in said(3)
    assert "cut off" not in said(20)


def test_ties_orderings_and_bounds_hold():
    free = {
        "beta": BETA
        | {
            "key": ["parameters.beta_elsewhere", "parameters.beta_household"],
            "bounds": [0.01, 0.06],
            "start": 0.04,
        },
        "known": {
            "key": "pcr.share_known",
            "bounds": [0.001, 0.08],
            "start": 0.05,
            "at_least": "beta",
        },
    }
    model = small_town(**TINY).change({"fit.parameters": free}, remove="fit.parameters")
    results = wavebreak.fit(model, workers=1)
    fitted = results.manifest["model"]
    assert fitted["parameters"]["beta_elsewhere"] == fitted["parameters"]["beta_household"]
    assert fitted["pcr"]["share_known"] >= fitted["parameters"]["beta_household"]
    assert results.estimates["at_bound"].any()


@pytest.mark.slow
def test_a_killed_fit_goes_on_and_later_data_does_not_reach_it(tmp_path, monkeypatch):
    def fit(name, model):
        return wavebreak.fit(
            model, out=tmp_path / name, until="2025-01-26", workers=1, report=False
        )

    model, add, added = small_town(**TINY), evaluations.Log.add, []
    whole = fit("whole", model)

    def add_and_count(log, *entry):
        added.append(entry)
        if len(added) == 7:
            with log.path.open("a") as file:
                file.write('{"people": 15')
            raise KeyboardInterrupt
        add(log, *entry)

    monkeypatch.setattr(evaluations.Log, "add", add_and_count)
    with pytest.raises(KeyboardInterrupt):
        fit("killed", model)
    assert fit("killed", model).estimates.equals(whole.estimates)
    log = [
        json.loads(line)
        for line in (tmp_path / "killed" / "evaluations.jsonl").read_text().splitlines()
    ]
    assert len(added) == len(log) + 1, "only the point that was cut off is simulated twice"

    cases = (whole.folder / "model" / "cases.csv").read_text()
    (tmp_path / "cases.csv").write_text(cases.replace("2025-01-27,", "2025-01-27,9"))
    other = fit("other", model.change({"targets.cases.data.file": tmp_path / "cases.csv"}))
    assert other.estimates.equals(whole.estimates)
    held_out, other_held_out = (
        one.table("fit").set_index("period").loc["held_out"] for one in (whole, other)
    )
    assert held_out["rmse_no_change"] == pytest.approx((443 - 235) / 20_000 * 1e5)
    assert other_held_out["rmse"] > 10 * held_out["rmse"]
    assert (
        wavebreak.run(whole.folder, runs=1).manifest["model"]["pcr"]
        == whole.manifest["model"]["pcr"]
    )


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("--set=targets.cases.outcome=cases", "no outcome 'cases'"),
        ("--set=targets.cases.data.by=age", "not broken down by 'age'"),
        ("--set=targets.cases.data.shift_days=900", "no dates from 2025-01-06 to 2025-02-23"),
        (
            "--set=targets.cases.data={rows=[{date=2025-01-07,age_group='90+',n=1}],by='age_group',unit='share'}",
            "90+",
        ),
        ("--set=fit.parameters.share_known.start=0.9", "outside the bounds"),
        ("--set=fit.parameters.share_known.bounds=[0.1,2]", "between 0 and 1"),
        ("--set=fit.parameters.share_known.key=pcr.share_know", "Did you mean 'share_known'"),
        ("--set=fit.parameters.share_known.key=parameters.caution", "not a plain number"),
        ("--until=2024-01-01", "leaves nothing"),
        ("--until=soon", "no date"),
    ],
)
def test_a_fault_stops_the_fit_before_any_run(cli, tmp_path, option, expected):
    result = cli("fit", "town", *SMALL_OPTIONS, "--out", tmp_path / "out", option)
    assert (result.status, expected in result.err) == (2, True), result.err
    assert not (tmp_path / "out").exists()
