"""EEG and RR amplitude around bursts."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.signal import welch

from sleepbook.ace.beats import check_last_beat
from sleepbook.ace.heart import OF_BURSTS, given_intervals, heart_steps, in_bins, no_bins
from sleepbook.ace.parameters import (
    EEG_BAND_HZ,
    EEG_RATE_HZ,
    HALF_S,
    LEAST_HZ,
    SERIES_HZ,
    WINDOW_S,
    WINDOWS,
    Extraction,
)
from sleepbook.io.arrays import OF_EEG, Samples, after_raw, given_eeg, usable_stages, warn
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Channels, analytic, band_limited, butterworth, windows

MEASURES = {"swa": "SWA", "sigma": "Sigma", "rr_hf": "RR-HF"}
EEG_MEASURES = ["swa", "sigma"]
_WELCH_S = 4


def burst_coupling(
    eeg_uv: Samples,
    rate_hz: float | None = None,
    beats_s: ArrayLike | None = None,
    hypnogram: Any = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Score how the EEG changes around bursts of heart rate, by the method of Chen et al.

    Parameters
    ----------
    eeg_uv, rate_hz
        The EEG in µV, as one channel or a row per channel, and its sampling rate in Hz. An
        ``mne.io.Raw`` may stand in place of both.
    beats_s
        The time of each heartbeat in s, as `find_beats` gives them.
    hypnogram
        A `Hypnogram`, YASA's, or a list with a stage for each ``epoch_s`` (30 s).
        Without one the whole signal counts as one stage, ``UNS``.
    **parameters
        Those of `find_heart_bursts`, and the heart-brain study's ``swa_band_hz``,
        ``sigma_band_hz``, ``rr_hf_band_hz`` and ``eeg_artefact_uv``.

    Returns
    -------
    pandas.DataFrame
        A row per ``stage``, ``measure`` (``swa``, ``sigma``, ``rr_hf``) and 5-s ``window`` (−10,
        −5, 5, 10), with the ``n_bursts`` averaged. The ``score`` is (amplitude − baseline) /
        (amplitude + baseline), averaged over the channels, so a doubled amplitude scores 1/3.

    Examples
    --------
    >>> import numpy as np, sleepbook as sb
    >>> rr_s = np.ones(240)
    >>> rr_s[99:102] = 0.95, 0.9, 0.95  # a burst at 100.85 s
    >>> t = np.arange(0, 240, 1 / 100)
    >>> sigma = np.where((t > 95.85) & (t < 100.85), 20, 10) * np.sin(2 * np.pi * 13.5 * t)
    >>> eeg = sigma + 40 * np.sin(2 * np.pi * 0.75 * t)
    >>> scores = sb.burst_coupling(eeg, 100, np.cumsum(rr_s), ["N2"] * 8)
    >>> scores[scores.measure == "sigma"].score.abs().round(1).tolist()
    [0.0, 0.3, 0.0, 0.0]
    """
    own = "swa_", "sigma_", "rr_hf_", "eeg_artefact_uv"
    settings = Extraction.from_keywords(parameters, *OF_EEG, *OF_BURSTS, *own)
    rate_hz, times_s, hypnogram = after_raw(eeg_uv, rate_hz, beats_s, hypnogram)
    raw = given_eeg(eeg_uv, rate_hz, settings, LEAST_HZ)
    intervals = given_intervals(times_s, settings)
    usable = usable_stages(raw, hypnogram, settings, settings.stages)
    check_last_beat(intervals.time_s.iloc[-1], usable.duration_s)
    channels = {name: band_limited(x, EEG_RATE_HZ, EEG_BAND_HZ) for name, x in raw.items()}
    usable = usable.with_artefacts(outsized_seconds(channels, int(usable.duration_s), settings))
    series, bins, bursts = heart_steps(intervals, usable, settings)
    if bins.empty:
        warn(no_bins(settings))
    scores, _ = change_scores(hilbert_amplitudes(channels, series, settings), bursts, bins)
    return scores.assign(stage="UNS") if hypnogram is None else scores


def _bands(settings: Extraction) -> dict[str, tuple[float, float]]:
    return {"swa": settings.swa_band_hz, "sigma": settings.sigma_band_hz}


def hilbert_amplitudes(
    channels: Channels, series: pd.DataFrame, settings: Extraction
) -> dict[str, np.ndarray]:
    """Give each measure's Hilbert amplitude on the series' 4-Hz grid, one row per channel."""
    found = {}
    step = EEG_RATE_HZ // SERIES_HZ
    for measure, band_hz in _bands(settings).items() if channels else ():
        envelopes = [np.abs(analytic(butterworth(eeg, band_hz))) for eeg in channels.values()]
        cut = np.array([np.resize(envelope, len(series) * step) for envelope in envelopes])
        found[measure] = cut.reshape(len(cut), -1, step).mean(axis=2)
    return found | {"rr_hf": series.rr_hf.to_numpy()[None]}


def _means_between(amplitude: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    """Average each channel between successive edges, and over the rows of `edges_s`."""
    grid_s = np.arange(amplitude.shape[1] + 1) / SERIES_HZ
    areas = np.pad(np.nancumsum(amplitude, axis=1), ((0, 0), (1, 0))) / SERIES_HZ
    means = [np.diff(np.interp(edges_s, grid_s, area)) / np.diff(edges_s) for area in areas]
    return np.mean(means, axis=1)


def change_scores(
    amplitude: dict[str, np.ndarray], bursts: pd.DataFrame, bins: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compare amplitude around bursts with the burst-free stable time of the same stage.

    A burst counts if the 20 s around it lie within stable bins. Each channel's score is
    (ACE − baseline) / (ACE + baseline), and the channels' scores are averaged.

    Returns
    -------
    scores : pandas.DataFrame
        ``stage``, ``measure``, ``window``, ``score`` and the ``n_bursts`` averaged.
    curves : pandas.DataFrame
        The same score for each quarter of a second, by ``time_s`` from the burst.
    """
    grid = pd.DataFrame({"time_s": (np.arange(amplitude["rr_hf"].shape[1]) + 0.5) / SERIES_HZ})
    stable, times_s = in_bins(grid, bins), bursts.time_s.to_numpy()
    n_near = np.diff(
        np.searchsorted(times_s, stable.time_s.to_numpy()[:, None] + [-HALF_S, HALF_S])
    )
    free = stable[n_near[:, 0] == 0]
    bouts = bins.groupby("bout").agg(start_s=("start_s", "min"), end_s=("end_s", "max"))
    own = bouts.loc[bins.bout.iloc[bursts.bin]]
    whole = bursts[
        (own.start_s.to_numpy() <= times_s - HALF_S) & (times_s + HALF_S <= own.end_s.to_numpy())
    ]

    tables = []
    for step_s, column, labels in (
        (WINDOW_S, "window", WINDOWS),
        (1 / SERIES_HZ, "time_s", np.arange(-HALF_S + 0.5 / SERIES_HZ, HALF_S, 1 / SERIES_HZ)),
    ):
        rows = []
        for stage, around in whole.groupby("stage", sort=False).time_s:
            edges_s = around.to_numpy()[:, None] + np.arange(-HALF_S, HALF_S + step_s, step_s)
            quiet = free.index[free.stage == stage]
            for measure, channels in amplitude.items() if len(quiet) else ():
                ace = _means_between(channels, edges_s)
                baseline = channels[:, quiet].mean(axis=1, keepdims=True)
                scores = ((ace - baseline) / (ace + baseline)).mean(axis=0)
                rows += [
                    (stage, measure, *x, len(around)) for x in zip(labels, scores, strict=True)
                ]
        tables.append(pd.DataFrame(rows, columns=["stage", "measure", column, "score", "n_bursts"]))
    return tables[0], tables[1]


def overall_power(channels: Channels, usable: Hypnogram, settings: Extraction) -> pd.DataFrame:
    """Give each stage's mean Welch density in each band, in µV²/Hz, over all artefact-free time."""
    rows, length = [], _WELCH_S * EEG_RATE_HZ
    for stage in settings.stages if channels else ():
        densities, weights = [], []
        for bout in usable.bouts([stage]).itertuples():
            span = slice(round(bout.start_s * EEG_RATE_HZ), round(bout.end_s * EEG_RATE_HZ))
            uv = np.array([eeg.uv[span] for eeg in channels.values()])
            if uv.shape[1] >= length:
                hz, density = welch(uv, EEG_RATE_HZ, nperseg=length)
                densities.append(density.mean(axis=0))
                weights.append(2 * uv.shape[1] // length - 1)  # its number of windows
        for measure, band_hz in _bands(settings).items() if weights else ():
            mean = np.average(densities, axis=0, weights=weights)
            rows.append((stage, measure, np.interp(np.linspace(*band_hz, 101), hz, mean).mean()))
    return pd.DataFrame(rows, columns=["stage", "measure", "power_uv2_per_hz"])


def outsized_seconds(channels: Channels, n_seconds: int, settings: Extraction) -> np.ndarray:
    """Mark the seconds in which any channel is beyond ``eeg_artefact_uv``."""
    bad = np.zeros(n_seconds, bool)
    for eeg in channels.values():
        bad |= (np.abs(windows(eeg, np.arange(n_seconds), 1)) > settings.eeg_artefact_uv).any(
            axis=1
        )
    return bad
