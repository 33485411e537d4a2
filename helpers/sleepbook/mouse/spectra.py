"""Spectra by state, and slow-wave activity over time."""

import numpy as np
import pandas as pd
from scipy.signal import periodogram

from sleepbook.mouse.parameters import Extraction, Schedule
from sleepbook.mouse.schedule import place
from sleepbook.sleep.hypnogram import RODENT_STAGES, Hypnogram
from sleepbook.sleep.signal import Signal, windows

EPOCH_S = 4
_HZ = np.arange(1, 101) / EPOCH_S  # an epoch's own frequencies, up to 25 Hz
_LEAST_NREM_MIN = 1


def epoch_spectra(eeg: Signal, usable: Hypnogram) -> tuple[pd.DataFrame, np.ndarray]:
    """Lay 4-s epochs end to end in each artefact-free run of a state, and take their spectra.

    It gives each epoch's ``time_s`` and ``state``, and its Hann periodogram in µV²/Hz at 0.25 to 25
    Hz.
    """
    bouts = usable.bouts(RODENT_STAGES).itertuples()
    starts = [np.arange(bout.start_s, bout.end_s - EPOCH_S + 1e-3, EPOCH_S) for bout in bouts]
    starts_s = np.concatenate([[], *starts])
    density = np.empty((len(starts_s), len(_HZ)))
    for first in range(0, len(starts_s), 1000):
        rows = np.nan_to_num(windows(eeg, starts_s[first : first + 1000], EPOCH_S))
        density[first : first + 1000] = periodogram(rows, eeg.rate_hz, "hann")[1][:, 1:101]
    time_s = starts_s + EPOCH_S / 2
    return pd.DataFrame({"time_s": time_s, "state": usable.at(time_s)}), density


def state_spectra(
    epochs: pd.DataFrame, density: np.ndarray, intervals: pd.DataFrame
) -> pd.DataFrame:
    """Average the baseline day's spectra by ``state``: ``hz`` from 0.5, and ``uv2_per_hz``."""
    baseline = (intervals.day == "baseline").to_numpy()[place(epochs.time_s, intervals)]
    rows = []
    for state in RODENT_STAGES:
        if (own := baseline & (epochs.state == state)).any():
            mean, minutes = density[own].mean(axis=0), own.sum() * EPOCH_S / 60
            rows += [(state, *pair, minutes) for pair in zip(_HZ[1:], mean[1:], strict=True)]
    return pd.DataFrame(rows, columns=["state", "hz", "uv2_per_hz", "minutes"])


def nrem_swa(epochs: pd.DataFrame, density: np.ndarray, settings: Extraction) -> pd.DataFrame:
    """Give the NREM epochs with their ``swa``: the mean density in ``swa_band_hz``, in µV²/Hz."""
    low, high = settings.swa_band_hz
    swa = density[:, (low <= _HZ) & (high >= _HZ)].mean(axis=1)
    return epochs.assign(swa=swa)[epochs.state == "NREM"]


def swa_by_interval(
    nrem: pd.DataFrame, intervals: pd.DataFrame, epoch_s: float = EPOCH_S
) -> pd.DataFrame:
    """Add ``nrem_min`` and the mean ``swa`` to each interval; under a minute of NREM gives NaN."""
    grouped = nrem.swa.groupby(place(nrem.time_s, intervals))
    minutes = grouped.size().reindex(intervals.index, fill_value=0) * epoch_s / 60
    table = intervals.assign(nrem_min=minutes, swa=grouped.mean())
    return table.assign(swa=table.swa.where(minutes >= _LEAST_NREM_MIN))


def half_hours(intervals: pd.DataFrame, settings: Schedule) -> pd.DataFrame:
    """Cut a timetable into half hours; ``since_deprivation`` numbers them from 1 after one."""
    ended_h = settings.lights_on_h + settings.deprivation_start_h + settings.deprivation_h
    recovery_s = round(3600 * ended_h, 3) if (intervals.day == "recovery").any() else np.nan
    first_s, last_s = intervals.start_s.iloc[0], intervals.end_s.iloc[-1]
    shift_s = (first_s - recovery_s) % 1800 if recovery_s >= 0 else 0
    start_s = np.arange(first_s - shift_s, last_s, 1800)
    number = np.round((start_s - recovery_s) / 1800) + 1 if recovery_s >= 0 else np.nan
    hour = intervals.hour.iloc[0] + (start_s - first_s) / 3600
    columns = {"start_s": start_s, "end_s": start_s + 1800, "hour": hour}
    return pd.DataFrame(columns | {"since_deprivation": number})


def decay_pct(swa: pd.DataFrame) -> float:
    """Give the first half hour's SWA after the deprivation as a percentage of the sixth's."""
    first, sixth = (swa.swa[swa.since_deprivation == number].mean() for number in (1, 6))
    return float(100 * first / sixth)
