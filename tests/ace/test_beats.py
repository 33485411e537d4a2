import numpy as np
import pytest
from numpy.testing import assert_allclose

from sleepbook import InputError
from sleepbook.ace import Parameters, load_nap
from sleepbook.ace.beats import detect_beats, rr_intervals
from sleepbook.io.sources import FileSource
from sleepbook.simulate.heart import synthetic_ecg
from sleepbook.sleep.signal import Signal, resample

SETTINGS = Parameters().extraction
PLANTED = 0.6 + np.cumsum(0.95 + 0.05 * np.sin(np.arange(250)))


def ecg(rate_hz=250):
    fine = synthetic_ecg(PLANTED, 240, 1000, np.random.default_rng(0))
    return resample(Signal(fine, 1000), rate_hz).uv


@pytest.mark.parametrize("rate_hz", [50, 64, 100, 256, 1000])
@pytest.mark.parametrize("gain", [1, -1e-3])
def test_planted_beats_at_any_rate_scale_and_polarity(rate_hz, gain):
    beats = detect_beats(Signal(gain * ecg(rate_hz), rate_hz), SETTINGS)
    assert beats.inverted == (gain < 0)
    assert_allclose(beats.times_s[:-1][beats.clean], PLANTED[:-1], atol=0.003)


@pytest.mark.parametrize("fault", [0, np.nan, np.random.default_rng(1).normal(0, 3000, 5000)])
def test_no_interval_is_taken_across_a_fault(fault):
    uv = ecg()
    uv[25_000:30_000] = fault
    beats = detect_beats(Signal(uv, 250), SETTINGS)
    valid = rr_intervals(beats.times_s, SETTINGS, beats.clean).query("valid")
    assert not ((valid.time_s > 100.1) & (valid.start_s < 119.9)).any()
    assert len(valid) >= 220
    assert_allclose(
        valid.rr_ms, 1000 * np.interp(valid.time_s, PLANTED[1:], np.diff(PLANTED)), atol=3
    )


def test_missed_extra_and_premature_beats_are_rejected():
    times_s = np.arange(100.0)
    times_s[60] -= 0.25
    intervals = rr_intervals(np.sort(np.r_[np.delete(times_s, 20), 40.5]), SETTINGS)
    assert intervals.time_s[~intervals.valid].tolist() == [21, 40.5, 41, 59.75, 61]


@pytest.mark.parametrize(
    ("label", "uv", "cause"),
    [
        ("Resp", ecg(), "no ECG channel among Resp"),
        ("ECG", np.zeros(60_000), "'ECG' is unusable: it is flat"),
        ("EKG", np.random.default_rng(0).normal(0, 200, 60_000), "too noisy"),
        ("ECG", ecg()[:30_000], "too short: 120 s"),
    ],
)
def test_an_unusable_ecg_is_named(tmp_path, write_edf, label, uv, cause):
    with pytest.raises(InputError, match=cause):
        load_nap(FileSource(write_edf(tmp_path / "a.edf", {label: uv}, 250)), SETTINGS)


@pytest.mark.parametrize("pause", [0, 1])
def test_one_bad_beat_is_bridged_but_a_long_loss_is_not(pause):
    rr_s = np.ones(200)
    rr_s[[50, 51, 100, 150]] = 0.75, 1 + 0.25 * pause, 2, 6
    intervals = rr_intervals(np.r_[0, np.cumsum(rr_s)], SETTINGS)
    assert intervals.index[intervals.corrected].tolist() == [50, 51, 100]
    assert_allclose(intervals.rr_ms.drop(150), 1000)


@pytest.mark.parametrize("breath_beats", [3, 3.7, 4, 6])
def test_strong_sinus_arrhythmia_is_not_ectopy(breath_beats):
    rr_s = 1 + 0.2 * np.sin(2 * np.pi * np.arange(300) / breath_beats)
    assert rr_intervals(np.cumsum(rr_s), SETTINGS).valid.all()
