"""Spindles and slow oscillations, found by YASA."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Channels, Signal, bandpass
from sleepbook.spindles.parameters import BROAD_BAND_HZ, SPINDLE_STAGES, Extraction

_SPINDLE_COLUMNS = {
    "Start": "start_s",
    "End": "end_s",
    "Frequency": "frequency_hz",
    "Duration": "duration_s",
    "AbsPower": "abs_power_log_uv2",
    "RelPower": "rel_power",
    "Symmetry": "symmetry",
    "Amplitude": "amplitude_uv",
    "RMS": "rms_uv",
    "Oscillations": "n_oscillations",
}
_WAVE_COLUMNS = {"Start": "start_s", "MidCrossing": "crossing_s", "End": "end_s"}


def spindle_band(eeg: Signal, settings: Extraction) -> Signal:
    """Filter to the spindle band exactly as YASA does."""
    return bandpass(eeg, settings.spindle_band_hz, transition_hz=1.5)


def slow_band(eeg: Signal, settings: Extraction) -> Signal:
    """Filter to the slow-oscillation band exactly as YASA does."""
    return bandpass(eeg, settings.so_band_hz, transition_hz=0.2)


def _run_yasa(
    detector: Callable[..., Any],
    channel: str,
    eeg: Signal,
    usable: Hypnogram,
    columns: dict[str, str],
    **options: Any,
) -> pd.DataFrame:
    searched = usable.mask(SPINDLE_STAGES, len(eeg.uv), eeg.rate_hz).astype(int)
    # YASA divides by zero for candidates that it then discards.
    with np.errstate(divide="ignore", invalid="ignore"):
        found = detector(eeg.uv, eeg.rate_hz, hypno=searched, include=1, verbose="error", **options)
    # Volts and NaN also give None, but those were ruled out when the EEG was prepared.
    events = pd.DataFrame(columns=list(columns)) if found is None else found.summary()
    events = events[list(columns)].rename(columns=columns).astype(float)
    events.insert(0, "channel", pd.Series(channel, index=events.index, dtype=str))
    return events


def spindles_in(channels: Channels, usable: Hypnogram, settings: Extraction) -> pd.DataFrame:
    """Find the spindles of N2 and N3 on each channel.

    Returns
    -------
    pandas.DataFrame
        By time: ``channel``, ``start_s``, ``end_s``, ``stage`` and the spindle's eight features.
    """
    import yasa  # slow to import, and a cached run may never need it

    options = {
        "freq_sp": settings.spindle_band_hz,
        "freq_broad": BROAD_BAND_HZ,
        "duration": settings.spindle_duration_s,
        "min_distance": 1000 * settings.spindle_merge_s,
        "thresh": {
            "corr": settings.spindle_correlation,
            "rms": settings.spindle_rms_sd,
            "rel_pow": settings.spindle_rel_power,
        },
    }
    found = [
        _run_yasa(yasa.spindles_detect, channel, eeg, usable, _SPINDLE_COLUMNS, **options)
        for channel, eeg in channels.items()
    ]
    spindles = pd.concat(found).sort_values("start_s", kind="stable", ignore_index=True)
    spindles.insert(3, "stage", usable.at(spindles.start_s))
    # YASA smooths its mask, so a spindle can begin a few samples before its stage does.
    return spindles[spindles.stage.isin(SPINDLE_STAGES)].reset_index(drop=True)


def slow_waves_in(channels: Channels, usable: Hypnogram, settings: Extraction) -> pd.DataFrame:
    """Find every slow wave of N2 and N3, and mark those large enough to be slow oscillations.

    Returns
    -------
    pandas.DataFrame
        ``channel``, the times ``start_s``, ``trough_s``, ``peak_s`` and ``end_s``, ``depth_uv``
        (zero to trough), ``ptp_uv``, and ``is_so``: whether both sizes exceed
        ``so_threshold_factor`` times the person's mean.
    """
    import yasa

    # (0, inf) as the first two limits would drop waves that have several troughs.
    no_limits = {"amp_neg": (None, None), "amp_pos": (None, None), "amp_ptp": (0, np.inf)}
    found = []
    for channel, eeg in channels.items():
        waves = _run_yasa(
            yasa.sw_detect,
            channel,
            eeg,
            usable,
            _WAVE_COLUMNS,
            freq_sw=settings.so_band_hz,
            **no_limits,
        )
        found.append(_with_extremes(waves, slow_band(eeg, settings)))
    waves = pd.concat(found, ignore_index=True)
    sizes = waves[["depth_uv", "ptp_uv"]]
    return waves.assign(is_so=(sizes > settings.so_threshold_factor * sizes.mean()).all(axis=1))


def _with_extremes(waves: pd.DataFrame, slow: Signal) -> pd.DataFrame:
    """Measure each half-wave's extreme: without limits YASA may report a shallower trough."""
    borders = (waves[["start_s", "crossing_s", "end_s"]] * slow.rate_hz).round().to_numpy(int)
    troughs = np.array([a + slow.uv[a : b + 1].argmin() for a, b, _ in borders], dtype=int)
    peaks = np.array([b + slow.uv[b : c + 1].argmax() for _, b, c in borders], dtype=int)
    return waves.drop(columns="crossing_s").assign(
        trough_s=troughs / slow.rate_hz,
        peak_s=peaks / slow.rate_hz,
        depth_uv=-slow.uv[troughs],
        ptp_uv=slow.uv[peaks] - slow.uv[troughs],
    )
