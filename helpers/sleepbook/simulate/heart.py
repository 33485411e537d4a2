"""Simulated heartbeats, and the ECG that they make."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

COURSE_HZ = 4  # the rate of the slow courses that drive a simulated heart
BREATHING_MS = 22  # the amplitude of RR's swing with each breath
# The P, Q, R, S and T waves: time from R in s, SD in s, and µV.
_WAVES = [
    *((-0.17, 0.025, 110), (-0.035, 0.011, -110), (0, 0.013, 1000)),
    *((0.035, 0.012, -220), (0.25, 0.05, 260)),
]


def smooth_noise(n: int, sd_s: float, rng: np.random.Generator) -> np.ndarray:
    """Make `n` samples at 4 Hz of noise of SD 1 that changes over about `sd_s` seconds."""
    noise = gaussian_filter1d(rng.normal(size=n), sd_s * COURSE_HZ)
    return noise / noise.std()


def beat_times(
    level_ms: np.ndarray,
    breathing_ms: np.ndarray | float,
    bursts_s: np.ndarray,
    depths_ms: np.ndarray | float,
    rng: np.random.Generator,
    widths_s: np.ndarray | float = 1.5,
) -> np.ndarray:
    """Make heartbeats from 4-Hz courses of mean RR and breathing, with a dip at each burst."""
    t = (np.arange(len(level_ms)) + 0.5) / COURSE_HZ
    breaths = np.cumsum(rng.uniform(0.22, 0.28) + 0.015 * smooth_noise(len(t), 8, rng)) / COURSE_HZ
    rr_ms = level_ms + breathing_ms * np.sin(2 * np.pi * breaths) + 5 * smooth_noise(len(t), 4, rng)
    for burst_s, depth_ms, width_s in np.broadcast(bursts_s, depths_ms, widths_s):
        near = slice(*np.searchsorted(t, [burst_s - 10, burst_s + 10]))
        rr_ms[near] -= depth_ms * np.exp(-0.5 * ((t[near] - burst_s) / width_s) ** 2)
    # Each interval has the length that the course gives at its closing beat.
    opens_s = np.maximum.accumulate(t - rr_ms / 1000)
    beats = [rng.uniform(0.3, 1)]
    while beats[-1] < opens_s[-1]:
        beats.append(float(np.interp(beats[-1], opens_s, t)))
    return np.array(beats)


def synthetic_ecg(
    beats_s: np.ndarray, duration_s: float, rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """Make an ECG in µV with an R peak at each of `beats_s`, a wandering baseline and noise."""
    t = np.arange(round(duration_s * rate_hz)) / rate_hz
    from_r = np.arange(-0.3, 0.5, 0.001)
    shape = sum(uv * np.exp(-0.5 * ((from_r - at) / sd) ** 2) for at, sd, uv in _WAVES)
    latest = beats_s[np.maximum(np.searchsorted(beats_s, t + 0.28) - 1, 0)]
    wander = 80 * np.sin(2 * np.pi * 0.23 * t)
    return np.interp(t - latest, from_r, shape) + wander + 15 * rng.standard_normal(len(t))
