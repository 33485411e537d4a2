"""Waves of closed form, and what must not change them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import butter, cheb2ord, cheby2, sosfiltfilt, sosfreqz, welch

from sleepbook import mouse
from sleepbook.mouse.waves import choose_polarity, nrem_waves, wave_filter
from sleepbook.sleep import Hypnogram, Signal
from sleepbook.sleep.signal import resample

SETTINGS = mouse.Parameters().extraction


@pytest.fixture(scope="module")
def half_hour():
    p = mouse.Parameters(n_per_group=(1, 0), simulated_h=0.5, simulated_rate_hz=128)
    (source,) = mouse.simulate_cohort(p).sources.values()
    animal = mouse.load_animal(source, SETTINGS)
    return animal.eeg, animal.usable


def through(times_s, values, rate_hz):
    """Join turning points by half cosines."""
    t = np.arange(0, times_s[-1], 1 / rate_hz)
    position = np.interp(t, times_s, np.arange(len(times_s)))
    i = position.astype(int)
    share = (1 - np.cos(np.pi * (position - i))) / 2
    return Signal(np.take(values, i) + share * np.diff(values)[i], rate_hz)


def test_every_measure_of_drawn_waves():
    times_s = [0, 0.2, 0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 1.53, 1.56, 1.8]
    values = [0, 50, -100, 80, -60, -20, -90, 40, -5, 30, 0]
    waves = mouse.find_waves(through(times_s, values, 4000))
    expected = {
        "peak_s": [0.5, 1.2],  # the last dip is too brief
        "amplitude_uv": [100, 90],
        "size1_uv": [150, 170],
        "size2_uv": [180, 130],
        "duration1_s": [0.3, 0.5],
        "duration2_s": [0.2, 0.3],
        "slope1_uv_s": [500, 340],
        "slope2_uv_s": [900, 130 / 0.3],
        "n_peaks": [1, 2],
    }
    for name, values in expected.items():
        assert_allclose(waves[name], values, rtol=2e-3)


@pytest.mark.parametrize("rate_hz", [64, 128, 256, 399.5])
def test_a_sine_through_the_whole_detection(rate_hz):
    sine = Signal(100 * np.cos(2 * np.pi * 1.5 * np.arange(round(60 * rate_hz)) / rate_hz), rate_hz)
    usable = Hypnogram.from_intervals([0, 9.9, 50.1], [9.9, 40.2, 9.9], ["W", "NREM", "W"])
    waves = nrem_waves(sine, usable, SETTINGS)[0]["negative"]
    assert len(waves) == 60 and (waves.n_peaks == 1).all()
    assert_allclose(waves.amplitude_uv, 100, rtol=1e-3)
    assert_allclose(waves[["slope1_uv_s", "slope2_uv_s"]], 4 * 100 * 1.5, rtol=2e-3)


def test_noise_has_the_count_and_peaks_of_rices_formulas():
    noise = np.random.default_rng(0).normal(size=128 * 3600)
    sections = butter(2, [0.5, 4], "bandpass", fs=128, output="sos")
    hz, response = sosfreqz(sections, 8192, fs=128)
    m0, m2, m4 = ((np.abs(response) ** 4 * hz**k).sum() for k in (0, 2, 4))
    waves = mouse.find_waves(Signal(sosfiltfilt(sections, noise), 128), least_s=0)
    regularity = m2 / np.sqrt(m0 * m4)
    assert len(waves) == pytest.approx(3600 * np.sqrt(m2 / m0), rel=0.02)
    assert waves.n_peaks.mean() == pytest.approx((1 + regularity) / (2 * regularity), rel=0.015)


def test_the_filter_meets_its_limits():
    order, edges = cheb2ord([0.5, 4], [0.1, 10], 3, 20, fs=128)
    hz = [0.1, 0.5, 1.5, 4, 10]
    plain = sosfreqz(cheby2(order, 20, edges, "bandpass", fs=128, output="sos"), hz, fs=128)[1]
    ours = np.abs(sosfreqz(wave_filter(128, SETTINGS), hz, fs=128)[1])
    assert_allclose(ours, np.abs(plain), rtol=1e-3)
    assert_allclose(-20 * np.log10(ours[1:4]), [3, 0, 3], atol=0.01)
    assert (ours[[0, 4]] <= 0.1).all()


def test_flipping_changes_the_polarity_and_nothing_else(half_hour):
    eeg, usable = half_hour
    results = [nrem_waves(Signal(sign * eeg.uv, 128), usable, SETTINGS) for sign in (1, -1)]
    first, second = (choose_polarity(averages, SETTINGS) for _, averages in results)
    assert {first["polarity"], second["polarity"]} == {"negative", "positive"}
    assert first["sigma_trough_pct"] == second["sigma_trough_pct"] < 95 and not first["close"]
    assert_frame_equal(results[0][0][first["polarity"]], results[1][0][second["polarity"]])


def test_noise_is_a_close_call():
    noise = Signal(np.random.default_rng(0).normal(0, 100, 128 * 600), 128)
    averages = nrem_waves(noise, Hypnogram.from_epochs(["NREM"], 600), SETTINGS)[1]
    assert choose_polarity(averages, SETTINGS)["close"]


@pytest.mark.parametrize(("rate_hz", "hum_uv"), [(256, 0), (256, 200), (64, 0)])
def test_the_rate_and_mains_hum_hardly_matter(half_hour, rate_hz, hum_uv):
    eeg, usable = half_hour
    other = resample(eeg, rate_hz).uv
    other += hum_uv * np.sin(2 * np.pi * 50 * np.arange(len(other)) / rate_hz)
    a, b = (nrem_waves(x, usable, SETTINGS)[0]["negative"] for x in (eeg, Signal(other, rate_hz)))
    assert len(b) == pytest.approx(len(a), rel=0.01)
    assert_allclose(b.mean(), a.mean(), rtol=0.02 if rate_hz == 64 else 0.01)


def test_blocks_equal_the_whole_and_waves_stay_in_clean_nrem(half_hour):
    eeg, usable = half_hour
    (whole, averages), (pieces, in_pieces) = (
        nrem_waves(eeg, usable, SETTINGS, s) for s in (1e9, 97)
    )
    assert_frame_equal(averages, in_pieces, rtol=1e-9)
    assert usable.minutes("ART") > 0
    for name, waves in whole.items():
        assert_frame_equal(waves, pieces[name], rtol=1e-9)
        assert set(usable.at(np.linspace(waves.start_s, waves.end_s, 9)).ravel()) == {"NREM"}


def test_a_polarity_that_is_set_against_the_evidence_gets_a_note():
    p = mouse.Parameters(n_per_group=(1, 0), simulated_h=0.5)
    cohort = mouse.simulate_cohort(p)
    for polarity in ("negative", "positive"):
        notes = mouse.extract(cohort.sources["sim-101"], p.replace(polarity=polarity).extraction)[
            "notes"
        ]
        is_wrong = polarity != cohort.truth["animals"].polarity[0]
        assert notes.note.str.contains("against the evidence").any() == is_wrong


def test_a_real_mouses_waves_and_the_simulated_ones_behave_alike(real_data):
    """The first set of figures stands in the chapter on real data."""
    import trials

    import sleepbook as sb

    def describe(uv, rate_hz, stages):
        waves, rows = sb.find_slow_waves(uv, rate_hz, stages), []
        quintile = pd.qcut(waves.amplitude_uv, 5, labels=False)
        for bout in stages.bouts(["NREM"]).itertuples():
            for start_s in np.arange(bout.start_s, bout.end_s - 11, 12):
                hz, power = welch(
                    uv[int(start_s * rate_hz) :][: 12 * rate_hz], rate_hz, nperseg=4 * rate_hz
                )
                own = quintile[waves.peak_s.between(start_s, start_s + 12)]
                rows.append((power[(hz >= 0.5) & (hz <= 4)].mean(), len(own), (own == 4).sum()))
        hz, power = welch(uv[stages.mask(["NREM"], len(uv), rate_hz)], rate_hz, nperseg=rate_hz)
        assert (np.diff(power[3:21]) < 0).all()  # no humps
        return np.corrcoef(np.transpose(rows))[0, 1:], (waves.n_peaks > 1).groupby(quintile).mean()

    r, multipeak = describe(*trials.mouse_eeg((real_data / "mouse_eeg").parent))
    assert r.round(2).tolist() == [-0.07, 0.8]
    assert multipeak.round(2).tolist() == [0.06, 0.19, 0.16, 0.15, 0.06]
    p = mouse.Parameters(n_per_group=(1, 0), simulated_h=3, simulated_dirt=(0, 0))
    (source,) = mouse.simulate_cohort(p).sources.values()
    r, multipeak = describe(dict(source.signals())["EEG"].uv, 64, source.scoring().clean)
    assert abs(r[0]) < 0.25 and r[1] > 0.6 and multipeak[4] < multipeak[1:4].min()
