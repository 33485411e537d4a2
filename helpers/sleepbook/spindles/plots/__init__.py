"""The spindle chapter's figures."""

from sleepbook.exports import exported
from sleepbook.spindles.plots.clusters import (
    categories,
    densities,
    densities_by_group,
    fragility,
    phases,
    selection,
    waveforms,
)
from sleepbook.spindles.plots.memory import memory_against_spindles
from sleepbook.spindles.plots.steps import context, detections, night, post_spindle, slow_waves

__all__ = exported(globals())
