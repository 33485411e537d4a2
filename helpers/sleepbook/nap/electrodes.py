"""Which electrodes are bad, judged on samples of sleep.

`traces` have the axes sample, electrode and time, at 64 Hz. Re-referencing turns a dead electrode
into a copy of the reference, which looks like EEG, so they are judged as recorded too.
"""

import numpy as np
from scipy.fft import rfft
from scipy.spatial.distance import cdist

from sleepbook.errors import InputError
from sleepbook.nap.parameters import TOP_HZ
from sleepbook.nap.sites import Places, positions_mm
from sleepbook.sleep.flags import is_noise
from sleepbook.sleep.signal import PLAUSIBLE_SD_UV

DENSE = 16  # sites, from which each has a near neighbour
NOISE = "noise alone"
_LOUD = 4  # times the median electrode
_FAST_HZ = 18  # above the spindles, where sleep itself gives little
_LEAST_CORRELATION, _USUAL_CORRELATION = 0.4, 0.6
# Two good mastoids give the scalp the same size, and the same noise, within these factors.
_MASTOIDS_AGREE = 1.35, 2.0


def _sizes(traces: np.ndarray) -> np.ndarray:
    return np.median(traces.std(axis=2), axis=0)


def _fast(traces: np.ndarray) -> np.ndarray:
    above = rfft(traces)[..., _FAST_HZ * traces.shape[2] // (2 * TOP_HZ) :]
    return np.median(np.linalg.norm(above, axis=2), axis=0) * np.sqrt(2) / traces.shape[2]


def _likeness(traces: np.ndarray) -> np.ndarray:
    """Give each electrode's correlation with the one that is most like it."""
    unit = traces / np.maximum(np.linalg.norm(traces, axis=2, keepdims=True), 1e-12)
    r = unit @ unit.transpose(0, 2, 1) - np.eye(traces.shape[1])
    return np.median(r.max(axis=2), axis=0)


def bad_as_recorded(traces: np.ndarray, sites: list[str]) -> dict[str, str]:
    """Find the electrodes that recorded only noise, or on a dense cap something unlike the rest."""
    bad = {}
    for site, own, r in zip(sites, traces.swapaxes(0, 1), _likeness(traces), strict=True):
        if is_noise(own.reshape(-1, 4 * TOP_HZ), 2 * TOP_HZ):
            bad[site] = NOISE
        elif r < _LEAST_CORRELATION and len(sites) >= DENSE:
            bad[site] = f"unlike any other (r = {r:.2f})"
    return bad


def worse_mastoid(scalp: np.ndarray, mastoids: np.ndarray) -> tuple[int, str] | None:
    """Give the index of one of two mastoids and its fault, if they do not agree on the scalp."""
    own = _sizes(mastoids) / np.median(_sizes(scalp))  # 0 for one that was recorded against
    if 0 < own.min() < 1 / _LOUD and own.max() > 1 / 2:
        return int(own.argmin()), "dead"
    each = [scalp - mastoids[:, [i]] for i in range(2)]
    sizes, noise = ([np.median(f(traces)) + 0.3 for traces in each] for f in (_sizes, _fast))
    if max(sizes) > _MASTOIDS_AGREE[0] * min(sizes):
        # A dead one shrinks the scalp and a drifting one swells it, but neither is like it.
        r = [_likeness(np.hstack([mastoids[:, [i]], scalp]))[0] for i in range(2)]
        return int(np.where(own > 0, r, _USUAL_CORRELATION).argmin()), "dead or drifting"
    if max(noise) > _MASTOIDS_AGREE[1] * min(noise):
        return int(np.argmax(noise)), f"noisy above {_FAST_HZ} Hz"
    return None


def bad_as_referenced(traces: np.ndarray, sites: list[str], name: str) -> dict[str, str]:
    """Find the sites that are too large or small, full of fast noise, or unlike every other."""
    sizes, (low, high) = _sizes(traces), PLAUSIBLE_SD_UV
    if not low <= (usual := np.median(sizes)) <= high:
        raise InputError(
            f"The amplitude in {name} (SD {usual:.3g} µV) is not that of EEG ({low:g} to {high:g} "
            "µV), so it is wrongly scaled. Check the file's unit; eeg_scale corrects a wrong one."
        )
    # Delta decides size and likeness, so noise can swamp sigma and yet pass them.
    fast, bad = _fast(traces), {}
    fast /= max(np.median(fast), 1e-12)
    for site, size, r, noise in zip(sites, sizes, _likeness(traces), fast, strict=True):
        if not usual / _LOUD**2 < size < usual * _LOUD:
            bad[site] = f"{size / usual:.2g} times the usual size"
        elif r < _LEAST_CORRELATION and len(sites) >= DENSE:
            bad[site] = f"unlike any other (r = {r:.2f})"
        elif noise > _LOUD:
            bad[site] = f"{noise:.2g} times the usual noise above {_FAST_HZ} Hz"
    return bad


def doubt_of_online(traces: dict[str, np.ndarray], online: str, places: Places) -> str:
    """Say how the electrodes contradict that they were recorded against `online`, if they do."""
    stacked = np.stack(list(traces.values()) or [np.zeros((1, 1))], axis=1)
    sizes, mm = _sizes(stacked), positions_mm(list(traces), places) - positions_mm([online], places)
    if _sizes(stacked.mean(axis=1, keepdims=True))[0] <= np.median(sizes) / 10:
        return "the channels already sum to zero"
    n, away_mm = np.clip(len(sizes) // 4, 1, 4), np.linalg.norm(mm, axis=1)
    surrounded = np.linalg.norm(mm[np.argsort(sizes)[:n]].mean(axis=0)) < np.sort(away_mm)[:3].max()
    # A far site may be quiet by chance, but no other patch of the scalp is as quiet.
    patches = sizes[np.argsort(cdist(np.vstack([[0, 0, 0], mm]), mm))[:, :n]].mean(axis=1)
    return "" if surrounded or patches.argmin() == 0 else "the sites near it are not the quietest"
