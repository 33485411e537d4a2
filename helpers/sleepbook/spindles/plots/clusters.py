"""Figures of the clustering and of what each cluster contains."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from sleepbook import plotting
from sleepbook.plotting import COLOURS, colours_for, group_colours, legend, panels, wrapped
from sleepbook.spindles.features import FEATURES, NUMERIC
from sleepbook.spindles.model import ClusterModel


def selection(by_k: pd.DataFrame, model: ClusterModel, table: pd.DataFrame) -> Figure:
    """Plot fit against k, the chosen model's silhouettes, and the features' significances."""
    figure, (first, second, third, fourth) = panels(4, 2, 2.6)
    labels = {"silhouette": "Mean silhouette", "mean_distance": "Mean cost (weighted distance²)"}
    for ax, (column, label) in zip((first, second), labels.items(), strict=True):
        ax.plot(by_k.k, by_k[column], marker="o")
        ax.axvline(len(model.names), color=COLOURS[1], ls=":")
        ax.set(xlabel="Number of clusters, k", ylabel=label, xticks=by_k.k)
    silhouettes, top, middles = model.kmeans.silhouettes(table), 0, []
    for name, colour in colours_for(model.order).items():
        own = -np.sort(-silhouettes[model.kmeans.labels_ == model.names.index(name)])
        third.fill_betweenx(top + np.arange(len(own)), own, color=colour, lw=0)
        middles.append(top + len(own) / 2)
        top += len(own)
    third.set_yticks(middles, wrapped(model.order, 24))
    third.set(xlabel="Silhouette of each spindle", ylim=(top, 0))
    significance = model.kmeans.significance_.sort_values()
    fourth.barh([FEATURES[n].split(" (")[0] for n in significance.index], significance, color="0.5")
    fourth.set_xlabel("Significance (0 to 1)")
    fourth.tick_params(axis="y", labelsize=min(9, 110 / len(significance)))
    return figure


def waveforms(means: pd.DataFrame, order: Sequence[str], groups: Sequence[str]) -> Figure:
    """Plot each cluster's mean waveform by group."""
    figure, axes = panels(len(order), 2, 1.9, sharey=True)
    for ax, cluster in zip(axes, order, strict=True):
        for group, colour in group_colours(groups).items():
            mean = means[(means.cluster == cluster) & (means.group == group)]
            ax.plot(mean.time_s, mean.uv, color=colour)
        ax.set_title(cluster)
    figure.supxlabel("Time from the deepest trough (s)")
    figure.supylabel("Spindle band (µV)")
    legend(figure, group_colours(groups))
    return figure


def categories(shares: pd.DataFrame, order: Sequence[str]) -> Figure:
    """Plot the share of each category in each cluster."""
    figure, axes = panels(shares.feature.nunique(), 3, 1.2 + 0.35 * len(order), sharey=True)
    for ax, (feature, rows) in zip(axes, shares.groupby("feature"), strict=True):
        wide = 100 * rows.pivot(index="cluster", columns="value", values="share").loc[list(order)]
        left = np.zeros(len(order))
        for value, colour in zip(wide, ("0.7", COLOURS[4], "0.25", COLOURS[3]), strict=False):
            ax.barh(wrapped(order, 24), wide[value].fillna(0), left=left, color=colour, label=value)
            left += wide[value].fillna(0).to_numpy()
        ax.set(xlabel=f"{FEATURES[feature]} (%)", xlim=(0, 100), ylim=(len(order) - 0.5, -0.5))
        tight: dict = {"handlelength": 0.8, "columnspacing": 0.8, "handletextpad": 0.4}
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, **tight)
    return figure


def _draw_density(ax: Axes, values: pd.Series, everyone: pd.Series, colour: str) -> None:
    low, high = everyone.quantile([0, 0.995])
    if len(values) > 1 and high > low:
        counts, edges = np.histogram(values, 120, (low, high))
        # A smoothed histogram: a kernel estimate's shape, at any number of spindles.
        width = max(1.06 * values.std() * len(values) ** -0.2 / (edges[1] - edges[0]), 1)
        density = gaussian_filter1d(counts / len(values) / (edges[1] - edges[0]), width)
        ax.plot((edges[:-1] + edges[1:]) / 2, density, color=colour)
    ax.set_ylim(bottom=0, auto=True)
    ax.set_yticks([])


def densities(spindles: pd.DataFrame, features: Sequence[str], order: Sequence[str]) -> Figure:
    """Plot the distribution of each numeric feature in each cluster."""
    names = [name for name in features if name in NUMERIC] or ["frequency_hz"]
    figure, axes = panels(len(names), 4, 1.9)
    for ax, name in zip(axes, names, strict=True):
        for cluster, colour in colours_for(order).items():
            values = spindles[name][spindles.cluster == cluster]
            _draw_density(ax, values, spindles[name][spindles.kept], colour)
        ax.set_xlabel(NUMERIC[name])
    figure.supylabel("Probability density")
    legend(figure, colours_for(order))
    return figure


def densities_by_group(
    spindles: pd.DataFrame, order: Sequence[str], groups: Sequence[str]
) -> Figure:
    """Plot the distributions of frequency, power and duration by cluster and group."""
    names = ["frequency_hz", "abs_power_log_uv2", "duration_s"]
    figure, axes = panels(3 * len(order), 3, 1.2, sharex="col")
    for i, ax in enumerate(axes):
        cluster, name = order[i // 3], names[i % 3]
        for group, colour in group_colours(groups).items():
            values = spindles[name][(spindles.cluster == cluster) & (spindles.group == group)]
            _draw_density(ax, values, spindles[name][spindles.kept], colour)
        ax.set(title=wrapped([cluster], 34)[0], xlabel=NUMERIC[name] if i >= len(axes) - 3 else "")
    figure.supylabel("Probability density")
    legend(figure, group_colours(groups))
    return figure


def phases(coupling: pd.DataFrame, order: Sequence[str], groups: Sequence[str]) -> Figure:
    """Plot each person's mean slow-oscillation phase and its consistency, per cluster."""
    clusters = [cluster for cluster in order if cluster in set(coupling.cluster)]
    figure, axes = panels(len(clusters), 3, 3.3, subplot_kw={"projection": "polar"})
    for ax, cluster in zip(axes, clusters, strict=True):
        for group, colour in group_colours(groups).items():
            rows = coupling[(coupling.cluster == cluster) & (coupling.group == group)]
            angle, consistency = np.radians(rows.phase_deg), rows.ppc.clip(lower=0)
            ax.scatter(angle, consistency, s=14, color=colour, alpha=0.7)
        names = ["peak\n0°", "falling, 90°", "trough\n±180°", "rising, −90°"]
        ax.set_xticks(np.radians([0, 90, 180, 270]), names)
        ax.tick_params(axis="x", pad=9)
        ax.set(title=wrapped([cluster], 30)[0], ylim=(0, 1.02), yticks=[0.5, 1])
    legend(figure, group_colours(groups))
    return figure


def fragility(sweep: pd.DataFrame, refits: pd.DataFrame) -> Figure:
    """Plot agreement with the chapter's clusters after shuffling, reseeding and resampling."""
    figure, (left, right) = panels(2, 2, 2.9, sharey=True)
    for kind, rows in sweep.groupby("shuffled", sort=False):
        left.plot(100 * rows.share, rows.agreement, marker="o", label=f"{kind} features")
    left.set(xlabel="Spindles shuffled (%)", ylabel="Agreement (adjusted Rand index)")
    left.set_ylim(-0.1, 1.1)
    left.legend()
    changes = list(refits.change.unique())
    for x, change in enumerate(changes):
        plotting.draw_points(right, x, refits.agreement[refits.change == change], COLOURS[3])
    right.set_xticks(range(len(changes)), changes)
    return figure
