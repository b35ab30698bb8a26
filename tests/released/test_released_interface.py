"""What was written against a release works in every later one."""

import json
from pathlib import Path

import pytest
from released import interface

import wavebreak

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in HERE.glob("*.json")}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


@each_release
def test_released_calls_keep_their_arguments_order_and_defaults(release):
    now = interface.signatures()
    for name, arguments in release["signatures"].items():
        by_position = [one for one in arguments if not one.startswith("*")]
        assert now[name][: len(by_position)] == by_position, name
        assert set(arguments) <= set(now[name]), name
        assert all(" = " in one for one in set(now[name]) - set(arguments)), name


@each_release
@pytest.mark.parametrize("part", ["flags", "bundled_keys"])
def test_released_flags_and_the_keys_of_bundled_models_remain(release, part):
    now = getattr(interface, part)()
    for name, entries in release[part].items():
        assert set(entries) <= set(now[name]), name


@each_release
def test_released_keys_remain_together_whatever_their_section_is_called(release):
    now = [set(keys) for keys in interface.keys().values()]
    for section, keys in release["keys"].items():
        assert any(set(keys) <= one for one in now), section


def test_a_model_that_extends_germany_runs():
    results = wavebreak.run_study(HERE / "extends_germany.toml", people=30_000)
    at_school = results.daily("infections", by="network", scenario="closed")
    at_school = at_school.query("group == 'school' and date >= '2020-10-05'")
    assert len(at_school) == 2 * 27
    assert at_school["value"].sum() == 0
    assert results.daily("doses", by="all")["value"].sum() > 0
