"""Dirt to add to real signals. It is written apart from the simulators', and shares no code."""

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.signal.windows import tukey


def noise(n, rate_hz, band_hz, rms_uv, rng):
    sections = butter(
        3, [band_hz[0], min(band_hz[1], 0.47 * rate_hz)], "band", fs=rate_hz, output="sos"
    )
    uv = sosfiltfilt(sections, rng.normal(size=n + 20 * int(rate_hz)))[10 * int(rate_hz) :][:n]
    return rms_uv * uv / uv.std()


def add(uv, wave, start_s, rate_hz):
    piece = uv[max(int(start_s * rate_hz), 0) :][: len(wave)]
    piece += wave[: len(piece)]


def times(uv, rate_hz, per_h, rng):
    return rng.uniform(0, len(uv) / rate_hz, round(per_h * len(uv) / rate_hz / 3600))


def arousals_at(uv, rate_hz, starts_s, rng):
    uv = uv.copy()
    for start_s in starts_s:
        n = int(rng.uniform(3, 15) * rate_hz)
        alpha = noise(n, rate_hz, (8, 12), rng.uniform(6, 18), rng)
        muscle = noise(n, rate_hz, (11, 40), rng.uniform(3, 11), rng)
        add(uv, (alpha + muscle) * tukey(n, 0.4), start_s, rate_hz)
    return uv


def arousals(uv, rate_hz, rng):
    """25 an hour, of 3 to 15 s."""
    return arousals_at(uv, rate_hz, times(uv, rate_hz, 25, rng), rng)


def movements(uv, rate_hz, rng):
    """12 an hour, of 2 to 10 s."""
    uv = uv.copy()
    for start_s in times(uv, rate_hz, 12, rng):
        n = int(rng.uniform(2, 10) * rate_hz)
        sway = noise(n, rate_hz, (0.3, 2.5), rng.uniform(60, 250), rng)
        muscle = noise(n, rate_hz, (8, 70), rng.uniform(10, 80), rng)
        add(uv, (sway + muscle) * tukey(n, 0.5), start_s, rate_hz)
    return uv


def pops(uv, rate_hz, rng):
    """30 an hour: a step that decays."""
    uv, t = uv.copy(), np.arange(int(4 * rate_hz)) / rate_hz
    for start_s in times(uv, rate_hz, 30, rng):
        size_uv = rng.choice([-1, 1]) * rng.uniform(120, 600)
        add(uv, size_uv * np.exp(-t / rng.uniform(0.1, 0.6)), start_s, rate_hz)
    return uv


def loose_lead(uv, rate_hz, rng):
    """7% of the time, in one stretch."""
    uv, n = uv.copy(), int(0.07 * len(uv))
    wander = noise(n, rate_hz, (0.2, 3), rng.uniform(40, 200), rng)
    hiss = noise(n, rate_hz, (3, 45), rng.uniform(10, 60), rng)
    add(uv, wander + hiss, rng.uniform(0.2, 0.75) * len(uv) / rate_hz, rate_hz)
    return uv


def mixture(uv, rate_hz, rng):
    return loose_lead(arousals(movements(uv, rate_hz, rng), rate_hz, rng), rate_hz, rng)


def alpha(uv, rate_hz, rng):
    return uv + noise(len(uv), rate_hz, (8.5, 11.5), 6, rng)


def ecg(uv, rate_hz, rng, size_uv=60):
    beats_s = np.cumsum(rng.normal(0.95, 0.04, int(1.2 * len(uv) / rate_hz)))
    t = np.arange(len(uv)) / rate_hz
    after = t - beats_s[np.searchsorted(beats_s, t - 0.4)]
    waves = [(0, 0.012, 1), (0.03, 0.012, -0.2), (0.25, 0.045, 0.2)]
    return uv + size_uv * sum(a * np.exp(-0.5 * ((after - at) / sd) ** 2) for at, sd, a in waves)


def white_noise(uv, rate_hz, rng):
    return rng.normal(0, 25, len(uv))


def clipping(uv, rate_hz, rng):
    """18% of the samples."""
    return np.clip(uv, *np.quantile(uv, [0.09, 0.91]))


def premature_beats(beats_s, per_h, pause, rng):
    """Make some beats come a quarter to two fifths early. Without a `pause`, all later ones do."""
    rr = np.diff(beats_s, prepend=0)
    n = round(per_h * beats_s[-1] / 3600)
    for i in rng.choice(np.arange(5, len(rr) - 5), n, replace=False):
        early = rng.uniform(0.25, 0.4) * rr[i]
        rr[i] -= early
        rr[i + 1] += early * pause
    return np.cumsum(rr)


def sway(length_s, peak_uv, rate_hz, rng):
    """A slow swing with no muscle in it."""
    t = np.arange(int(length_s * rate_hz)) / rate_hz
    return peak_uv * np.sin(2 * np.pi * rng.uniform(0.5, 1) * t) * tukey(len(t), 0.5)
