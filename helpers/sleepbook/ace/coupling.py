"""EEG and RR amplitude around bursts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import welch

from sleepbook.ace import heart
from sleepbook.ace.beats import check_last_beat
from sleepbook.ace.heart import OF_BURSTS, in_bins, touching
from sleepbook.ace.parameters import EEG_BAND_HZ, EEG_RATE_HZ, LEAST_HZ, SERIES_HZ, Extraction
from sleepbook.io import arrays
from sleepbook.io.arrays import Samples
from sleepbook.io.quality import Quality
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Channels, Signal, analytic, band_limited, butterworth, extremes
from sleepbook.wording import labels

MEASURES = labels(["swa", "sigma", "rr_hf"], "ace")
EEG_MEASURES = ["swa", "sigma"]
WINDOWS = (-10, -5, 5, 10)  # each is named for its far edge, in s from the burst
WINDOW_S = 5
HALF_S = 10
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
        ``sigma_band_hz``, ``rr_hf_band_hz``, ``eeg_artefact_uv``, and those that begin with
        ``score_``. By default a score needs five bursts.

    Returns
    -------
    pandas.DataFrame
        A row per ``stage``, ``measure`` (``swa``, ``sigma``, ``rr_hf``) and 5-s ``window`` (−10,
        −5, 5, 10), with the ``n_bursts`` averaged. The ``score`` is (amplitude − baseline) /
        (amplitude + baseline), averaged over the channels, so a doubled amplitude scores 1/3.

    Examples
    --------
    >>> import numpy as np, sleepbook as sb
    >>> rr_s = np.tile([1.0] * 27 + [0.95, 0.9, 0.95] + [1.02] * 10, 12)  # a burst every 40 s
    >>> t = np.arange(0, 480, 1 / 100)
    >>> sigma = np.where((t % 40 > 23.85) & (t % 40 < 28.85), 20, 10) * np.sin(27 * np.pi * t)
    >>> eeg = sigma + 40 * np.sin(2 * np.pi * 0.75 * t)
    >>> scores = sb.burst_coupling(eeg, 100, np.cumsum(rr_s), ["N2"] * 16)
    >>> scores[scores.measure == "sigma"].score.abs().round(1).tolist()
    [0.0, 0.3, 0.0, 0.0]
    """
    own = "swa_", "sigma_", "rr_hf_", "eeg_artefact_uv", "score_"
    settings = Extraction.from_keywords(parameters, *arrays.OF_EEG, *OF_BURSTS, *own)
    rate_hz, times_s, hypnogram = arrays.after_raw(eeg_uv, rate_hz, beats_s, hypnogram)
    raw = arrays.given_eeg(eeg_uv, rate_hz, settings, LEAST_HZ)
    intervals = heart.given_intervals(times_s, settings)
    stages = arrays.given_stages(hypnogram, arrays.duration_of(raw), settings, settings.stages)
    check_last_beat(intervals.time_s.iloc[-1], stages.duration_s)
    channels = {name: band_limited(x, EEG_RATE_HZ, EEG_BAND_HZ) for name, x in raw.items()}
    quality = arrays.given_quality(eeg_uv, raw, stages, settings)
    mask_outsized(quality, channels, settings)
    usable = stages.with_artefacts(quality.masked)
    series, bins, bursts = heart.heart_steps(intervals, usable, settings)
    if bins.empty:
        arrays.warn(heart.no_bins(settings))
    amplitude = hilbert_amplitudes(channels, usable, series, settings)
    scores, _ = change_scores(amplitude, bursts, bins, settings)
    return scores.assign(stage="UNS") if hypnogram is None else scores


def _bands(settings: Extraction) -> dict[str, tuple[float, float]]:
    return {"swa": settings.swa_band_hz, "sigma": settings.sigma_band_hz}


def hilbert_amplitudes(
    channels: Channels, usable: Hypnogram, series: pd.DataFrame, settings: Extraction
) -> dict[str, np.ndarray]:
    """Give each measure's Hilbert amplitude on the series' 4-Hz grid, one row per channel."""
    found, step, faded = {}, EEG_RATE_HZ // SERIES_HZ, []
    for eeg in channels.values():
        # A narrow filter rings for seconds after a sway, so what is masked is faded out first.
        masked = minimum_filter1d(usable.mask(["ART"], len(eeg.uv), EEG_RATE_HZ), EEG_RATE_HZ)
        faded.append(Signal(eeg.uv * uniform_filter1d(1.0 - masked, EEG_RATE_HZ), EEG_RATE_HZ))
    for measure, band_hz in _bands(settings).items() if channels else ():
        envelopes = [np.abs(analytic(butterworth(eeg, band_hz))) for eeg in faded]
        cut = np.array([np.resize(envelope, len(series) * step) for envelope in envelopes])
        found[measure] = cut.reshape(len(cut), -1, step).mean(axis=2)
    return found | {"rr_hf": series.rr_hf.to_numpy()[None]}


def _means_around(amplitude: np.ndarray, times_s: np.ndarray, n_windows: int = 4) -> np.ndarray:
    """Average in windows that fill 20 s around each time. The axes are channel, time and window."""
    edges_s = times_s[:, None] + np.linspace(-HALF_S, HALF_S, n_windows + 1)
    grid_s = np.arange(amplitude.shape[1] + 1) / SERIES_HZ
    areas = np.pad(np.nancumsum(amplitude, axis=1), ((0, 0), (1, 0))) / SERIES_HZ
    return np.array([np.diff(np.interp(edges_s, grid_s, a)) / np.diff(edges_s) for a in areas])


def change_scores(
    amplitude: dict[str, np.ndarray],
    bursts: pd.DataFrame,
    bins: pd.DataFrame,
    settings: Extraction | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compare amplitude around bursts with the burst-free stable time of the same stage.

    A burst counts if the 20 s around it lie within stable bins and touch no gap. Each channel's
    score is (ACE − baseline) / (ACE + baseline), and the channels' scores are averaged. With
    `settings`, their ``score_outlier_sd`` and ``score_least_bursts`` apply too.

    The first table has ``stage``, ``measure``, ``window``, ``score`` and the ``n_bursts`` averaged.
    The second has that score for each quarter of a second, by ``time_s`` from the burst.
    """
    scores, curves = list[tuple](), list[tuple]()
    lags_s = np.arange(-HALF_S + 0.5 / SERIES_HZ, HALF_S, 1 / SERIES_HZ)
    for stage, measure, times_s, relative in _scored(amplitude, bursts, bins, settings):
        for rows, parts in ((scores, WINDOWS), (curves, lags_s)):
            ratio = _means_around(relative, times_s, len(parts)).mean(axis=1)
            values = ((ratio - 1) / (ratio + 1)).mean(axis=0)
            rows += [(stage, measure, *x, len(times_s)) for x in zip(parts, values, strict=True)]
    return (
        pd.DataFrame(scores, columns=["stage", "measure", "window", "score", "n_bursts"]),
        pd.DataFrame(curves, columns=["stage", "measure", "time_s", "score", "n_bursts"]),
    )


def single_bursts(
    amplitude: dict[str, np.ndarray], bursts: pd.DataFrame, bins: pd.DataFrame, settings: Extraction
) -> pd.DataFrame:
    """Give each scored burst's amplitude in each ``window``, as a ``ratio`` to the baseline."""
    rows = [
        (stage, measure, time_s, *pair)
        for stage, measure, times_s, relative in _scored(amplitude, bursts, bins, settings)
        for time_s, own in zip(times_s, _means_around(relative, times_s).mean(axis=0), strict=True)
        for pair in zip(WINDOWS, own, strict=True)
    ]
    return pd.DataFrame(rows, columns=["stage", "measure", "time_s", "window", "ratio"])


def _scored(
    amplitude: dict[str, np.ndarray],
    bursts: pd.DataFrame,
    bins: pd.DataFrame,
    settings: Extraction | None,
) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """Yield each stage and measure, its bursts' times, and its amplitude over the baseline."""
    grid = pd.DataFrame({"time_s": (np.arange(amplitude["rr_hf"].shape[1]) + 0.5) / SERIES_HZ})
    stable, times_s = in_bins(grid, bins), bursts.time_s.to_numpy()
    spans_s = stable.time_s.to_numpy()[:, None] + [-HALF_S, HALF_S]
    n_near = np.diff(np.searchsorted(times_s, spans_s))
    free = stable[n_near[:, 0] == 0]
    bouts = bins.groupby("bout").agg(start_s=("start_s", "min"), end_s=("end_s", "max"))
    own = bouts.loc[bins.bout.iloc[bursts.bin]]
    whole = own.start_s.to_numpy() <= times_s - HALF_S
    whole &= times_s + HALF_S <= own.end_s.to_numpy()
    whole &= ~touching(heart.gaps_of(bins), times_s - HALF_S, times_s + HALF_S)
    for stage, around in bursts[whole].groupby("stage", sort=False).time_s:
        quiet = free.index[free.stage == stage]
        for measure, channels in amplitude.items() if len(quiet) else ():
            used_s = around.to_numpy()
            relative = channels / channels[:, quiet].mean(axis=1)[:, None]
            if settings and settings.score_outlier_sd:
                peaks = _means_around(relative, used_s).mean(axis=0).max(axis=1)
                # The margin keeps rounding error from making outliers among equal values.
                limit = 1.001 * peaks.mean() + settings.score_outlier_sd * peaks.std()
                used_s = used_s[peaks <= limit]
            if not settings or len(used_s) >= settings.score_least_bursts:
                yield stage, measure, used_s, relative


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


def mask_outsized(quality: Quality, channels: Channels, settings: Extraction) -> None:
    """Add to what `quality` masks the seconds in which a channel is beyond ``eeg_artefact_uv``."""
    for name, eeg in channels.items():
        kinds, peak_uv = quality.kinds[name], np.abs(extremes(eeg)).max(axis=0)
        beyond = np.resize(peak_uv, len(kinds)) > settings.eeg_artefact_uv
        kinds[beyond & (kinds == "")] = "movement"
