"""The same bits wherever the work is done."""

import subprocess
import sys
import time

import pytest
from support import SMALL_OPTIONS, start, stored_runs, wait_until

SCRIPT = """
import sys, warnings, wavebreak
def ill(people):
    warnings.warn("a warning in a worker")
    return people["symptomatic"]
model = wavebreak.load_model("town").change({"reactions.stay_home.who": ill, "end": "2025-02-02"})
for workers in (1, 2):
    out = f"{sys.argv[1]}/{workers}"
    wavebreak.run_study(model, out=out, people=2000, runs=2, workers=workers, report=False)
"""


@pytest.mark.slow
def test_two_workers_in_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, tmp_path / "script.py", tmp_path], check=True, timeout=400)
    assert len(stored_runs(tmp_path / "1")) == 8
    assert stored_runs(tmp_path / "1") == stored_runs(tmp_path / "2")
    assert not (tmp_path / "2" / ".population").exists()


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", processes=True, dashboard_address=None
    ) as scheduler:
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            scheduler.scheduler_address,
            *options,
        ]
        workers = [
            subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_a_cluster_that_shares_no_disk_and_loses_a_worker(cli, cluster, tmp_path):
    scheduler, workers = cluster
    cli("new", "town", tmp_path / "town")
    (tmp_path / "town" / "contacts.csv").write_text("contacts,probability\n2,0.5\n7,0.5\n")
    # This path is the table only for a process that works in the model's folder.
    table = (
        "networks.community.contacts={ file = '/proc/self/cwd/contacts.csv' }"
        if sys.platform == "linux"
        else "seed=0"
    )
    arguments = ["study", ".", *SMALL_OPTIONS, "--runs", 6, "--set", table, "--out"]
    here = start(*arguments, tmp_path / "here", "--workers", 1, cwd=tmp_path / "town")
    there = start(
        *arguments,
        tmp_path / "there",
        "--scheduler",
        scheduler.scheduler_address,
        cwd=tmp_path / "town",
    )
    wait_until(lambda: stored_runs(tmp_path / "there"), there)
    workers[0].kill()
    time.sleep(0.05)
    assert len(stored_runs(tmp_path / "there")) < 24
    assert (there.wait(300), here.wait(300)) == (0, 0), there.stderr.read()
    assert len(stored_runs(tmp_path / "there")) == 24
    assert stored_runs(tmp_path / "there") == stored_runs(tmp_path / "here")


def test_a_scheduler_that_is_gone_is_named(cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", processes=True, dashboard_address=None
    ) as scheduler:
        address = scheduler.scheduler_address
    monkeypatch.setattr("wavebreak.study.cluster.CONNECT_SECONDS", 0.5)
    result = cli("run", "town", "--out", tmp_path / "out", "--scheduler", address)
    assert (result.status, address in result.err) == (2, True)
