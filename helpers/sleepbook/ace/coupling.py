"""EEG and RR amplitude around bursts."""

import numpy as np
import pandas as pd
from scipy.signal import welch

from sleepbook.ace.heart import in_bins
from sleepbook.ace.parameters import EEG_RATE_HZ, HALF_S, SERIES_HZ, WINDOW_S, WINDOWS, Extraction
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Channels, analytic, butterworth, windows

MEASURES = {"swa": "SWA", "sigma": "Sigma", "rr_hf": "RR-HF"}
EEG_MEASURES = ["swa", "sigma"]
_WELCH_S = 4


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
