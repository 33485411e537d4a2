"""Locked files, rival runs, dying workers, signals and faults of our own lose nothing."""

import errno
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import pytest

from sleepbook import InputError, ace
from sleepbook.run import Chapter, parallel, workers
from sleepbook.run.folder import output_folder
from sleepbook.sleep import Signal
from sleepbook.sleep.staging import stage_automatically

COMMAND = [sys.executable, "-c", "import sys, sleepbook.cli as c; sys.exit(c.main())"]


def publish(folder, text):
    with output_folder(folder, "results") as scratch:
        for name in "abc":
            (scratch / name).write_text(text)


def texts(folder):
    return [(folder / name).read_text() for name in "abc"]


def test_a_locked_file_leaves_the_earlier_run_whole_and_the_new_one_waiting(tmp_path, monkeypatch):
    out, replace = tmp_path / "out", Path.replace
    publish(out, "old")

    def as_on_windows(path, target):
        if out / "b" in (path, target):
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError) as error:
        publish(out, "new")
    (waiting,) = tmp_path.glob("out-new-*")
    assert str(out / "b") in str(error.value) and str(waiting) in str(error.value)
    assert texts(out) == ["old"] * 3 and texts(waiting) == ["new"] * 3


def test_a_second_run_into_one_folder_is_refused_and_harms_nothing(tmp_path):
    with output_folder(tmp_path, "results") as scratch:
        (scratch / "first").write_text("1")
        with pytest.raises(InputError, match="Another run"):
            publish(tmp_path, "second")
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["first"]


def test_results_have_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with output_folder(tmp_path / "out", "results") as scratch:
        modes = {stat.S_IMODE(path.stat().st_mode) for path in (scratch, tmp_path / "ordinary")}
    assert len(modes) == 1


def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(OSError, match=r"disk of .*out"), output_folder(tmp_path / "out", "results"):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(("free_gb", "expected"), [(1, 1), (5, 2), (64, 4)])
def test_the_workers_fit_the_free_memory(monkeypatch, free_gb, expected):
    monkeypatch.delenv("SLEEPBOOK_JOBS", raising=False)
    monkeypatch.setattr(workers, "cpu_count", lambda: 16)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: mock.Mock(available=free_gb * 1e9))
    assert workers.n_jobs() == expected


def test_a_killed_worker_gives_advice(tmp_path, monkeypatch):
    def die(source, settings):
        os._exit(9)

    monkeypatch.setenv("SLEEPBOOK_JOBS", "2")
    p = ace.Parameters(n_per_group=(1, 1))
    with pytest.raises(InputError, match=r"--jobs 1.*resumes"):
        parallel.map_participants(die, ace.simulate_cohort(p), p.extraction)


def test_our_fault_in_one_person_spares_the_others(tmp_path, monkeypatch):
    p = ace.Parameters(n_per_group=(2, 1), output_dir=tmp_path / "out")
    cohort = ace.simulate_cohort(p)
    who, unlucky = next(iter(cohort.sources.items()))

    def step(source, settings):
        return {"one": pd.DataFrame({"x": [1 / (source is not unlucky)]})}

    monkeypatch.setenv("SLEEPBOOK_JOBS", "1")
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        parallel.map_participants(step, cohort, p.extraction)
    monkeypatch.delenv("SLEEPBOOK_STRICT")
    chapter = Chapter("ace", p, cohort, "sweep")
    with mock.patch.object(chapter, "announce") as announce:
        assert len(chapter.features(step, p.extraction).entries) == 2
    chapter.finish()
    assert "FAULT" in announce.call_args[0][0] and who in announce.call_args[0][0]
    assert "ZeroDivisionError" in (tmp_path / "out" / "faults" / f"{who}.txt").read_text()
    assert pd.read_csv(tmp_path / "out/tables/exclusions.csv").participant_id.tolist() == [who]


@pytest.mark.notebook
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_everything_in_a_line(tmp_path, stop):
    cache, log = tmp_path / "cache", tmp_path / "log"
    with log.open("w") as file:
        process = subprocess.Popen(
            [*COMMAND, "run", "ace", "--jobs", "2", "--out", tmp_path / "out"],
            env=os.environ | {"SLEEPBOOK_CACHE": str(cache)},
            stderr=file,
            start_new_session=True,
        )
    while not any(cache.glob("*.zip")) and process.poll() is None:
        time.sleep(0.2)
    children = psutil.Process(process.pid).children(recursive=True)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)  # Ctrl-C reaches them all
    assert process.wait(120) == 128 + stop and len(children) >= 3
    alive = psutil.wait_procs(children, 10)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    said = log.read_text()
    assert said.endswith("stopped. Run again to resume.\n") and "Traceback" not in said
    assert not (tmp_path / "out").exists()


def test_check_prints_any_name_in_any_code_page(tmp_path):
    (tmp_path / "participants.csv").write_text("participant_id,recording\nŁukasz,a.edf\n", "utf-8")
    done = subprocess.run(
        [*COMMAND, "check", "spindles", "--data", tmp_path],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 2 and b"ukasz" in done.stdout and b"Traceback" not in done.stderr


def test_a_missing_libomp_is_explained(monkeypatch):
    absent = OSError("dlopen(lib_lightgbm.dylib): Library not loaded: @rpath/libomp.dylib")
    monkeypatch.setattr("yasa.SleepStaging.predict", mock.Mock(side_effect=absent))
    with pytest.raises(InputError, match="brew install libomp"):
        stage_automatically(Signal(np.random.default_rng(0).normal(0, 20, 60_000), 100))
