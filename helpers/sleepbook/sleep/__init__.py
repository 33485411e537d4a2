"""Hypnograms, sleep architecture and signals: the steps that the studies share."""

from sleepbook.exports import exported

_NAMES = {
    "hypnogram": "Hypnogram",
    "signal": "Signal analytic butterworth",
    "summary": "architecture cycle_starts stage_minutes",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
