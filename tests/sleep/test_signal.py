import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import hilbert, welch

from sleepbook import InputError
from sleepbook.simulate.signals import background_eeg, sample_night
from sleepbook.sleep import Hypnogram, Signal, spectra
from sleepbook.sleep.signal import analytic, bandpass, prepare_eeg, unusable_seconds, windows
from sleepbook.sleep.spectra import aperiodic_fit, relative_band_power
from sleepbook.sleep.staging import stage_automatically


def sine(hz, rate_hz, seconds=120):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


@pytest.mark.parametrize("rate_hz", [128, 200, 256, 500])
def test_preparation_keeps_the_band_in_time_and_removes_the_rest(rate_hz):
    raw = 30 * sine(13, rate_hz) + 50 * sine(50, rate_hz) + 20_000
    prepared = prepare_eeg(Signal(raw, rate_hz), 200, (0.1, 35))
    assert len(prepared.uv) == 24_000
    assert_allclose(prepared.uv[6000:-6000], 30 * sine(13, 200)[6000:-6000], atol=0.5)


@pytest.mark.parametrize(
    ("gain", "message"),
    [(0, "flat"), (np.nan, "missing"), (1e-6, "wrongly scaled"), (1e-3, "0.02"), (1e3, "scaled")],
)
def test_dead_and_wrongly_scaled_signals_are_named(gain, message):
    with pytest.raises(InputError, match=message):
        prepare_eeg(Signal(gain * 20 * sine(10, 200), 200), 200, (0.1, 35))


def test_dead_seconds_are_marked_with_a_margin():
    uv = sine(10, 100)
    uv[2000:3000], uv[5050] = 7, np.nan
    bad = unusable_seconds(Signal(uv, 100))
    assert np.flatnonzero(bad).tolist() == [*range(18, 32), *range(48, 53)]


def test_windows_are_missing_outside_the_signal():
    cut = windows(Signal(np.arange(4.0), 1), np.array([-1, 3]), 2)
    assert_allclose(cut, [[np.nan, 0], [3, np.nan]])


def test_band_shares_go_as_amplitude_squared():
    rows = (2 * sine(2, 200, 2) + sine(14, 200, 2))[None]
    bands = {"delta": (0.5, 4), "theta": (4, 8), "sigma": (12, 16)}
    assert_allclose(relative_band_power(rows, 200, bands, (0.5, 30)), [[0.8, 0, 0.2]], atol=1e-9)


def test_aperiodic_fit_recovers_a_power_law():
    n, rng = 200 * 200, np.random.default_rng(0)
    density = 100 * np.maximum(np.fft.rfftfreq(n, 1 / 200), 1) ** -1.5
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=n)) * np.sqrt(density * 100))
    assert aperiodic_fit(noise[None], 200, (3, 30))[0] == pytest.approx([2, 1.5], abs=0.1)


def test_complexity_equals_antropy():
    import antropy

    rows = np.random.default_rng(0).normal(size=(6, 400)).cumsum(axis=1).round(1)  # with ties
    entropies = [antropy.perm_entropy(row, normalize=True) for row in rows]
    assert_allclose(spectra.permutation_entropy(rows), entropies)
    assert_allclose(spectra.petrosian_dimension(rows), antropy.petrosian_fd(rows))
    assert_allclose(spectra.katz_dimension(rows), antropy.katz_fd(rows))


@pytest.mark.parametrize(
    ("uv", "message"), [(np.zeros(60_000), "flat"), (20 * sine(10, 100), "needs 5")]
)
def test_staging_refuses_what_yasa_would_stage(uv, message):
    with pytest.raises(InputError, match=message):
        stage_automatically(Signal(uv, 100))


@pytest.mark.parametrize("rate_hz", [100, 256])
def test_background_has_its_stated_power_at_any_rate(rate_hz):
    eeg = background_eeg(Hypnogram.from_epochs(["N3"] * 60), rate_hz, np.random.default_rng(0))
    _, density = welch(eeg, rate_hz, nperseg=4 * rate_hz)
    assert density[38:43].mean() == pytest.approx(1.1, rel=0.1)  # µV²/Hz at 10 Hz


@pytest.mark.parametrize("seed", range(4))
def test_simulated_nights_have_deep_sleep_early_and_rem_late(seed):
    hypnogram = sample_night(7.5 * 3600, 0.3, np.random.default_rng(seed))
    first_half = hypnogram.ending_at(3.75 * 3600)
    assert hypnogram.duration_s == 7.5 * 3600
    assert first_half.minutes("N3") > hypnogram.minutes("N3") / 2
    assert first_half.minutes("REM") < hypnogram.minutes("REM") / 2


@pytest.mark.parametrize("n", [1000, 1125])
def test_the_analytic_signal_is_scipys(n):
    uv = np.random.default_rng(n).normal(3, 10, n)
    assert_allclose(analytic(Signal(uv, 100)), hilbert(uv), atol=1e-10)


@pytest.mark.parametrize(
    ("rate_hz", "band_hz", "edge_hz"), [(200, (0.1, 35), "auto"), (100, (9, 16), 1.5)]
)
@pytest.mark.parametrize("seconds", [40, 300.01])
def test_the_band_pass_is_mnes_up_to_both_ends(rate_hz, band_hz, edge_hz, seconds):
    uv = np.random.default_rng(0).normal(size=round(seconds * rate_hz)).cumsum()
    edges = {"l_trans_bandwidth": edge_hz, "h_trans_bandwidth": edge_hz}
    expected = mne.filter.filter_data(uv, rate_hz, *band_hz, **edges, verbose="error")
    assert_allclose(bandpass(Signal(uv, rate_hz), band_hz, edge_hz).uv, expected, atol=1e-9)


def test_a_signal_shorter_than_the_filter_keeps_its_rhythm_and_loses_its_offset():
    filtered = bandpass(Signal(30 * sine(13, 200, 5.005) + 100, 200), (0.1, 35))
    assert_allclose(filtered.uv, 30 * sine(13, 200, 5.005), atol=0.5)
