"""Wavebreak replaces only files that it wrote, and reads only folders that are whole."""

import hashlib
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import polars
import pytest
from support import small_town, stored_runs

import wavebreak
from wavebreak import InputError
from wavebreak.results import layout
from wavebreak.results.inventory import Inventory
from wavebreak.results.store import RunStore

FORMAT_1 = Path(__file__).parent / "format_1"
RUN = "daily/baseline.00000-00001.parquet"
either_way = pytest.mark.parametrize("flags", [[], ["--overwrite"]], ids=["adding", "overwriting"])


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def append(path):
    path.write_bytes(path.read_bytes() + b" my note\n")


def assert_refused(give, folder, expected):
    before = contents(folder)
    result = give()
    assert (result.status, expected in result.err) == (2, True), result.err
    assert contents(folder) == before


def test_the_manifest_lists_every_file_with_its_checksum(folder):
    found = contents(folder)
    listed = json.loads(found.pop("manifest.json"))["files"]
    assert listed == {name: hashlib.sha256(one).hexdigest() for name, one in found.items()}
    assert {"report.html", "model/ages.csv", RUN} <= set(listed)


def test_each_table_has_a_name_that_is_checked_before_any_run():
    files = wavebreak.run_study(small_town(runs=2, end="2025-01-26"), workers=1).manifest["files"]
    tables = {name for name in files if name.endswith(".csv") and not name.startswith("model/")}
    assert {"summary.csv", "inputs/observed.csv"} <= tables <= set(layout.table_files("study"))


@either_way
def test_files_that_a_user_adds_stay(run, folder, flags):
    mine = ["notes.txt", "fit.csv", "inputs/mine.csv", "model/mine.csv", "figures/mine.png"]
    mine += ["daily/notes.txt", ".population/mine", ".summary.csv.partial"]
    for name in mine:
        put(folder / name)
    result = run(folder, "--runs", 3, *flags)
    assert result.status == 0
    assert "is no part of the results" in " ".join(result.err.split())
    assert [(folder / name).read_text() for name in mine] == ["mine"] * len(mine)
    assert wavebreak.read_results(folder).table("summary").size > 0
    assert wavebreak.read_results(folder).estimates.empty


@either_way
@pytest.mark.parametrize(
    "name", ["summary.csv", "report.html", "figures/index.csv", "model/model.toml", RUN]
)
def test_a_changed_file_is_refused_until_it_is_moved(run, folder, village_results, name, flags):
    append(folder / name)
    assert_refused(lambda: run(folder, *flags), folder, f"changed or damaged since: {name}")
    (folder / name).rename(folder.parent / "moved")
    assert run(folder, *flags).status == 0
    assert stored_runs(folder) == stored_runs(village_results)


@pytest.mark.parametrize(
    "name",
    [
        *("manifest.json", "summary.csv", "inputs/ages.csv", "model/model.toml", "inputs"),
        *(
            RUN,
            "daily/baseline.00001.parquet",
            "report.html",
            "figures/infections.png",
            ".wavebreak",
        ),
    ],
)
def test_a_users_file_with_one_of_our_names_is_never_replaced(cli, village, tmp_path, name):
    put(tmp_path / name)
    assert_refused(lambda: cli("run", village, "--out", tmp_path, "--overwrite"), tmp_path, name)


def test_a_folder_with_other_files_needs_overwrite_and_keeps_them(run, tmp_path):
    put(tmp_path / "thesis.txt")
    assert_refused(lambda: run(tmp_path), tmp_path, "--overwrite")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]
    assert run(tmp_path, "--overwrite").status == 0
    assert (tmp_path / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["summary.csv", "daily", "figures", "manifest.json"])
def test_links_are_neither_replaced_nor_followed(run, folder, name):
    (folder / name).rename(folder.parent / name)
    (folder / name).symlink_to(folder.parent / name)
    assert_refused(lambda: run(folder, "--overwrite"), folder.parent, f"did not write: {name}\n")


def test_overwriting_leaves_nothing_of_the_old_model(run, folder, tmp_path):
    other = ["--set", "population.ages=[{age='0-89',people=1}]", "--set", "output.line_list=false"]
    assert run(folder, *other, "--overwrite").status == run(tmp_path / "fresh", *other).status == 0
    assert contents(folder) == contents(tmp_path / "fresh")
    assert not (folder / "figures").exists()


@pytest.mark.parametrize(
    ("table", "status"), [("inputs/mine.csv", 0), ("fit.csv", 0), ("inputs/ages.csv", 2)]
)
def test_a_model_keeps_its_tables_when_it_runs_into_its_own_folder(
    run, village, tmp_path, table, status
):
    put(tmp_path / table, (village / "ages.csv").read_text())
    put(tmp_path / "model.toml", (village / "model.toml").read_text().replace("ages.csv", table))
    before = contents(tmp_path)
    assert ("--overwrite" in run(tmp_path, model=tmp_path).err) == (status == 0)
    assert run(tmp_path, "--overwrite", model=tmp_path).status == status
    assert before.items() <= contents(tmp_path).items()


@either_way
def test_a_folders_own_model_can_be_run_into_it(run, folder, flags):
    assert run(folder, "--runs", 3, *flags, model=folder).status == 0
    assert len(stored_runs(folder)) == 3


def test_results_that_the_model_reads_are_not_replaced(run, folder, tmp_path):
    put(tmp_path / "child.toml", 'extend = "results"\nseed = 5\n')
    child = tmp_path / "child.toml"
    assert_refused(
        lambda: run(folder, "--overwrite", model=child), folder, "reads model/model.toml"
    )
    assert run(tmp_path / "other", model=child).status == 0


def test_the_report_replaces_no_changed_file(cli, folder):
    append(folder / "report.html")
    (folder / "figures" / "index.csv").unlink()
    assert_refused(lambda: cli("report", folder), folder, "since: report.html")
    (folder / "report.html").rename(folder / "annotated.html")
    assert cli("report", folder).status == 0
    assert (folder / "figures" / "index.csv").exists()


def test_the_same_command_with_overwrite_goes_on_but_starts_anew_once_finished(
    run, folder, monkeypatch
):
    write, written = RunStore.write_batch, []

    def write_and_stop(store, scenario, runs, *rest):
        write(store, scenario, runs, *rest)
        written.extend(runs)
        if len(written) == len(runs):
            raise KeyboardInterrupt

    monkeypatch.setattr(RunStore, "write_batch", write_and_stop)
    options = ["--runs", 3, "--seed", 1, "--overwrite"]
    assert "same command goes on" in run(folder, *options).err
    assert run(folder, *options).status == 0
    assert sorted(written) == [0, 1, 2]
    assert run(folder, *options).status == 0
    assert len(written) == 6


def test_a_kill_at_any_write_loses_nothing_and_blocks_nothing(run, village, folder, monkeypatch):
    class Killed(BaseException):
        pass

    def overwrite(out):
        wavebreak.run(village, out=out, runs=1, seed=1, workers=1, overwrite=True, report=False)

    overwrite(folder.parent / "whole")
    for last in itertools.count():
        out, calls = shutil.copytree(folder, folder.parent / "out"), itertools.count()

        def sync(_, out=out, calls=calls, last=last):
            if next(calls) == last:
                # A copy has what is on the disk now, without the tidying up of an exception.
                shutil.copytree(out, out.parent / "killed")
                raise Killed

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            try:
                overwrite(out)
                break
            except Killed:
                killed = out.parent / "killed"
        if stored_runs(killed):
            assert polars.read_parquet(killed / "daily").height > 0
        overwrite(killed)
        assert contents(killed) == contents(folder.parent / "whole")
        for one in (out, killed):
            shutil.rmtree(one)
    assert last > 12


def test_one_command_writes_at_a_time_and_a_killed_one_blocks_nobody(cli, run, folder):
    code = (
        "import pathlib, sys; from wavebreak.results.lock import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, folder], **pipes) as holder:
        holder.stdout.readline()
        assert_refused(lambda: run(folder, "--seed", 2, "--overwrite"), folder, "another command")
        assert_refused(lambda: cli("report", folder), folder, "another command")
        holder.kill()
    assert run(folder, "--seed", 2, "--overwrite").status == 0
    assert not (folder / ".wavebreak").exists()


def cut(path):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize(
    ("damage", "name"),
    [
        (cut, "summary.csv"),
        (cut, RUN),
        (Path.unlink, RUN),
        (Path.unlink, RUN.replace("daily", "line_list")),
        (Path.unlink, "inputs/ages.csv"),
    ],
)
def test_a_damaged_folder_is_named_and_the_advice_mends_it(cli, run, folder, damage, name):
    whole = (folder / name).read_bytes()
    damage(folder / name)
    with pytest.raises(InputError, match=f"damaged: {name}"):
        wavebreak.read_results(folder)
    assert_refused(lambda: cli("report", folder), folder, "damaged")
    (folder / name).unlink(missing_ok=True)
    assert run(folder).status == 0
    assert (folder / name).read_bytes() == whole


def test_damage_after_opening_and_later_commands_are_noticed(run, folder):
    results = wavebreak.read_results(folder)
    run(folder.parent / "other", "--seed", 2)
    shutil.copy(folder.parent / "other" / RUN, folder / RUN)
    with pytest.raises(InputError, match="damaged"):
        results.daily()
    (folder / RUN).unlink()
    run(folder, "--seed", 1, "--overwrite")
    for ask in (results.daily, results.write_report, lambda: results.summary):
        with pytest.raises(InputError, match="read_results"):
            ask()


def test_an_edited_manifest_is_neither_believed_nor_replaced(run, folder):
    path = folder / "manifest.json"
    path.write_text(path.read_text().replace('"people": 300', '"people": 3000'))
    with pytest.raises(InputError, match="changed or damaged"):
        wavebreak.read_results(folder)
    assert_refused(lambda: run(folder, "--overwrite"), folder, "changed or damaged")


def test_a_log_may_end_in_a_torn_line_but_not_in_a_note(tmp_path):
    path = tmp_path / layout.LOG
    Inventory(tmp_path).append(layout.LOG, b'{"a": 1}\n')
    path.write_bytes(b'{"a": 1}\n{"b"')
    Inventory(tmp_path).append(layout.LOG, b'{"c": 3}\n')
    assert path.read_bytes() == b'{"a": 1}\n{"c": 3}\n'
    append(path)
    with pytest.raises(InputError, match="changed"):
        Inventory(tmp_path).append(layout.LOG, b'{"d": 4}\n')
    assert path.read_bytes().endswith(b"my note\n")


@pytest.fixture
def old(tmp_path):
    """Written by release 0.1.0."""
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "old")
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    return folder


def test_overwriting_a_folder_of_format_1_keeps_all_of_it(run, old):
    before = contents(old)
    put(old / "inputs" / "mine.csv")
    put(old / "daily" / ".baseline.00001.parquet.partial")
    assert_refused(lambda: run(old), old, "--overwrite")
    assert run(old, "--overwrite").status == 0
    assert (old / "inputs" / "mine.csv").read_text() == "mine"
    assert before.items() <= contents(old / "from-0.1.0").items()
    assert list(wavebreak.read_results(old / "from-0.1.0").manifest["scenarios"])[1] == "vaccinate"
    assert set(polars.read_parquet(old / "daily")["scenario"]) == {"baseline"}


def test_the_model_of_a_folder_of_format_1_can_be_run_into_it(run, old):
    assert run(old, "--overwrite", model=old).status == 0
    assert contents(old / "from-0.1.0") == contents(FORMAT_1 / "study")
    assert wavebreak.read_results(old).model.scenarios


@pytest.mark.parametrize("name", ["summary.csv", "model/cases.csv", "model/model.toml"])
def test_a_changed_file_of_format_1_stays_where_it_is(run, old, name):
    append(old / name)
    assert_refused(lambda: run(old, "--overwrite"), old, f"since: {name}")


def test_a_new_report_on_format_1_keeps_the_old_one_and_the_manifest(cli, old, monkeypatch):
    monkeypatch.setattr("wavebreak.report.figures._rendered", lambda _: (b"svg", b"png", b"csv"))
    put(old / "report.html")
    assert_refused(lambda: cli("report", old), old, "report.html")
    put(old / "report.html", "<html>Made with Wavebreak 0.1.0</html>")
    put(old / "figures" / "index.csv", "name,title\ninfections,Infections\n")
    put(old / "figures" / "infections.png")
    assert cli("report", old).status == cli("report", old).status == 0
    assert set(contents(old / "from-0.1.0")) == {
        "report.html",
        "figures/index.csv",
        "figures/infections.png",
    }
    assert contents(FORMAT_1 / "study").items() <= contents(old).items()
    assert not (old / "from-0.1.0-2").exists()


@pytest.mark.parametrize(
    ("damage", "name"),
    [
        (cut, "summary.csv"),
        (cut, "daily/vaccinate.00000.parquet"),
        (Path.unlink, "daily/vaccinate.00000.parquet"),
        (Path.unlink, "line_list/baseline.00000.parquet"),
        (Path.unlink, "effects.csv"),
    ],
)
def test_a_damaged_folder_of_format_1_is_named(old, damage, name):
    damage(old / name)
    with pytest.raises(InputError, match="the folder is damaged"):
        wavebreak.read_results(old)


def test_a_command_that_failed_before_any_run_does_not_hold_the_folder(run, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(RunStore, "write_batch", fail)
        assert "fewer --people" in run(tmp_path, "--set", "output.line_list=false").err
    assert run(tmp_path, "--people", 200).status == 0
