"""Figures of each step of the method, on one participant."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import welch

from sleepbook.plotting import COLOURS, draw_hypnogram, draw_trace, legend, panels
from sleepbook.sleep.cycles import cycle_starts
from sleepbook.sleep.signal import windows
from sleepbook.spindles.detect import slow_band, spindle_band
from sleepbook.spindles.parameters import SPINDLE_STAGES, Extraction
from sleepbook.spindles.pipeline import Night
from sleepbook.spindles.waveforms import POST_BANDS_HZ, POST_TOTAL_HZ

_BLACK, _GREEN, _ORANGE, _PINK, _SKY, _GREY = COLOURS


def _middle_of(night: Night, stages: tuple[str, ...], length_s: float) -> tuple[float, float]:
    bouts = night.usable.bouts(stages)
    longest = bouts.loc[(bouts.end_s - bouts.start_s).idxmax()]
    start_s = round((longest.start_s + longest.end_s - length_s) / 2)
    return start_s, start_s + length_s


def _busiest(night: Night, events: pd.DataFrame, length_s: float) -> tuple[float, float]:
    if events.empty:
        return _middle_of(night, SPINDLE_STAGES, length_s)
    starts = np.sort(events.start_s)
    n_within = np.searchsorted(starts, starts + length_s - 3) - np.arange(len(starts))
    first = starts[n_within.argmax()]
    return first - 1, first - 1 + length_s


def night(night: Night) -> Figure:
    """Plot the hypnogram, and 20 s of prepared EEG from N2 and from N3."""
    stages = [stage for stage in SPINDLE_STAGES if night.usable.minutes(stage)]
    figure, (top, *axes) = panels(1 + len(stages), 1, 1.7)
    draw_hypnogram(top, night.hypnogram)
    channel, eeg = next(iter(night.eeg.items()))
    for ax, stage in zip(axes, stages, strict=True):
        span_s = _middle_of(night, (stage,), 20)
        top.axvline(span_s[0] / 60, color=_GREEN)
        draw_trace(ax, eeg, span_s)
        ax.sharey(axes[0])
        ax.set(title=stage, xlabel="Time (s)", ylabel=f"{channel} (µV)")
    for ax in axes:
        ax.autoscale(axis="y")
    return figure


def detections(night: Night, spindles: pd.DataFrame, settings: Extraction) -> Figure:
    """Plot each channel with its spindle band, and shade the detections."""
    span_s = _busiest(night, spindles, 15)
    figure, axes = panels(len(night.eeg), 1, 1.9, sharex=True, sharey=True)
    for ax, (channel, eeg) in zip(axes, night.eeg.items(), strict=True):
        draw_trace(ax, eeg, span_s, color=_GREY)
        draw_trace(ax, spindle_band(eeg, settings), span_s)
        shown = spindles[(spindles.channel == channel) & spindles.start_s.between(*span_s)]
        for spindle in shown.itertuples():
            ax.axvspan(spindle.start_s, spindle.end_s, color=_GREEN, alpha=0.25, lw=0)
        ax.set_ylabel(f"{channel} (µV)")
    axes[-1].set_xlabel("Time (s)")
    legend(figure, {"EEG": _GREY, "spindle band": _BLACK, "detection": _GREEN})
    return figure


def slow_waves(night: Night, waves: pd.DataFrame, settings: Extraction) -> Figure:
    """Plot the sizes of one channel's slow waves with both thresholds, and a stretch of it."""
    figure, (left, right) = panels(2, 2, 2.7, width_ratios=[1, 2])
    channel, eeg = next(iter(night.eeg.items()))
    waves = waves[waves.channel == channel]
    left.scatter(waves.depth_uv, waves.ptp_uv, s=3, c=np.where(waves.is_so, _GREEN, _GREY), lw=0)
    if len(waves):
        left.axvline(settings.so_threshold_factor * waves.depth_uv.mean(), color=_BLACK, ls=":")
        left.axhline(settings.so_threshold_factor * waves.ptp_uv.mean(), color=_BLACK, ls=":")
    left.set(xlabel="Trough depth (µV)", ylabel="Peak to peak (µV)")
    large, slow = waves[waves.is_so], slow_band(eeg, settings)
    span_s = _busiest(night, large, 15)
    draw_trace(right, eeg, span_s, color="0.8")
    draw_trace(right, slow, span_s, color=_GREY, linewidth=1.4)
    for wave in large[large.start_s.between(*span_s)].itertuples():
        draw_trace(right, slow, (wave.start_s, wave.end_s), color=_GREEN, linewidth=1.8)
    right.set(xlim=span_s, xlabel="Time (s)", ylabel=f"{channel} (µV)")
    legend(figure, {"smaller wave": _GREY, "slow oscillation": _GREEN})
    return figure


def context(night: Night, spindles: pd.DataFrame) -> Figure:
    """Plot the leading spindles through the night, with the starts of the cycles."""
    figure, (top, bottom) = panels(2, 1, 2.0, sharex=True, height_ratios=[2, 3])
    draw_hypnogram(top, night.hypnogram)
    top.set_xlabel("")
    for number, start_s in enumerate(cycle_starts(night.hypnogram), 1):
        top.axvline(start_s / 60, color=_GREY, ls=":")
        top.text(start_s / 60, 4.5, f" cycle {number}", fontsize=8)
    colours = {"none": _GREY, "up": _GREEN, "down": _ORANGE}
    leading = spindles[spindles.leading]
    for (phase, both), some in leading.groupby(["slow_oscillation", leading.hemisphere == "both"]):
        style: dict = {"marker": "^" if both else "o", "lw": 0}
        bottom.scatter(some.start_s / 60, some.frequency_hz, 16, colours[phase], **style)
    bottom.set(xlabel="Time (min)", ylabel="Frequency (Hz)")
    legend(figure, {f"slow oscillation: {phase}": colour for phase, colour in colours.items()})
    return figure


def post_spindle(night: Night, spindles: pd.DataFrame, settings: Extraction) -> Figure:
    """Plot the window after one spindle, and its spectrum with the four bands."""
    described = spindles.dropna(subset="post_delta")
    spindle = described.iloc[len(described) // 2]
    eeg, end_s = night.eeg[spindle.channel], spindle.end_s + settings.post_window_s
    figure, (left, right) = panels(2, 2, 2.4)
    draw_trace(left, eeg, (spindle.start_s - 0.5, end_s + 0.5))
    left.axvspan(spindle.start_s, spindle.end_s, color=_GREEN, alpha=0.25, lw=0)
    left.axvspan(spindle.end_s, end_s, color=_ORANGE, alpha=0.25, lw=0)
    left.set(xlabel="Time (s)", ylabel=f"{spindle.channel} (µV)")
    left.locator_params(axis="x", nbins=4)
    (after,) = windows(eeg, np.array([spindle.end_s]), settings.post_window_s)
    hz, density = welch(after, eeg.rate_hz, nperseg=len(after))
    shown = (hz >= POST_TOTAL_HZ[0]) & (hz <= POST_TOTAL_HZ[1])
    right.plot(hz[shown], np.log10(density[shown]))
    for name, band in POST_BANDS_HZ.items():
        right.axvline(band[1], color=_GREY, ls=":")
        text = f"{name.removeprefix('post_')}\n{spindle[name]:.0%}"
        place = right.get_xaxis_transform()
        right.text(sum(band) / 2, 1, text, transform=place, ha="center", va="bottom", fontsize=7)
    right.set(xlabel="Frequency (Hz)", ylabel="Power (log₁₀ µV²/Hz)")
    legend(figure, {"spindle": _GREEN, "window after it": _ORANGE})
    return figure
