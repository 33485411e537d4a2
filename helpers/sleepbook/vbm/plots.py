"""Pictures by which to judge each scan's mask, segmentation and registration."""

from collections.abc import Mapping

import nibabel as nib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sleepbook.io.images import from_table
from sleepbook.plotting import COLOURS, panels

__all__ = ["scan", "template"]
_HALF_MM = 105


def _draw(
    ax: Axes, image: nib.Nifti1Image, outline: nib.Nifti1Image, axis: int, line: bool
) -> None:
    """Show a slice near the middle of `outline`, with or without that outline."""
    volume, inside, mm = image.get_fdata(), outline.get_fdata(), image.affine[0, 0]
    middle = np.argwhere(inside > 0.5).mean(axis=0)
    at = round(middle[axis] + (8, 0, 10)[axis] / mm)
    top = np.quantile(volume[inside > 0.5], 0.99)
    ax.imshow(volume.take(at, axis).T, cmap="gray", vmin=0, vmax=top, origin="lower")
    if line:
        ax.contour(inside.take(at, axis).T, [0.5], colors=COLOURS[2], linewidths=0.4)
    x, y = (np.array([-1, 1]) * _HALF_MM / mm + centre for centre in np.delete(middle, axis))
    ax.set(xlim=x, ylim=y, xticks=[], yticks=[], facecolor="black")


def scan(tables: Mapping[str, pd.DataFrame], template: pd.DataFrame) -> Figure:
    """Plot the mask on the scan, the grey matter, and that warped under the template's outline."""
    t1, mask, grey = (from_table(tables[name]) for name in ("t1", "mask", "grey"))
    views = [("Mask", t1, mask, True), ("Grey matter", grey, mask, False)]
    if len(tables["warped"]):
        views.append(("Registered", from_table(tables["warped"]), from_table(template), True))
    figure, axes = panels(2 * len(views), 6, 1.5)
    for i, ax in enumerate(axes):
        title, image, outline, line = views[i // 2]
        _draw(ax, image, outline, (0, 2)[i % 2], line)
        ax.set_title(title)
    return figure


def template(table: pd.DataFrame) -> Figure:
    """Plot the study's template from three sides."""
    figure, axes = panels(3, 3, 2.6)
    for axis, ax in enumerate(axes):
        _draw(ax, from_table(table), from_table(table), axis, line=False)
    return figure
