import json
import os
import uuid

import matplotlib
import pandas as pd
import pytest

from sleepbook import InputError
from sleepbook.io import read_cohort
from sleepbook.parameters import Reading
from sleepbook.plotting import panels
from sleepbook.run import Page, cache
from sleepbook.run.folder import output_folder
from sleepbook.run.parallel import map_participants
from sleepbook.spindles import Parameters, extract, simulate_cohort


def stamp(source, settings):
    """A step whose result shows whether it was computed again."""
    source.open(settings)
    return {"stamp": pd.DataFrame({"stamp": [uuid.uuid4().hex]})}


@pytest.fixture
def stamps(tmp_path, write_edf, monkeypatch):
    monkeypatch.setenv("SLEEPBOOK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SLEEPBOOK_JOBS", "1")
    for value, name in enumerate("ab"):
        write_edf(tmp_path / f"{name}.edf", {"C3": [value, 5] * 50})

    def run(**settings):
        features = map_participants(stamp, read_cohort(tmp_path), Reading(**settings))
        return features.table("stamp").stamp

    return run


def test_the_cache_follows_inputs_settings_and_code(stamps, tmp_path, write_edf, monkeypatch):
    first = stamps()
    assert (stamps() == first).all()
    assert (stamps(epoch_s=20) != first).all()
    before = (tmp_path / "a.edf").stat()
    write_edf(tmp_path / "a.edf", {"C3": [5, 0] * 50})
    os.utime(tmp_path / "a.edf", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (stamps() == first).tolist() == [False, True]
    monkeypatch.setattr(cache, "code_hash", lambda: "edited")
    assert (stamps() != first).all()


def test_a_damaged_entry_is_recomputed(stamps, tmp_path):
    first = stamps()
    cut, *flipped = (tmp_path / "cache").iterdir()  # two people's, and the table of both
    cut.write_bytes(cut.read_bytes()[:100])
    for entry in flipped:
        entry.write_bytes(entry.read_bytes().replace(b"PAR1", b"PAR2"))
    assert (stamps() != first).all()


def test_an_unusable_participant_is_a_reason_and_nobody_left_an_error(stamps, tmp_path):
    (tmp_path / "a.edf").write_text("broken")
    features = map_participants(stamp, read_cohort(tmp_path), Reading())
    assert list(features.entries) == ["b"] and "a.edf" in features.failures["a"]
    (tmp_path / "b.edf").write_text("broken")
    with pytest.raises(InputError, match=r"(?s)No participant.*a\.edf.*b\.edf"):
        stamps()


def test_one_worker_and_two_agree_exactly(tmp_path, monkeypatch, capsys):
    p = Parameters(n_per_group=(2, 1), simulated_night_h=0.25)
    tables = []
    for jobs in "12":
        monkeypatch.setenv("SLEEPBOOK_JOBS", jobs)
        monkeypatch.setenv("SLEEPBOOK_CACHE", str(tmp_path / jobs))
        tables.append(map_participants(extract, simulate_cohort(p), p.extraction).table("spindles"))
        assert "3/3" in capsys.readouterr().err
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def publish(folder, files, kind="results"):
    with output_folder(folder, kind) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text)


def contents(folder):
    return {p.name: p.read_text() for p in folder.iterdir() if p.name != ".sleepbook.json"}


def test_a_rerun_replaces_its_own_files_and_no_others(tmp_path):
    publish(tmp_path, {"a": "1", "stale": "1"})
    (tmp_path / "mine").write_text("notes")
    publish(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2", "mine": "notes"}
    with pytest.raises(InputError, match="in the way"):
        publish(tmp_path, {"a": "3", "mine": "3"})
    assert contents(tmp_path) == {"a": "2", "mine": "notes"}


def test_a_failed_run_leaves_everything_as_it_was(tmp_path):
    publish(tmp_path / "old", {"a": "1"})
    for name in ("old", "new"):
        with pytest.raises(TypeError):
            publish(tmp_path / name, {"a": "2", "b": None})
    assert contents(tmp_path / "old") == {"a": "1"}
    assert not (tmp_path / "new").exists()


def test_other_folders_are_refused(tmp_path):
    publish(tmp_path / "data", {"a": "1"}, "simulation")
    for folder in (tmp_path, tmp_path / "data", tmp_path / "data" / "a"):
        with pytest.raises(InputError, match="Give a"):
            publish(folder, {"a": "2"})
    assert contents(tmp_path / "data") == {"a": "1"}


def test_an_edited_manifest_cannot_delete_outside_the_folder(tmp_path):
    publish(tmp_path / "out", {"a": "1"})
    (tmp_path / "precious").write_text("x")
    manifest = {"kind": "results", "files": ["a", "../precious"]}
    (tmp_path / "out" / ".sleepbook.json").write_text(json.dumps(manifest))
    publish(tmp_path / "out", {"a": "2"})
    assert (tmp_path / "precious").exists()


def test_a_full_disk_keeps_earlier_results_and_finished_work(stamps, tmp_path, monkeypatch):
    real, written = cache.store, []

    def store(entry, tables):
        if written:
            raise OSError(28, "No space left on device")
        real(entry, tables)
        written.append(tables["stamp"].stamp.item())

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(cache, "store", store)
        stamps()
    assert stamps()[0] == written[0]


def test_what_a_killed_run_left_is_cleared_by_the_next(tmp_path):
    (tmp_path / ".partial-x").mkdir()
    publish(tmp_path, {"a": "1"})
    assert contents(tmp_path) == {"a": "1"}


def test_a_figure_is_drawn_again_only_if_it_could_differ(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPBOOK_CACHE", str(tmp_path))
    page, drawn = Page(simulated=False), []

    def draw(values):
        drawn.append(values)
        return panels(1)[0]

    def times_drawn(values, **style):
        with matplotlib.rc_context(style):
            page.plot("name", "A caption.", draw, values)
        return len(drawn)

    assert [times_drawn([1]), times_drawn([1]), times_drawn([1], interactive=True)] == [1, 1, 1]
    assert [times_drawn([2]), times_drawn([2], **{"font.size": 20})] == [2, 3]
    page.inputs["a file"] = "another hash"
    assert times_drawn([2]) == 4
