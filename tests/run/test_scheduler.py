"""A real scheduler and workers, all on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import sleepbook as package
from sleepbook import InputError, ace
from sleepbook.run.parallel import map_participants

distributed = pytest.importorskip("distributed")
P = ace.Parameters(n_per_group=(4, 4))


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """Give a client, and a function that starts a worker."""
    with ExitStack() as stack:
        local = distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0"
        )
        address = stack.enter_context(local).scheduler_address
        monkeypatch.setenv("SLEEPBOOK_SCHEDULER", address)
        monkeypatch.setenv("SLEEPBOOK_CACHE", str(tmp_path / "cache"))

        def start_worker(**environment):
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
            command += ["--host", "127.0.0.1", "--no-dashboard", "--nthreads", "1"]
            worker = subprocess.Popen(
                command, env=os.environ | environment, stderr=subprocess.DEVNULL
            )
            stack.callback(worker.wait)
            stack.callback(worker.kill)
            return worker

        yield stack.enter_context(distributed.Client(address)), start_worker


def test_tables_equal_the_local_ones_although_a_worker_is_killed(
    cluster, tmp_path, monkeypatch, sleepbook, run
):
    client, start_worker = cluster
    data = tmp_path / "data"
    assert sleepbook("simulate", "ace", "-p", "n_per_group", "[4, 4]", "--out", data) == 0
    victim, _ = start_worker(), start_worker()
    client.wait_for_workers(2, 120)
    done_at_death = []

    def kill_midway():
        for _ in range(12_000):
            if n := len(list((tmp_path / "cache").glob("*.zip"))):
                victim.kill()
                return done_at_death.append(n)
            time.sleep(0.02)

    threading.Thread(target=kill_midway, daemon=True).start()
    address = os.environ["SLEEPBOOK_SCHEDULER"]
    monkeypatch.delenv("SLEEPBOOK_SCHEDULER")
    with distributed.get_task_stream(client) as stream:
        results = run("ace", "--data", data, "--scheduler", address)
    assert done_at_death[0] < 8 and len(stream.data) >= 8
    assert max(task["nbytes"] for task in stream.data) < 10_000  # no signal came back

    monkeypatch.setenv("SLEEPBOOK_CACHE", str(tmp_path / "local"))
    features = map_participants(ace.extract, ace.simulate_cohort(P), P.extraction)
    for name in ("bursts", "heart_rate", "change_scores"):
        pd.testing.assert_frame_equal(results.table(name), features.table(name), rtol=1e-12)


def test_a_worker_with_other_code_is_named(cluster, tmp_path):
    shutil.copytree(Path(package.__file__).parent, tmp_path / "other" / "sleepbook")
    (tmp_path / "other" / "sleepbook" / "new.py").touch()
    cluster[1](PYTHONPATH=str(tmp_path / "other"))
    with pytest.raises(InputError, match=r"worker tcp://127.*another version"):
        map_participants(ace.extract, ace.simulate_cohort(P), P.extraction)


def test_an_unreachable_scheduler_is_named(tmp_path, sleepbook, capsys, monkeypatch):
    monkeypatch.setattr("sleepbook.run.workers._CONNECT_S", 1)
    with socket.socket() as unused:  # ours, and nothing listens on it
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert sleepbook("run", "ace", "--scheduler", address, "--out", tmp_path) == 2
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
