"""What does and does not make a step's cached results stale, tried on a copy of the package."""

import shutil
import sys
from importlib import import_module, metadata

import pytest

from sleepbook import spindles, vbm
from sleepbook.run import cache, dependencies
from sleepbook.studies import STUDIES


def forget():
    dependencies.fingerprint.cache_clear()
    dependencies._contents.cache_clear()
    dependencies._file.cache_clear()


def key_of(study):
    p = study.Parameters(n_per_group=(1, 0))
    return cache.step_key(study.extract, *study.simulate_cohort(p).sources.values(), p.extraction)


@pytest.fixture
def package(tmp_path, monkeypatch):
    shutil.copytree(dependencies._PACKAGE, tmp_path / "a", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(dependencies, "_PACKAGE", tmp_path / "a")
    forget()
    yield tmp_path / "a"
    forget()


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("spindles/plots.py", "Trough depth", "Depth", False),
        ("spindles/pipeline.py", "proportion of ", "share of ", False),
        ("spindles/detect.py", "# YASA smooths", "# It smooths", False),
        ("sleep/signal.py", "Resample to", "Bring to", False),
        ("stats/kmeans.py", "argmin", "argmax", False),
        ("ace/heart.py", "_FEWEST_INTERVALS = 20", "_FEWEST_INTERVALS = 9", False),
        ("spindles/detect.py", "transition_hz=1.5", "transition_hz=1", True),
        ("sleep/summary.py", "MIN_REM_S = 5", "MIN_REM_S = 4", True),
        ("sleep/spectra.py", "0.4 * turns", "0.5 * turns", True),
        ("sleep/hypnogram.py", 'side="right"', 'side="left"', True),
        ("io/edf.py", "row += low", "row -= low", True),
        ("spindles/simulate.py", "gamma(20,", "gamma(21,", True),
        ("spindles/paper.py", "DENSITY_PER_MIN = 5.44", "DENSITY_PER_MIN = 5", True),
    ],
)
def test_an_edit(package, file, old, new, stale):
    before, text = key_of(spindles), (package / file).read_text(encoding="utf-8")
    assert old in text
    (package / file).write_text(text.replace(old, new), encoding="utf-8")
    forget()
    assert (key_of(spindles) != before) == stale


@pytest.mark.parametrize("study", STUDIES)
def test_every_function_that_a_step_calls_is_reached(study):
    module, called = import_module(f"sleepbook.{study}"), set()
    small = {"simulated_night_h": 0.25, "simulated_h": 0.5, "simulated_nap_min": 5}
    small = {k: v for k, v in small.items() if k in module.Parameters.model_fields}
    p = module.Parameters(n_per_group=(1, 0), **small)
    settings, simulate, extract = p.extraction, module.simulate_cohort, module.extract

    def note(frame, event, _):
        name, function = frame.f_globals.get("__name__", ""), frame.f_code.co_qualname.split(".")[0]
        if name.startswith("sleepbook.") and function in frame.f_globals:
            called.add(f"{name}.{function}")

    sys.settrace(note)
    try:
        (source,) = simulate(p).sources.values()
        extract(source, settings)
    finally:
        sys.settrace(None)
    code, _ = dependencies.reached([f"sleepbook.{study}.pipeline.extract", type(source).__module__])
    assert len(called) > 30 and called - set(code) == set()


@pytest.mark.parametrize(
    ("library", "of_spindles", "of_scans"),
    [
        ("antropy", True, False),
        ("antspyx", False, True),
        ("suitpy", False, True),
        ("papermill", False, False),
    ],
)
def test_an_upgrade(package, monkeypatch, library, of_spindles, of_scans):
    def keys():
        dependencies.fingerprint.cache_clear()
        return key_of(spindles), cache.step_key(vbm.segment)

    pytest.importorskip("ants")
    before, version = keys(), metadata.version
    assert dependencies.versions()[library] == version(library)
    monkeypatch.setattr(
        metadata, "version", lambda name: "99" if name == library else version(name)
    )
    assert [a != b for a, b in zip(keys(), before, strict=True)] == [of_spindles, of_scans]


def test_every_library_that_a_step_imports_has_a_known_distribution():
    steps = [f"sleepbook.{study}.pipeline.extract" for study in STUDIES]
    steps.append("sleepbook.brain.statistics.voxelwise_test")
    _, libraries = dependencies.reached(steps)
    assert {"yasa", "scikit-learn", "tfce"} < libraries
    assert all(metadata.version(name) for name in libraries)
