"""One channel of a recording: checking, resampling and filtering it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal

import mne
import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import binary_dilation, maximum_filter1d, minimum_filter1d
from scipy.signal import butter, iirdesign, oaconvolve, sosfiltfilt
from scipy.stats import median_abs_deviation

from sleepbook.errors import InputError

# Sleep EEG has an SD of some 10-100 µV, and a wrong unit is off by a factor of 1,000.
PLAUSIBLE_SD_UV = (1.0, 500.0)
_BLOCK_S, _LONGEST_GAP_S = 2400, 240


@dataclass(frozen=True, eq=False)
class Signal:
    """Samples in µV, NaN where they are missing, and their rate in Hz.

    The difference of two electrodes hides their clipping, so it lists their `clipped` seconds.
    """

    uv: np.ndarray
    rate_hz: float
    clipped: np.ndarray | None = None

    @property
    def duration_s(self) -> float:
        """The length in s."""
        return len(self.uv) / self.rate_hz


Channels = dict[str, Signal]


def extremes(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Give each second's lowest and highest sample, or NaN if it has a missing one."""
    starts = np.unique((np.arange(0, signal.duration_s) * signal.rate_hz).astype(int))
    starts = starts[starts < len(signal.uv) - 1]
    return np.minimum.reduceat(signal.uv, starts), np.maximum.reduceat(signal.uv, starts)


def dead_seconds(signal: Signal) -> np.ndarray:
    """Mark each second in which the signal is constant or has a missing sample."""
    low, high = extremes(signal)
    return ~(np.isfinite(high - low) & (high > low))


def clipped_seconds(signal: Signal) -> np.ndarray:
    """Mark each second in which the signal rests for 25 ms at the furthest value of 11 s around."""
    low, high = (np.nan_to_num(values) for values in extremes(signal))
    if signal.clipped is not None:
        return np.isin(np.arange(len(low)), signal.clipped)
    rests = runs(signal.uv[1:] == signal.uv[:-1])
    first = rests[rests[:, 1] - rests[:, 0] >= max(2, 0.025 * signal.rate_hz), 0]
    second, uv = (first / signal.rate_hz).astype(int).clip(max=len(low) - 1), signal.uv[first]
    at_limit = uv >= maximum_filter1d(high, 11)[second]
    at_limit |= uv <= minimum_filter1d(low, 11)[second]
    return np.isin(np.arange(len(low)), second[at_limit]) & (high > low)


def unusable_seconds(signal: Signal) -> np.ndarray:
    """Mark the seconds that are dead, and 2 s around them, where filters ring."""
    return binary_dilation(dead_seconds(signal), iterations=2)


def bridged(uv: np.ndarray) -> np.ndarray:
    """Replace missing samples by straight lines, or by 0 if all are missing."""
    known = np.isfinite(uv)
    if known.all() or not known.any():
        return uv if known.all() else np.zeros(len(uv))
    return np.interp(np.arange(len(uv)), np.flatnonzero(known), uv[known])


def pieces(
    signal: Signal, wanted: np.ndarray, margin_s: int = 20
) -> Iterator[tuple[Signal, int, tuple[int, int]]]:
    """Cut out the seconds that are `wanted`, up to 40 min at a time, so that work stays linear.

    It yields each piece with its margins, the second at which that starts, and its own span in s.
    """
    seconds = np.flatnonzero(wanted)
    ends = (np.diff(seconds) > _LONGEST_GAP_S) | (np.diff(seconds // _BLOCK_S) > 0)
    for own in filter(len, np.split(seconds, np.flatnonzero(ends) + 1)):
        start_s, end_s = max(own[0] - margin_s, 0), own[-1] + 1 + margin_s
        uv = signal.uv[round(start_s * signal.rate_hz) : round(end_s * signal.rate_hz)]
        yield Signal(uv, signal.rate_hz), start_s, (own[0], own[-1] + 1)


def resample(signal: Signal, rate_hz: float) -> Signal:
    """Resample to `rate_hz` with anti-aliasing. Missing samples are bridged by straight lines."""
    uv = np.array(bridged(signal.uv), dtype=float)
    if rate_hz == signal.rate_hz:
        return Signal(uv, rate_hz)
    # Padding by whole seconds converts exactly; MNE's own choice shifts time by part of a sample.
    how: dict = {"up": rate_hz, "down": signal.rate_hz, "npad": 2 * round(signal.rate_hz)}
    if signal.rate_hz % 1 or rate_hz % 1:  # pieces would not begin on a sample
        return Signal(mne.filter.resample(uv, **how, verbose="error"), rate_hz)
    parts, everything = [], np.ones(math.ceil(signal.duration_s), bool)
    for piece, start_s, span_s in pieces(Signal(uv, signal.rate_hz), everything):
        first, last = (round((time_s - start_s) * rate_hz) for time_s in span_s)
        parts.append(mne.filter.resample(piece.uv, **how, verbose="error")[first:last])
    return Signal(np.concatenate(parts), rate_hz)


def bandpass(
    signal: Signal, band_hz: tuple[float, float], transition_hz: float | Literal["auto"] = "auto"
) -> Signal:
    """Filter with MNE's zero-phase Hamming-window FIR; `transition_hz` is each edge's width."""
    # As mne.filter.filter_data does, which designs and checks its filter anew for every piece.
    taps = _taps(signal.rate_hz, *band_hz, transition_hz)
    padded = np.pad(signal.uv, len(taps) // 2, "reflect", reflect_type="odd")
    return Signal(oaconvolve(padded, taps, "valid"), signal.rate_hz)


@cache
def _taps(rate_hz: float, low_hz: float, high_hz: float, edge_hz: float | str) -> np.ndarray:
    edges = {"l_trans_bandwidth": edge_hz, "h_trans_bandwidth": edge_hz}
    return mne.filter.create_filter(None, rate_hz, low_hz, high_hz, **edges, verbose="error")


def butterworth(signal: Signal, band_hz: tuple[float, float], order: int = 4) -> Signal:
    """Band-pass with a Butterworth filter, run forwards and backwards so that nothing shifts."""
    sections = butter(order, band_hz, "bandpass", fs=signal.rate_hz, output="sos")
    padding = min(round(3 * signal.rate_hz / band_hz[0]), len(signal.uv) - 1)
    return Signal(sosfiltfilt(sections, signal.uv, padlen=padding), signal.rate_hz)


def chebyshev_sections(
    rate_hz: float,
    pass_hz: tuple[float, float],
    stop_hz: tuple[float, float],
    ripple_db: float,
    attenuation_db: float,
) -> np.ndarray:
    """Design the shortest Chebyshev II band-pass that meets these limits in one pass."""
    limits = pass_hz, stop_hz, ripple_db, attenuation_db
    return iirdesign(*limits, ftype="cheby2", output="sos", fs=rate_hz)


def runs(mask: np.ndarray) -> np.ndarray:
    """Give the start and end index of each run of true values, one run per row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def analytic(signal: Signal) -> np.ndarray:
    """Give the analytic signal: its modulus is the envelope in µV, its angle the phase."""
    # The same as scipy's `hilbert`, in half the time: both transforms here are of real signals.
    n = next_fast_len(len(signal.uv))
    return signal.uv + 1j * irfft(-1j * rfft(signal.uv, n), n)[: len(signal.uv)]


def windows(signal: Signal, starts_s: np.ndarray, length_s: float) -> np.ndarray:
    """Cut one row of `length_s` seconds per start; what lies outside the signal is NaN."""
    first = np.round(np.asarray(starts_s, dtype=float) * signal.rate_hz).astype(int)
    index = first[:, None] + np.arange(round(length_s * signal.rate_hz))
    inside = (index >= 0) & (index < len(signal.uv))
    return np.where(inside, signal.uv.take(index, mode="clip"), np.nan)


def live_seconds(signal: Signal) -> np.ndarray:
    """List the seconds that have a signal. A channel that is mostly flat or missing is refused."""
    dead = dead_seconds(signal)
    if dead.mean() > 0.5:
        raise InputError(
            f"the signal is flat or missing for {dead.mean():.0%} of the recording. "
            "Check the electrode and the export, or choose another channel."
        )
    return np.flatnonzero(~dead)


def check_scale(signal: Signal, seconds: np.ndarray) -> None:
    """Refuse a signal whose size in a sample of the given `seconds` is not that of EEG."""
    live = windows(signal, seconds[:: max(5, len(seconds) // 2000)], 1)
    sd_uv = median_abs_deviation(live[np.isfinite(live)], scale="normal")
    low, high = PLAUSIBLE_SD_UV
    if not low <= sd_uv <= high:
        raise InputError(
            f"the amplitude (SD {sd_uv:.3g} µV) is not that of EEG ({low:g} to {high:g} µV), so "
            "the signal is wrongly scaled. Check the file's unit; eeg_scale corrects a wrong one."
        )


def band_limited(signal: Signal, rate_hz: float, band_hz: tuple[float, float]) -> Signal:
    """Resample to `rate_hz`, remove the mean, and band-pass."""
    uv = resample(signal, rate_hz).uv
    return bandpass(Signal(uv - uv.mean(), rate_hz), band_hz)


def prepare_eeg(signal: Signal, rate_hz: float, band_hz: tuple[float, float]) -> Signal:
    """Do as `band_limited` does, refusing a channel that is mostly dead or wrongly scaled."""
    live = live_seconds(signal)
    prepared = band_limited(signal, rate_hz, band_hz)
    check_scale(prepared, live)
    return prepared


def add_at(eeg: np.ndarray, wave: np.ndarray, start_s: float, rate_hz: float) -> None:
    """Add `wave` to `eeg` in place from `start_s` seconds on, as far as it fits."""
    segment = eeg[max(round(start_s * rate_hz), 0) :][: len(wave)]
    segment += wave[: len(segment)]
