"""One animal, from files whose answers are known."""

from datetime import time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sleepbook as sb
from sleepbook import InputError, mouse
from sleepbook.io import read_cohort
from sleepbook.io.sources import FileSource
from sleepbook.mouse.process_s import fit_half_hours, pressure
from sleepbook.mouse.schedule import intervals
from sleepbook.mouse.simulate import sample_hypnogram
from sleepbook.mouse.spectra import half_hours, swa_by_interval


def settings(**values):
    return mouse.Parameters(**values).extraction


def scoring(folder, *runs):
    (folder / "a.txt").write_text("".join(f"{stage}\n" * n for stage, n in runs))
    return folder / "a.txt"


def sine(hz, uv, seconds, rate_hz=64):
    return uv * np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz)


def test_the_papers_five_time_points_wherever_the_recording_starts():
    table = intervals(49 * 3600, settings(lights_on_h=0.5))
    points = table[table.time_point != ""]
    assert points.time_point.tolist() == [
        *("baseline 0–2 h", "baseline 6–8 h", "baseline 10–12 h"),
        *("recovery 6–8 h", "recovery 10–12 h"),
    ]
    assert (points.start_s / 3600).tolist() == [0.5, 6.5, 10.5, 30.5, 34.5]
    counts = {"baseline": 12, "recovery": 9, "deprivation": 3, "other": 2}
    assert table.day.value_counts().to_dict() == counts


def test_no_interval_straddles_a_change():
    table = intervals(48 * 3600, settings(light_h=13, deprivation_h=5))
    hours = ((table.end_s - table.start_s) / 3600).groupby([table.day, table.light]).sum()
    assert (hours["baseline", "light"], hours["deprivation", "light"]) == (13, 5)


def test_states_and_episodes_keep_marked_artefacts(tmp_path):
    runs = [("W", 1), ("NREM", 100), ("NREM*", 2), ("Non REM", 154), ("REM", 2), ("Wake X", 257)]
    tables = mouse.extract(FileSource(None, scoring(tmp_path, *runs)), settings(interval_h=0.5))
    animal = tables["animals"].iloc[0]
    assert_allclose(
        animal[["w_min", "nrem_min", "artefact_min"]].tolist(), np.divide([258, 256, 259], 15)
    )
    counted = tables["episodes"].query("n > 0")
    assert set(zip(counted.state, counted.duration_s, counted.n, strict=True)) == {
        *(("W", "≤4", 1), ("W", ">1024", 1), ("NREM", "≤1024", 1), ("REM", "≤8", 1))
    }
    nrem = tables["time_course"].query("state == 'NREM'").pct
    assert_allclose(nrem, [100 * 256 / 450, np.nan])  # too little of the second is scored
    assert "waves" not in tables


def test_spectra_swa_and_decay_of_sines(tmp_path, write_edf):
    eeg = np.r_[sine(7, 50, 1800), sine(2, 150, 1800), sine(2, 100, 9000)]
    eeg[64 * 2000 : 64 * 2004] *= 10
    runs = [("W", 450), ("NREM", 50), ("NREM*", 1), ("NREM", 2649)]
    source = FileSource(write_edf(tmp_path / "a.edf", {"x": eeg}, 64), scoring(tmp_path, *runs))
    tables = mouse.extract(source, settings(deprivation_start_h=0, deprivation_h=0.5))
    assert tables["homeostasis"].decay_pct.item() == pytest.approx(225, rel=1e-3)
    assert_allclose(tables["half_hours"].swa[2:7], 100**2 / 2 / (15 * 0.25), rtol=1e-3)
    assert not tables["waves"].peak_s.between(2000, 2004).any()

    tables = mouse.extract(source, settings(deprivation_h=0))
    wake = tables["spectra"].query("state == 'W'").set_index("hz").uv2_per_hz
    assert (wake.index[0], wake.idxmax(), wake.index[-1]) == (0.5, 7, 25)
    assert wake.sum() * 0.25 == pytest.approx(50**2 / 2, rel=1e-3)


@pytest.mark.parametrize("separate", [False, True])
def test_calibration_restores_microvolts(tmp_path, write_edf, separate):
    reference = sine(10.13, 150, 20) + np.random.default_rng(0).normal(0, 10, 1280)
    counts = 0.003 * np.r_[reference, sine(1.5, 100, 100)] + 2
    path = write_edf(tmp_path / "a.edf", {"EEG": counts}, 64, unit="")
    other = write_edf(tmp_path / "b.edf", {"EEG": counts[:1280]}, 64, unit="") if separate else None
    source = FileSource(path, scoring(tmp_path, ("NREM", 30)), calibration=other)
    waves = mouse.extract(source, settings(calibration_span_s=None if separate else (0, 20)))[
        "waves"
    ]
    assert waves.amplitude_uv.median() == pytest.approx(100, rel=0.01)
    wrong = mouse.load_animal(
        FileSource(path, source.hypnogram), settings(calibration_span_s=(40, 60))
    )
    assert "not mostly a sine of 10 Hz" in wrong.facts["eeg_problem"] and wrong.eeg is None


def test_a_wrong_timetable_or_species_is_noticed(tmp_path):
    source = FileSource(None, scoring(tmp_path, ("W", 12), ("NREM", 36)))
    animal = mouse.load_animal(source, settings(epoch_s=3600 / 12, lights_on_h=-23, light_h=1))
    assert "not deprived" in animal.notes[0] and "recovery" not in set(animal.intervals.day)
    source = FileSource(None, scoring(tmp_path, ("W", 144), ("NREM", 144)))
    assert "Check lights_on_h" in mouse.load_animal(source, settings(epoch_s=300)).notes[0]
    with pytest.raises(InputError, match="needs W, NREM and REM"):
        mouse.load_animal(FileSource(None, scoring(tmp_path, ("N2", 5))), settings())


def test_process_s_equals_a_loop_and_its_constants_are_recovered():
    hypnogram = sample_hypnogram(mouse.Parameters(), 0.1, np.random.default_rng(0))
    times_s, s = np.arange(4.0, 48 * 3600, 4), [0.7]
    for stage in hypnogram.at(times_s - 2):
        step = np.exp(-4 / 3600 / (1.5 if stage == "NREM" else 7))
        s.append(s[-1] * step if stage == "NREM" else 1 - (1 - s[-1]) * step)
    level, left = pressure(hypnogram, times_s, 7, 1.5)
    assert_allclose(level + 0.7 * left, s[1:], rtol=1e-9)

    nrem = pd.DataFrame({"time_s": times_s, "swa": 100 + 900 * np.array(s[1:])})
    nrem = nrem[hypnogram.at(times_s) == "NREM"]
    grid = half_hours(intervals(48 * 3600, settings()), settings())
    fit, _ = fit_half_hours(hypnogram, nrem, swa_by_interval(nrem, grid))
    assert_allclose(list(fit.values()), [7, 1.5, 100, 1000, 1, 7, 7, 1.5, 1.5], rtol=1e-4)
    backwards = nrem.assign(swa=2000 - nrem.swa)
    fit, _ = fit_half_hours(hypnogram, backwards, swa_by_interval(backwards, grid))
    assert np.isnan(fit["tau_decay_h"])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"deprivation_h": 5}, ["baseline 5–6 h", "recovery 5–6 h", "recovery 10–12 h"]),
        ({"deprivation_start_h": 26}, ["baseline 8–10 h", "recovery 8–10 h", "recovery 10–12 h"]),
    ],
)
def test_five_time_points_with_another_deprivation(values, expected):
    names = intervals(52 * 3600, settings(**values)).query("time_point != ''").time_point
    assert names.iloc[[1, 3, 4]].tolist() == expected and len(names) == 5


def test_a_recording_may_start_as_the_deprivation_ends():
    own = settings(lights_on_h=-6, deprivation_start_h=0)
    assert half_hours(intervals(4 * 3600, own), own).since_deprivation.tolist() == [*range(1, 9)]


def test_a_sliver_of_an_interval_has_no_swa(tmp_path, write_edf):
    path = write_edf(tmp_path / "a.edf", {"x": sine(2, 100, 1200)}, 64)
    source = FileSource(path, scoring(tmp_path, ("NREM", 300)))
    swa = mouse.extract(source, settings(interval_h=0.25))["swa"].swa
    assert swa.notna().tolist() == [True, False]


def test_a_missing_recording_leaves_the_architecture(tmp_path):
    source = FileSource(tmp_path / "lost.edf", scoring(tmp_path, ("NREM", 30)))
    (animal,) = mouse.extract(source, settings())["animals"].itertuples()
    assert "does not exist" in animal.eeg_problem and animal.nrem_min == 2 and source.fingerprint()


@pytest.mark.parametrize(
    ("start", "lights_on", "expected_h"),
    [
        (time(14, 30), "07:00", 16.5),
        (time(7, 30), 420, -0.5),
        (time(18), 1140, 1),
        (time(6), "7:00", 1),
    ],
)
def test_lights_on_by_the_clock(tmp_path, start, lights_on, expected_h):
    rows = pd.date_range(f"2020-01-01 {start}", periods=48 * 60, freq="60s")
    stages = np.resize(["W", "NREM"], len(rows))
    (tmp_path / "a.txt").write_text(
        "\n".join(f"{t}\t{s}" for t, s in zip(rows, stages, strict=True))
    )
    source, own = FileSource(None, tmp_path / "a.txt"), settings(deprivation_h=0)
    intervals = mouse.load_animal(source, own.replace(lights_on=lights_on)).intervals
    assert intervals.start_s[intervals.hour == 0].item() == 3600 * expected_h
    assert f"starts at {start:%H:%M}, which is taken as" in " ".join(
        mouse.load_animal(source, own).notes
    )
    with pytest.raises(InputError, match="no clock time"):
        mouse.load_animal(
            FileSource(None, scoring(tmp_path, ("NREM", 9))), own.replace(lights_on=lights_on)
        )


def test_swa_as_a_percentage_of_the_baseline(tmp_path, write_edf):
    uv = np.r_[sine(2, 100, 900), sine(2, 120, 900)]
    source = FileSource(
        write_edf(tmp_path / "a.edf", {"x": uv}, 64), scoring(tmp_path, ("NREM", 450))
    )
    swa = mouse.extract(source, settings(interval_h=0.25))["swa"]
    assert_allclose(swa.swa_pct, [100 / 1.22, 144 / 1.22], rtol=0.002)


def test_process_s_on_real_days_gives_honest_intervals(real_data):
    """A true decay of 2 h and 7% noise on real scorings, which have no deprivation."""
    rng, fits = np.random.default_rng(0), []
    for path in read_cohort(real_data / "mssv").paths("hypnogram").values():
        states = sb.read_hypnogram(path, "mssv").at(np.arange(30, 86_400, 60))
        level = [0.5]
        for state in states:
            level.append(
                level[-1] + (-level[-1] / 120 if state == "NREM" else (1 - level[-1]) / 480)
            )
        for _ in range(8):
            swa = (300 + 700 * np.array(level[1:])) * np.repeat(rng.normal(1, 0.07, 48), 30)
            fits.append(sb.fit_process_s(swa, states, epoch_s=60))
    fits = pd.DataFrame(fits).dropna(subset="tau_decay_low_h")
    wide = fits.tau_decay_high_h / fits.tau_decay_low_h > 4
    assert ((fits.tau_decay_low_h < 2) & (fits.tau_decay_high_h > 2)).mean() > 0.85
    assert wide.mean() > 0.8 and fits.tau_decay_h[wide].isna().all()
