import contextlib
import errno
import json
import os
import shutil
import signal
import time

import psutil
import pytest
from support import SMALL_OPTIONS, small_town, start, stored_runs, wait_until

import wavebreak

STUDY = ["study", "town", *SMALL_OPTIONS, "--workers", 1]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    wavebreak.run_study(
        "town", out=folder, people=3000, runs=4, set={"end": "2025-02-23"}, workers=1, report=False
    )
    return folder


def times_written(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "daily").glob("*.parquet")}


def heed_ctrl_c():
    """A shell's background job ignores Ctrl-C, and its children would inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def assert_goes_on(cli, folder, undisturbed):
    kept = times_written(folder)
    assert 0 < len(stored_runs(folder)) < 16
    assert cli(*STUDY, "--runs", 4, "--out", folder).status == 0
    assert kept.items() <= times_written(folder).items()
    assert stored_runs(folder) == stored_runs(undisturbed)
    assert (folder / "effects.csv").read_bytes() == (undisturbed / "effects.csv").read_bytes()


@pytest.mark.parametrize(
    ("stop", "workers"),
    [(signal.SIGKILL, 1), pytest.param(signal.SIGINT, 2, marks=pytest.mark.slow)],
)
def test_a_study_goes_on_after_it_was_stopped(cli, tmp_path, undisturbed, stop, workers):
    arguments = [*STUDY[:-1], workers, "--runs", 4, "--out", tmp_path]
    process = start(*arguments, start_new_session=True, preexec_fn=heed_ctrl_c)
    wait_until(lambda: times_written(tmp_path), process)
    os.killpg(process.pid, stop)
    message = process.communicate()[1]
    assert "Traceback" not in message
    assert stop == signal.SIGKILL or (process.returncode, "same command goes on" in message) == (
        1,
        True,
    )
    assert "not finished" in cli("report", tmp_path).err
    assert_goes_on(cli, tmp_path, undisturbed)


@pytest.mark.slow
def test_workers_leave_ctrl_c_to_the_command_at_any_moment(tmp_path, undisturbed):
    process = start(*STUDY[:-1], 2, "--runs", 4, "--out", tmp_path, preexec_fn=heed_ctrl_c)
    command, reached = psutil.Process(process.pid), set()
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            for child in command.children():
                if "popen_loky" in " ".join(child.cmdline()):
                    child.send_signal(signal.SIGINT)
                    reached.add(child.pid)
        time.sleep(0.02)
    message = process.communicate()[1]
    assert "Traceback" not in message
    assert (process.returncode, len(reached)) == (0, 2), message
    assert stored_runs(tmp_path) == stored_runs(undisturbed)


def test_a_study_goes_on_after_the_disk_was_full(cli, tmp_path, undisturbed, monkeypatch):
    def full(_):
        if len(times_written(tmp_path)) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        result = cli(*STUDY, "--runs", 4, "--out", tmp_path)
    assert (result.status, "No space left" in result.err) == (1, True)
    assert len(list((tmp_path / "daily").iterdir())) == 2
    assert_goes_on(cli, tmp_path, undisturbed)


def test_more_runs_are_added_and_fewer_lose_none(cli, tmp_path, undisturbed):
    cli(*STUDY, "--runs", 2, "--out", tmp_path)
    assert_goes_on(cli, tmp_path, undisturbed)
    cli("run", *STUDY[1:], "--runs", 1, "--out", tmp_path)
    assert (tmp_path / "effects.csv").read_bytes() == (undisturbed / "effects.csv").read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        ["--seed", 1],
        ["--people", 3001],
        ["--set", "pcr.delay=2"],
        ["--set", "scenarios.vaccinate.start=2025-01-14"],
    ],
)
def test_a_changed_model_is_never_mixed_with_old_results(cli, tmp_path, undisturbed, change):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    before = stored_runs(tmp_path)
    result = cli(*STUDY, "--runs", 2, "--out", tmp_path, *change)
    assert (result.status, "--overwrite" in result.err) == (2, True)
    assert stored_runs(tmp_path) == before
    assert cli(*STUDY, "--runs", 1, "--out", tmp_path, *change, "--overwrite").status == 0
    assert cli(*STUDY, "--runs", 1, "--out", tmp_path / "fresh", *change).status == 0
    assert stored_runs(tmp_path) == stored_runs(tmp_path / "fresh")
    assert len(stored_runs(tmp_path)) == 4
    assert not stored_runs(tmp_path).items() <= before.items()


def test_a_changed_table_is_noticed_and_a_changed_title_is_not(tmp_path):
    table = tmp_path / "contacts.csv"
    table.write_text("contacts,probability\n2,1\n")
    model = small_town(**{"networks.community.contacts": {"file": table}, "runs": 1})
    wavebreak.run(model, out=tmp_path / "out", report=False)
    wavebreak.run(model.change({"title": "New"}), out=tmp_path / "out", report=False)
    table.write_text("contacts,probability\n3,1\n")
    with pytest.raises(wavebreak.InputError, match="another model"):
        wavebreak.run(model, out=tmp_path / "out", report=False)


@pytest.mark.parametrize("name", ["../../up", "=1+1", "/etc/x", "Baseline", "con:?*", "con"])
def test_any_scenario_name_stays_text_and_inside_the_folder(tmp_path, name):
    model = small_town(runs=1).with_scenario(name, {"parameters.caution": 0.5})
    results = wavebreak.run(
        model, out=tmp_path / "a" / "out", scenarios=["baseline", name], report=False
    )
    assert set(results.summary["scenario"]) == {"baseline", name}
    assert len({file.lower() for file in times_written(results.folder)}) == 2
    assert not any(file.startswith("con.") for file in times_written(results.folder))
    assert all(results.folder in path.parents for path in tmp_path.rglob("*") if path.is_file())
    assert '\n"=' not in (results.folder / "summary.csv").read_text()


def test_the_manifest_says_how_the_results_were_made(undisturbed):
    manifest = json.loads((undisturbed / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["people"], manifest["represents"]) == (
        2,
        3000,
        20000,
    )
    assert manifest["model"]["end"] == "2025-02-23"
    assert len(manifest["tables"]["cases.csv"]) == 64
    again = wavebreak.run(undisturbed, runs=1)
    assert stored_runs(again.folder).items() <= stored_runs(undisturbed).items()
