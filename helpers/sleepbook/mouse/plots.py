"""The mouse chapter's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from sleepbook import plotting
from sleepbook.mouse.pipeline import Animal
from sleepbook.mouse.schedule import DURATIONS
from sleepbook.mouse.shapes import BASELINE_LIGHT
from sleepbook.plotting import draw_curves, draw_levels, group_colours, legend, panels
from sleepbook.sleep.hypnogram import RODENT_STAGES
from sleepbook.sleep.signal import Signal

__all__ = [
    *("animal", "by_amplitude", "by_gain", "by_quintile", "episodes", "light_dark", "mean_waves"),
    *("polarity", "process_s", "regressions", "spectra", "time_course", "waves"),
]
_BLACK, _GREEN, _ORANGE, _PINK, _SKY, _GREY = plotting.COLOURS
_SWA = "SWA (µV²/Hz)"
_HOURS = "Time since the baseline's lights-on (h)"
_AROUND_PEAK = {"wave_uv": "EEG (µV)", "sigma_pct": "Sigma (% of mean)"}


def _shade(ax: Axes, intervals: pd.DataFrame) -> None:
    """Shade the dark, and hatch the deprivation."""
    table = intervals.drop_duplicates("hour").sort_values("hour")
    last_h = table.hour.diff().iloc[-1] if len(table) > 1 else 2
    ends = [*table.hour[1:], table.hour.iloc[-1] + last_h]
    for row, end in zip(table.itertuples(), ends, strict=True):
        if row.light == "dark":
            ax.axvspan(row.hour, end, color="0.92", lw=0, zorder=0)
        if row.day == "deprivation":
            ax.axvspan(row.hour, end, fill=False, hatch="///", ec="0.75", lw=0, zorder=0)
    ax.set_xlim(table.hour.iloc[0], ends[-1])
    if ends[-1] - table.hour.iloc[0] >= 24:
        ax.xaxis.set_major_locator(MultipleLocator(6))


def _mark(
    ax: Axes, tests: pd.DataFrame | None, measure: str, design: str, places: Mapping[str, float]
) -> None:
    """Put a star above each cell of `places` in which the follow-up `tests` part the groups."""
    if tests is not None and len(tests):
        own = tests.query("measure == @measure and design == @design and factor == 'group'")
        xs = own.cell.map(places).dropna()
        above: dict = {"transform": ax.get_xaxis_transform(), "clip_on": False, "in_layout": False}
        ax.plot(xs, [0.98] * len(xs), "k*", ms=4, **above)


def animal(animal: Animal) -> Figure:
    """Plot the first two hours' states, and 8 s of EEG from each state's longest clean run."""
    bouts = animal.usable.bouts(RODENT_STAGES).assign(length=lambda t: t.end_s - t.start_s)
    longest = bouts.loc[bouts.groupby("stage").length.idxmax()] if animal.eeg else bouts[:0]
    figure, (top, *axes) = panels(1 + len(longest), 1, 1.4)
    first_s = bouts.start_s.min()
    plotting.draw_hypnogram(top, animal.hypnogram)
    top.set_xlim(first_s / 60, min(first_s + 7200, animal.hypnogram.duration_s) / 60)
    for ax, bout in zip(axes, longest.itertuples(), strict=True):
        middle_s = round(bout.start_s + bout.length / 2)
        if animal.eeg:
            span_s = max(middle_s - 4, bout.start_s), min(middle_s + 4, bout.end_s)
            plotting.draw_trace(ax, animal.eeg, span_s)
        ax.set(ylabel=f"{bout.stage} (µV)", xlabel="Time (s)" if ax is axes[-1] else "")
        ax.sharey(axes[0])
    return figure


def waves(eeg: Signal, slow: Signal, waves: pd.DataFrame) -> Figure:
    """Plot 5 s around a large wave with several peaks, with the two segments of each wave."""
    largest = waves.assign(several=waves.n_peaks > 1).sort_values(["several", "amplitude_uv"])
    centre_s = round(largest.peak_s.iloc[-1])
    figure, (ax,) = panels(1, 1, 2.8)
    plotting.draw_trace(ax, eeg, (centre_s - 2.5, centre_s + 2.5), color="0.75")
    plotting.draw_trace(ax, slow, (centre_s - 2.5, centre_s + 2.5), linewidth=1.2)
    for wave in waves[(waves.peak_s - centre_s).abs() < 2.2].itertuples():
        low = -wave.amplitude_uv
        ax.plot([wave.start_s, wave.peak_s], [low + wave.size1_uv, low], color=_GREEN)
        ax.plot([wave.peak_s, wave.end_s], [low, low + wave.size2_uv], color=_ORANGE)
        ax.scatter(wave.peak_s, low, color=_PINK if wave.n_peaks > 1 else _BLACK, s=18, zorder=3)
    ax.axhline(0, color=_GREY, lw=0.5)
    ax.set(xlabel="Time (s)", ylabel="EEG (µV)")
    return legend(figure, {"segment 1": _GREEN, "segment 2": _ORANGE, "multipeak": _PINK})


def polarity(averages: pd.DataFrame) -> Figure:
    """Plot one animal's mean wave and sigma for both polarities."""
    figure, axes = panels(2, 2, 2.4)
    colours = {"negative": _GREEN, "positive": _ORANGE}
    for ax, (column, label) in zip(axes, _AROUND_PEAK.items(), strict=True):
        for name, rows in averages.groupby("polarity"):
            ax.plot(rows.lag_s, rows[column], color=colours[name])
        ax.set(xlabel="Time from the peak (s)", ylabel=label)
    return legend(figure, colours)


def time_course(
    course: pd.DataFrame,
    swa: pd.DataFrame,
    groups: Sequence[str],
    tests: pd.DataFrame | None = None,
) -> Figure:
    """Plot each state and SWA over the whole recording, with a star for each of `tests`."""
    parts = [(course[course.state == s], "pct", f"{s} (%)") for s in RODENT_STAGES]
    labels = {"swa": _SWA, "swa_pct": "SWA (% of baseline)"}
    parts += [(swa, name, labels[name]) for name in labels if name in swa and swa[name].count()]
    figure, axes = panels(len(parts), 1, 1.5, sharex=True)
    half = course.hour.drop_duplicates().sort_values().diff().fillna(0).max() / 2 or 1
    for ax, (rows, value, label) in zip(axes, parts, strict=True):
        draw_curves(ax, rows.assign(hour=rows.hour + half), "hour", value, groups, marker=".")
        _shade(ax, course)
        measure = f"{rows.state.iloc[0].lower()}_pct" if value == "pct" else value
        for day, design in (("baseline", "time"), ("recovery", "day × time")):
            own, lead = course[course.day == day], "" if day == "baseline" else "day recovery, "
            places = dict(zip(f"{lead}time " + own.zt_h.astype(str), own.hour + half, strict=True))
            _mark(ax, tests, measure, design, places)
        ax.set_ylabel(label)
    axes[-1].set_xlabel(_HOURS)
    return legend(figure, group_colours(groups))


def light_dark(
    periods: pd.DataFrame, groups: Sequence[str], tests: pd.DataFrame | None = None
) -> Figure:
    """Plot each state's share of each day's light and dark."""
    periods = periods[periods.day != "deprivation"].assign(period=lambda t: t.day + "\n" + t.light)
    figure, axes = panels(3, 3, 2.4)
    for ax, state in zip(axes, RODENT_STAGES, strict=True):
        rows = periods[periods.state == state]
        draw_levels(ax, rows, "period", "pct", periods.period.unique(), groups)
        cells = [period.replace("baseline\n", "light ") for period in periods.period.unique()]
        _mark(ax, tests, f"{state.lower()}_pct", "light", {cell: x for x, cell in enumerate(cells)})
        ax.set_ylabel(f"{state} (%)")
        ax.tick_params("x", labelsize=7)
    return legend(figure, group_colours(groups))


def episodes(
    episodes: pd.DataFrame, groups: Sequence[str], tests: pd.DataFrame | None = None
) -> Figure:
    """Plot the baseline's episodes by duration, per state, in light and dark."""
    baseline = episodes[episodes.day == "baseline"]
    lights = baseline.light.unique()
    figure, axes = panels(3 * len(lights), len(lights), 1.7, sharex=True, sharey="row")
    for i, ax in enumerate(axes):
        state, light = RODENT_STAGES[i // len(lights)], lights[i % len(lights)]
        rows = baseline[(baseline.state == state) & (baseline.light == light)]
        draw_levels(ax, rows, "duration_s", "per_h", DURATIONS, groups)
        places = {f"light {light}, duration_s {name}": x for x, name in enumerate(DURATIONS)}
        _mark(ax, tests, f"{state.lower()}_episodes", "light × duration_s", places)
        ax.set(title=f"{state}, {light}", ylabel="" if i % len(lights) else "Episodes (per h)")
        ax.tick_params("x", labelsize=7, rotation=45)
    figure.supxlabel("Duration (s)")
    return legend(figure, group_colours(groups))


def spectra(spectra: pd.DataFrame, groups: Sequence[str]) -> Figure:
    """Plot the baseline's spectra by state."""
    figure, axes = panels(spectra.state.nunique(), 3, 2.6, sharey=True)
    for ax, (state, rows) in zip(axes, spectra.groupby("state", sort=False), strict=True):
        draw_curves(ax, rows, "hz", "uv2_per_hz", groups)
        ax.set(title=state, xlabel="Frequency (Hz)", yscale="log")
    axes[0].yaxis.set_major_formatter("{x:,g}")
    axes[0].set_ylabel("Power (µV²/Hz)")
    return legend(figure, group_colours(groups))


def process_s(half_hours: pd.DataFrame, intervals: pd.DataFrame) -> Figure:
    """Plot one animal's half-hourly SWA with the fitted model."""
    figure, (ax,) = panels(1, 1, 2.4)
    ax.scatter(half_hours.hour + 0.25, half_hours.swa, s=half_hours.nrem_min, color=_BLACK, lw=0)
    ax.plot(half_hours.hour + 0.25, half_hours.process_s, color=_GREEN, marker="_")
    _shade(ax, intervals)
    ax.set(xlabel=_HOURS, ylabel=_SWA)
    return figure


def mean_waves(averages: pd.DataFrame, groups: Sequence[str]) -> Figure:
    """Plot each animal's mean wave, turned downwards, and its sigma."""
    chosen = averages[averages.chosen]
    chosen = chosen.assign(wave_uv=chosen.wave_uv * np.where(chosen.polarity == "positive", -1, 1))
    figure, axes = panels(2, 2, 2.6)
    for ax, (column, label) in zip(axes, _AROUND_PEAK.items(), strict=True):
        draw_curves(ax, chosen, "lag_s", column, groups)
        ax.set(xlabel="Time from the peak (s)", ylabel=label)
    return legend(figure, group_colours(groups))


def by_quintile(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    groups: Sequence[str],
    tests: pd.DataFrame | None = None,
) -> Figure:
    """Plot each measure by quintile, with a column per time point."""
    table = table[table.time_point != ""].sort_values("hour")
    points = table.time_point.unique()
    figure, axes = panels(len(labels) * len(points), len(points), 1.7, sharex=True, sharey="row")
    for i, ax in enumerate(axes):
        (name, label), point = list(labels.items())[i // len(points)], points[i % len(points)]
        draw_levels(ax, table[table.time_point == point], "quintile", name, range(1, 6), groups)
        places = {f"time_point {point}, quintile {x + 1}": x for x in range(5)}
        _mark(ax, tests, name, "time_point × quintile", places)
        ax.set_title(point if i < len(points) else "")
        ax.set_ylabel("" if i % len(points) else label.replace(" (", "\n("))
    figure.supxlabel("Amplitude quintile")
    return legend(figure, group_colours(groups))


def regressions(table: pd.DataFrame, animals: pd.DataFrame, groups: Sequence[str]) -> Figure:
    """Plot the top quintile's multipeak share against SWA, with each animal's line."""
    top = table.query(f"{BASELINE_LIGHT} and quintile == 5")
    figure, (ax,) = panels(1, 1, 3.0)
    for one in animals.dropna(subset="r").itertuples():
        own = top[top.participant_id == one.participant_id]
        colour = group_colours(groups)[one.group]
        ax.scatter(own.swa, own.multipeak_pct, s=8, color=colour, lw=0)
        line = one.regression_intercept + one.regression_slope * own.swa
        ax.plot(own.swa, line, color=colour, alpha=0.5, lw=0.7)
    ax.set(xlabel=_SWA, ylabel="Multipeak waves (%)")
    return legend(figure, group_colours(groups))


def by_amplitude(bins: pd.DataFrame, groups: Sequence[str]) -> Figure:
    """Plot both slopes against amplitude."""
    figure, axes = panels(2, 2, 2.6, sharey=True)
    for number, ax in enumerate(axes, 1):
        draw_curves(ax, bins[bins.n_waves >= 10], "amplitude_uv", f"slope{number}_uv_s", groups)
        ax.set(xlabel="Amplitude (µV)", ylabel=f"Slope {number} (µV/s)")
    return legend(figure, group_colours(groups))


def by_gain(sweep: pd.DataFrame) -> Figure:
    """Plot the apparent change in slope that a gain alone gives."""
    figure, (ax,) = panels(1, 1, 2.4)
    ax.plot(sweep.gain, sweep.raw_pct, marker="o", label="all waves")
    ax.plot(sweep.gain, sweep.matched_pct, marker="o", label="matched in amplitude")
    ax.set(xlabel="Gain (factor)", ylabel="Change in slope 1 (%)")
    ax.legend()
    return figure
