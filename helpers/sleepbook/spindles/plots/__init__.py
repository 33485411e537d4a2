"""The spindle chapter's figures."""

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

__all__ = [
    "categories",
    "context",
    "densities",
    "densities_by_group",
    "detections",
    "fragility",
    "memory_against_spindles",
    "night",
    "phases",
    "post_spindle",
    "selection",
    "slow_waves",
    "waveforms",
]
