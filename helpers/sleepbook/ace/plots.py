"""The heart-brain chapter's figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sleepbook import plotting
from sleepbook.ace.beats import BEAT_SPAN_S, Beats
from sleepbook.ace.coupling import MEASURES, WINDOWS
from sleepbook.ace.heart import BURST_RULES, gaps_of
from sleepbook.ace.pipeline import Nap
from sleepbook.ace.statistics import COUNTS
from sleepbook.sleep.signal import windows

__all__ = [
    *("average_beat", "bursts", "curves", "hf_by_depth", "misalignment", "nap", "rr_spectra"),
    *("rules", "scores", "series", "surrogates"),
]
_BLACK, _GREEN, _ORANGE, _PINK, _SKY, _GREY = plotting.COLOURS


def nap(nap: Nap) -> Figure:
    """Plot the hypnogram, and 15 s of ECG and EEG from the middle of the recording."""
    signals = {"ECG (µV)": nap.beats.ecg} if nap.beats else {}
    signals |= {f"{name} (µV)": eeg for name, eeg in list(nap.eeg.items())[:1]}
    figure, (top, *axes) = plotting.panels(1 + len(signals), 1, 1.7)
    plotting.draw_hypnogram(top, nap.hypnogram)
    start_s = round(nap.intervals.time_s[nap.intervals.valid].median())
    for ax, (label, signal) in zip(axes, signals.items(), strict=True):
        top.axvline(start_s / 60, color=_GREEN)
        plotting.draw_trace(ax, signal, (start_s, start_s + 15))
        ax.set(xlabel="Time (s)", ylabel=label)
    return figure


def average_beat(beats: Beats) -> Figure:
    """Plot the mean beat, with the band that holds nine in ten of them."""
    before, after = BEAT_SPAN_S
    shapes = windows(beats.ecg, beats.times_s[1:][beats.clean] + before, after - before)
    time_ms = 1000 * (before + np.arange(shapes.shape[1]) / beats.ecg.rate_hz)
    figure, (ax,) = plotting.panels(1, 1, 2.2)
    ax.fill_between(time_ms, *np.nanpercentile(shapes, [5, 95], axis=0), color="0.8", lw=0)
    ax.plot(time_ms, np.nanmean(shapes, axis=0))
    ax.set(xlabel="Time from the R peak (ms)", ylabel="ECG (µV)")
    return figure


def series(nap: Nap, series: pd.DataFrame, bins: pd.DataFrame) -> Figure:
    """Plot the stages with the stable bins, and RR and RR-HF with the rejected intervals."""
    figure, (top, middle, bottom) = plotting.panels(3, 1, 1.5, sharex=True)
    plotting.draw_hypnogram(top, nap.hypnogram)
    top.set_xlabel("")
    for one in bins.itertuples():
        top.axvspan(one.start_s / 60, one.end_s / 60, fc=_GREEN, ec="white", alpha=0.25)
    for gap_min in gaps_of(bins) / 60:
        top.axvspan(*gap_min, fc=_ORANGE, lw=0)
    middle.plot(series.time_s / 60, series.rr_ms, lw=0.4)
    bottom.plot(series.time_s / 60, series.rr_hf, lw=0.4)
    rejected_min = nap.intervals.time_s[~nap.intervals.valid] / 60
    place = middle.get_xaxis_transform()
    middle.vlines(rejected_min, 0, 0.12, color=_PINK, transform=place)
    middle.set_ylabel("RR (ms)")
    bottom.set(xlabel="Time (min)", ylabel="RR-HF (ms)")
    return plotting.legend(figure, {"stable bin": _GREEN, "masked": _ORANGE, "rejected": _PINK})


def bursts(
    nap: Nap,
    bursts: pd.DataFrame,
    dips: pd.DataFrame,
    bins: pd.DataFrame,
    series: pd.DataFrame,
    amplitude: dict[str, np.ndarray],
) -> Figure:
    """Plot the bin with most bursts: RR with its threshold, and each measure's amplitude."""
    number = bursts.bin.mode()[0]
    span_s = bins.start_s[number], bins.end_s[number]
    own, shown = bursts[bursts.bin == number], series.time_s.between(*span_s)
    figure, (top, *axes) = plotting.panels(1 + len(amplitude), 1, 1.3, sharex=True)
    beats = nap.intervals[nap.intervals.time_s.between(*span_s)]
    top.plot(beats.time_s, beats.rr_ms.where(beats.valid), marker=".", ms=2, lw=0.6)
    top.axhline(own.threshold_ms.iloc[0], color=_GREY, ls=":")
    for events, colour in ((dips[dips.bin == number], _ORANGE), (own, _GREEN)):
        top.scatter(events.time_s, events.rr_ms, color=colour, zorder=3)
    top.set(ylabel="RR (ms)", xlim=span_s)
    for ax, (measure, channels) in zip(axes, amplitude.items(), strict=True):
        ax.plot(series.time_s[shown], channels[:, shown].mean(axis=0), lw=0.7)
        for time_s in own.time_s:
            ax.axvspan(time_s - 10, time_s + 10, color=_GREEN, alpha=0.15, lw=0)
            ax.axvline(time_s, color=_GREEN)
        ax.set_ylabel(f"{MEASURES[measure]} ({'ms' if measure == 'rr_hf' else 'µV'})")
    axes[-1].set_xlabel("Time (s)")
    return plotting.legend(figure, {"burst": _GREEN, "dip that the rule drops": _ORANGE})


def rr_spectra(spectra: pd.DataFrame, groups: Sequence[str], band_hz: Sequence[float]) -> Figure:
    """Plot each group's median RR spectrum by stage, with the high-frequency band."""
    figure, axes = plotting.panels(spectra.stage.nunique(), 3, 2.3, sharey=True)
    for ax, (stage, rows) in zip(axes, spectra.groupby("stage", sort=False), strict=True):
        for group, colour in plotting.group_colours(groups).items():
            median = rows[rows.group == group].groupby("hz").ms2_per_hz.median().loc[:0.5]
            ax.plot(median, color=colour)
        ax.axvspan(band_hz[0], band_hz[1], color="0.92", lw=0)
        ax.set(title=stage, xlabel="Frequency (Hz)", xlim=(0, 0.5))
    axes[0].set_ylabel("RR power (ms²/Hz)")
    return plotting.legend(figure, plotting.group_colours(groups))


def rules(heart_rate: pd.DataFrame, groups: Sequence[str]) -> Figure:
    """Plot burst density by each rule, per stage."""
    names = {f"per_min_{rule}": rule for rule in BURST_RULES}
    long = heart_rate.rename(columns=names).melt(["group", "stage"], BURST_RULES, "rule").dropna()
    figure, axes = plotting.panels(long.stage.nunique(), 3, 2.5, sharey=True)
    for ax, (stage, rows) in zip(axes, long.groupby("stage", sort=False), strict=True):
        plotting.draw_levels(ax, rows, "rule", "value", BURST_RULES, groups)
        ax.set_title(stage)
    axes[0].set_ylabel("Bursts (per min)")
    return plotting.legend(figure, plotting.group_colours(groups))


def _grid(table: pd.DataFrame, stages: Sequence[str], x_label: str, groups: Sequence[str]) -> tuple:
    """Make a panel per measure and stage, and pair each with its rows."""
    measures = [measure for measure in MEASURES if measure in set(table.measure)]
    stages = [stage for stage in stages if stage in set(table.stage)]
    n = len(measures) * len(stages)
    figure, axes = plotting.panels(n, len(stages), 2.1, sharey="row", sharex=True)
    cells = []
    for i, ax in enumerate(axes):
        measure, stage = measures[i // len(stages)], stages[i % len(stages)]
        ax.axhline(0, color="0.8", lw=0.8, zorder=0)
        ax.set_title(stage if i < len(stages) else "")
        ax.set_ylabel("" if i % len(stages) else f"{MEASURES[measure]} (change score)")
        cells.append((ax, table[(table.measure == measure) & (table.stage == stage)]))
    figure.supxlabel(x_label)
    plotting.legend(figure, plotting.group_colours(groups))
    return figure, cells


def scores(scores: pd.DataFrame, groups: Sequence[str], stages: Sequence[str]) -> Figure:
    """Plot everyone's change scores by measure, stage and window."""
    figure, cells = _grid(scores, stages, "Window (s from the burst)", groups)
    for ax, rows in cells:
        plotting.draw_levels(ax, rows, "window", "score", WINDOWS, groups)
        ax.set_xticks(range(len(WINDOWS)), [f"{window:+}" for window in WINDOWS])
    return figure


def curves(curves: pd.DataFrame, groups: Sequence[str], stages: Sequence[str]) -> Figure:
    """Plot each group's mean burst-locked curve, with its standard error."""
    figure, cells = _grid(curves, stages, "Time from the burst (s)", groups)
    for ax, rows in cells:
        ax.axvline(0, color="0.8", lw=0.8, zorder=0)
        for group, colour in plotting.group_colours(groups).items():
            by_time = rows[rows.group == group].groupby("time_s").score
            mean, error = by_time.mean(), by_time.sem()
            ax.fill_between(mean.index, mean - error, mean + error, color=colour, alpha=0.25, lw=0)
            ax.plot(mean, color=colour)
    return figure


def misalignment(counts: pd.DataFrame, groups: Sequence[str]) -> Figure:
    """Plot how many people have each number of misalignments."""
    figure, axes = plotting.panels(counts.stage.nunique(), 3, 2.3, sharey=True)
    for ax, (stage, rows) in zip(axes, counts.groupby("stage", sort=False), strict=True):
        for i, (group, colour) in enumerate(plotting.group_colours(groups).items()):
            x = np.arange(3) + 0.4 * (i - (len(groups) - 1) / 2)
            ax.bar(x, rows.set_index("group").loc[group, COUNTS], 0.38, color=colour)
        ax.set_xticks(range(3), COUNTS)
        ax.set(title=stage, xlabel="Misalignments")
    axes[0].set_ylabel("People")
    axes[0].yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return plotting.legend(figure, plotting.group_colours(groups))


def surrogates(tests: pd.DataFrame, groups: Sequence[str], alpha: float) -> Figure:
    """Plot each person's p against their number of bursts."""
    figure, axes = plotting.panels(2, 2, 2.4, sharey=True)
    for ax, measure in zip(axes, ("swa", "sigma"), strict=True):
        for group, colour in plotting.group_colours(groups).items():
            rows = tests[(tests.measure == measure) & (tests.group == group)]
            ax.scatter(rows.n_bursts, -np.log10(rows.p), s=12, color=colour, alpha=0.6, lw=0)
        ax.axhline(-np.log10(alpha), color=_GREY, ls=":")
        ax.set(title=MEASURES[measure], xlabel="Bursts (count)")
    axes[0].set_ylabel("Evidence (−log₁₀ p)")
    return plotting.legend(figure, plotting.group_colours(groups))


def hf_by_depth(sweep: pd.DataFrame) -> Figure:
    """Plot the RR-HF score that dips alone give, by their depth."""
    figure, (ax,) = plotting.panels(1, 1, 2.6)
    for window, rows in sweep.groupby("window"):
        ax.plot(rows.depth_ms, rows.score, marker="o", label=f"window {window:+}")
    ax.set(xlabel="Depth of the dip (ms)", ylabel="RR-HF change score")
    ax.legend()
    return figure
