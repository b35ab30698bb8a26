"""A cluster gives this machine's results, or says why it cannot."""

import importlib
import json
import os
import pickle
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from forecast_support import counts, sunday, valley
from support import SMALL_OPTIONS, small_town, start, stored_runs, wait_until

import wavebreak
from wavebreak.study import cluster, installation, runner, shipping

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SHORT = {"population.people": 1500, "end": "2025-02-02", "runs": 2}
RULES = """
OLDEST = 0
def stays_home(people):
    return people["age"] <= OLDEST
"""


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wavebreak", r"wavebreak \S+ instead of 0\.0"),
        ("holidays", r"holidays \S+ instead of 0\.0"),
        ("code", "other code under the same version number"),
    ],
)
def test_a_worker_refuses_a_client_that_differs(name, expected):
    with pytest.raises(wavebreak.InputError, match=expected):
        cluster.work_if_same(installation.installation() | {name: "0.0"}, b"")


@pytest.fixture
def rules(tmp_path, monkeypatch):
    (tmp_path / "house_rules.py").write_text(RULES)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("house_rules")
    del sys.modules["house_rules"]


class OneWorker:
    """A worker that stays up between commands, in this process."""

    shares_disk, workers = False, 1

    def __init__(self, *_):
        self.close = lambda: None

    def submit(self, task):
        from concurrent.futures import Future

        future = Future()
        future.set_result(pickle.loads(cluster.work_if_same(installation.installation(), task)))
        return future

    def outcome(self, future):
        return future.result()


def run_with(rules, oldest, out, **where):
    rules.OLDEST = oldest
    model = small_town(**SHORT, **{"reactions.stay_home.who": rules.stays_home})
    wavebreak.run(model, out=out, report=False, **where)
    return stored_runs(out)


def test_a_worker_keeps_no_model_from_another_command(rules, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "ClusterPool", OneWorker)
    # As for a value that no fingerprint can see.
    monkeypatch.setattr(runner, "Leg", lambda one, _, *dates, Leg=runner.Leg: Leg(one, "", *dates))
    first = run_with(rules, 0, tmp_path / "first", scheduler="stand-in")
    second = run_with(rules, 90, tmp_path / "second", scheduler="stand-in")
    assert first != second == run_with(rules, 90, tmp_path / "here", workers=1)


def test_a_function_that_cannot_travel_is_said_or_refused(rules):
    def task_with(function):
        definition = type("Definition", (), {"raw": {"who": function}})
        return runner.Task([runner.Leg(definition, "", None, None)], [0], None, True, {})

    said, lock = [], threading.Lock()
    rules.OLDEST = lock
    shipping.pack(task_with(rules.stays_home), said.append)
    assert "import them from their files" in said[0]
    with pytest.raises(wavebreak.InputError, match="cannot be sent to a worker"):
        shipping.pack(task_with(lambda people: lock), said.append)


class Dask:
    """A scheduler that cannot import Wavebreak, and workers that import it from a given folder."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.without = folder / "without"
        self.without.mkdir()
        (self.without / "wavebreak.py").write_text(
            "raise ModuleNotFoundError('No module named wavebreak', name='wavebreak')"
        )

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", self.without, "--port", 0, "--scheduler-file", file
        )
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), self.scheduler)
        self.address = json.loads(file.read_text())["address"]

    def start(self, program, path, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *options]
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(path)},
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process

    def worker(self, path=Path(wavebreak.__file__).parents[1]):
        return self.start("worker", path, self.address, "--nthreads", 1, "--no-nanny")


@pytest.fixture
def dask(tmp_path):
    pytest.importorskip("distributed")
    dask = Dask(tmp_path)
    try:
        dask.start_scheduler()
        yield dask
    finally:
        for process in dask.processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_workers_see_a_value_that_was_set_after_they_imported_it(dask, rules, tmp_path):
    dask.worker()
    first = run_with(rules, 0, tmp_path / "first", scheduler=dask.address)
    second = run_with(rules, 90, tmp_path / "second", scheduler=dask.address)
    assert first != second == run_with(rules, 90, tmp_path / "here", workers=1)
    assert second == run_with(rules, 90, tmp_path / "processes", workers=2)


@pytest.mark.slow
def test_other_installations_are_refused_and_the_same_one_goes_on(dask, cli, tmp_path):
    other = tmp_path / "other"
    shutil.copytree(Path(wavebreak.__file__).parent, other / "wavebreak")
    with (other / "wavebreak" / "selection" / "draws.py").open("a") as file:
        file.write("LANE = 1\n")
    command = ["run", "town", *SMALL_OPTIONS, "--runs", 1, "--out", tmp_path / "out"]
    for path, expected in ((other, "other code"), (dask.without, "no Wavebreak")):
        worker = dask.worker(path)
        result = cli(*command, "--scheduler", dask.address)
        assert (result.status, expected in result.err) == (2, True), result.err
        assert not stored_runs(tmp_path / "out")
        worker.kill()
    dask.worker()
    assert cli(*command, "--scheduler", dask.address).status == 0


@pytest.mark.slow
def test_the_client_says_that_it_waits_and_that_its_scheduler_died(dask, cli, tmp_path):
    command = ["run", "town", *SMALL_OPTIONS, "--runs", 1, "--out", tmp_path / "out"]
    client = start(*command, "--scheduler", dask.address)
    dask.processes.append(client)
    assert any("Waiting for workers" in line for line in client.stderr)
    dask.scheduler.kill()
    rest = client.stderr.read()
    assert (client.wait(), "is gone" in rest, "Traceback" in rest) == (1, True, False), rest
    assert cli(*command).status == 0


@pytest.mark.slow
def test_a_scheduler_that_dies_at_work_loses_no_finished_run(dask, tmp_path):
    dask.worker()
    options = [*SMALL_OPTIONS, "--runs", 20_000, "--out", tmp_path / "out"]  # Many batches.
    client = start("run", "town", *options, "--scheduler", dask.address)
    dask.processes.append(client)
    wait_until(lambda: stored_runs(tmp_path / "out"), client)
    finished = stored_runs(tmp_path / "out")
    dask.scheduler.kill()
    said = client.stderr.read()
    assert (client.wait(), "is gone" in said, "Traceback" in said) == (1, True, False), said
    assert finished.items() <= stored_runs(tmp_path / "out").items()


@pytest.mark.slow
def test_a_backtest_on_a_cluster_gives_the_same_bits(dask, tmp_path):
    dask.worker()
    counts().to_csv(file := tmp_path / "cases.csv", index=False)
    options = {"start": sunday(3), "end": sunday(4), "weeks": 1}
    there = wavebreak.backtest(valley(file), scheduler=dask.address, **options)
    assert there.forecast.equals(wavebreak.backtest(valley(file), workers=1, **options).forecast)
