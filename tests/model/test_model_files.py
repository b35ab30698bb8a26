import json

import pandas as pd
import pytest
from support import small_town

import wavebreak
from wavebreak import InputError
from wavebreak.model import limits
from wavebreak.model.loading.files import BUNDLED_FOLDER, bundled_names

TOWN = (BUNDLED_FOLDER / "town" / "model.toml").read_text()


def spec_of(model):
    return model._definition.spec


@pytest.mark.parametrize(
    "name",
    [pytest.param(one, marks=[pytest.mark.slow] * ("germany" in one)) for one in bundled_names()],
)
def test_every_bundled_model_can_be_copied_and_is_sound(cli, tmp_path, name):
    assert cli("new", name, tmp_path / "mine").status == 0
    result = cli("check", tmp_path / "mine")
    assert result.status == 0, result.err
    assert "Networks" in result.out


def test_new_leaves_a_folder_with_content_alone(cli, tmp_path):
    (tmp_path / "model.toml").write_text("mine")
    assert cli("new", "town", tmp_path).status == 2
    assert (tmp_path / "model.toml").read_text() == "mine"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_means_the_same(tmp_path, encoding):
    (tmp_path / "model.toml").write_bytes(TOWN.replace("\n", "\r\n").encode(encoding))
    assert spec_of(wavebreak.load_model(tmp_path)).currency == "€"


def test_extending_merges_sections_and_replaces_schedules(tmp_path):
    (tmp_path / "model.toml").write_text(
        'extend = "town"\nremove = "reactions.stay_home"\nnetworks.work.size = 4\n'
        "parameters.caution = { ramp = { 2025-01-06 = 0.5 } }\n"
        "networks.community.contacts = { 2 = 1 }"
    )
    spec = spec_of(wavebreak.load_model(tmp_path))
    assert (spec.networks["work"].size, spec.networks["work"].who.written) == (4, "worker")
    assert list(spec.parameters["caution"].written.ramp.values()) == [0.5]
    assert spec.networks["community"].contacts == {2: 1}
    assert not spec.reactions


def test_a_fault_is_placed_in_the_file_that_made_it(tmp_path):
    (tmp_path / "base.toml").write_text('extend = "town"\n\npcr.share_known = 3')
    (tmp_path / "model.toml").write_text('extend = "base.toml"\npcr.delay = 2')
    with pytest.raises(InputError, match=r"base\.toml, line 3, pcr\.share_known"):
        wavebreak.load_model(tmp_path).check()


def test_a_circle_or_a_long_chain_of_extends_is_refused(tmp_path):
    for number in range(limits.EXTEND_DEPTH + 2):
        (tmp_path / f"{number}.toml").write_text(f'extend = "{number + 1}.toml"')
    with pytest.raises(InputError, match="more than 16 models"):
        wavebreak.load_model(tmp_path / "0.toml")
    (tmp_path / "2.toml").write_text('extend = "0.toml"')
    with pytest.raises(InputError, match="circle"):
        wavebreak.load_model(tmp_path / "0.toml")


@pytest.mark.parametrize(
    "content",
    [
        b"#" * 3_000_000,
        b"a = " + b"[" * 100_000,
        b"a" + b".a" * 900 + b" = 1",
        b"\xff\x00\x01",
        b"title = '\xe4'",
        b"",
    ],
    ids=["huge", "nested", "dotted", "binary", "latin-1", "empty"],
)
def test_a_hostile_or_broken_file_is_refused(tmp_path, content):
    (tmp_path / "model.toml").write_bytes(content)
    with pytest.raises(InputError, match=r"model\.toml"):
        wavebreak.load_model(tmp_path)


def test_parameters_that_double_each_other_are_refused_before_they_explode():
    chain = {f"parameters.p{n}": f"p{n + 1} + p{n + 1}" for n in range(30)} | {"parameters.p30": 1}
    with pytest.raises(InputError, match="10,000 parts"):
        small_town(**chain).check()


def test_a_saved_model_stands_alone_and_runs_the_same(tmp_path):
    contacts = pd.DataFrame({"contacts": [1, 5], "probability": [0.5, 0.5]})
    model = small_town(**{"networks.community.contacts": contacts})
    saved = wavebreak.load_model(model.save(tmp_path / "saved"))
    before, after = (wavebreak.Simulation(one).advance().daily() for one in (model, saved))
    pd.testing.assert_frame_equal(before, after)


def test_a_python_function_stands_in_for_a_condition(tmp_path):
    text, function = (
        small_town(**{"reactions.stay_home.who": who})
        for who in (
            "symptomatic and age > 30",
            lambda people: people["symptomatic"] & (people["age"] > 30),
        )
    )
    before, after = (wavebreak.Simulation(one).advance().daily() for one in (text, function))
    pd.testing.assert_frame_equal(before, after)
    with pytest.raises(InputError, match="cannot be saved"):
        function.save(tmp_path / "saved")


def test_the_shipped_schema_is_current(cli):
    shipped = json.loads((BUNDLED_FOLDER / "schema.json").read_text())
    assert json.loads(cli("schema").out) == shipped, "write it again with `wavebreak schema`"
    assert "infection_probability" in shipped["$defs"]["Network"]["properties"]
