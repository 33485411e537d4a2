"""Figures of memory against spindles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sleepbook.plotting import group_colours, legend, panels, wrapped
from sleepbook.spindles.features import NUMERIC
from sleepbook.spindles.memory import SCORES


def memory_against_spindles(
    people: pd.DataFrame, profiles: pd.DataFrame, groups: Sequence[str]
) -> Figure:
    """Plot PC1 against each cluster's proportion, and sleep gain against overall power."""
    joined = profiles.merge(people[["participant_id", "pc1"]], on="participant_id")
    plots = []
    for cluster, rows in joined.groupby("cluster", sort=False):
        (label,) = wrapped([f"Proportion of {cluster}"], 34)
        plots.append((rows, "proportion", label, "pc1", "Memory (PC1 score)"))
    power = "abs_power_log_uv2"
    plots.append((people, power, NUMERIC[power], "sleep_gain", SCORES["sleep_gain"]))
    plots = [plot for plot in plots if plot[0][plot[3]].notna().any()] or plots[-1:]
    figure, axes = panels(len(plots), 3, 2.4)
    for ax, (rows, x, x_label, y, y_label) in zip(axes, plots, strict=True):
        for group, colour in group_colours(groups).items():
            known = rows[rows.group == group].dropna(subset=[x, y])
            ax.scatter(known[x], known[y], s=10, color=colour, alpha=0.6, lw=0)
            if known[x].nunique() > 2:
                ends = np.array([known[x].min(), known[x].max()])
                ax.plot(ends, np.polyval(np.polyfit(known[x], known[y], 1), ends), color=colour)
        ax.set(xlabel=x_label, ylabel=y_label)
    legend(figure, group_colours(groups))
    return figure
