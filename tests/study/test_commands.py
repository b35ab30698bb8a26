"""What the commands decide before they run anything."""

import re

import pytest

import wavebreak

PARENT = (
    'extend = "town"\nend = 2025-01-21\nruns = 1\nstudy_people = 700\npopulation.people = 900\n'
)


@pytest.mark.parametrize(
    ("own", "people"),
    [
        ("", 700),
        ("population.people = 500", 500),
        ("study_people = 600\npopulation.people = 500", 600),
    ],
)
def test_a_models_own_size_goes_before_an_inherited_size_of_studies(tmp_path, own, people):
    (tmp_path / "parent.toml").write_text(PARENT)
    (tmp_path / "model.toml").write_text(f'extend = "parent.toml"\n{own}')
    assert wavebreak.run_study(tmp_path, workers=1).manifest["people"] == people
    saved = wavebreak.load_model(tmp_path).save(tmp_path / "saved")
    assert wavebreak.run_study(saved, workers=1).manifest["people"] == people


@pytest.mark.parametrize(
    "fault",
    [
        "scenarios.vaccinate.set.pcr.dellay=1",
        "prices.dosis=1",
        "experiments.x={type='comparison',scenarios='nope'}",
    ],
)
def test_a_fit_refuses_what_check_refuses(cli, tmp_path, fault):
    checked = cli("check", "town", "--set", fault)
    fitted = cli("fit", "town", "--set", fault, "--out", tmp_path / "out", "--quiet")
    assert (fitted.status, fitted.err) == (2, checked.err)
    assert not (tmp_path / "out").exists()


def test_the_example_of_a_change_works(cli):
    example = cli("check", "town", "--set", "runs").err.split()[-1].rstrip(".")
    assert cli("check", "town", "--set", example).status == 0


def test_the_example_of_a_free_parameter_is_one_of_the_model():
    model = wavebreak.load_model("town").change(remove="fit.parameters")
    with pytest.raises(wavebreak.InputError) as refusal:
        wavebreak.fit(model)
    table, key = re.search(r'\[(.*)\] with key = "(.*)"', refusal.value.mend).groups()
    assert "(from " in model.change({table: {"key": key, "bounds": [0, 1]}}).check()


def test_experiments_that_do_not_run_by_default_are_offered(cli, tmp_path):
    own = "experiments.rare = {type = 'comparison', scenarios = 'vaccinate', by_default = false}"
    (tmp_path / "model.toml").write_text(f'remove = "experiments"\n{PARENT}{own}')
    study = ["study", tmp_path, "--out", tmp_path / "out", "--no-report", "--workers", 1]
    assert "--experiment: rare" in cli(*study).err
    assert cli(*study, "--experiment", "rare").status == 0


def test_a_fit_that_ends_before_its_data_is_told_to_end_later():
    with pytest.raises(wavebreak.InputError, match="later --until"):
        wavebreak.fit("town", until="2025-01-06")


def test_a_scenario_that_is_replaced_loses_its_label(tmp_path):
    model = wavebreak.load_model("town").change({"labels.vaccinate": "Shots for all"})
    model = model.with_scenario("vaccinate", {"parameters.caution": 0.5})
    assert "Shots for all" not in model.save(tmp_path).read_text()
    assert "vaccinate" in model.scenarios
