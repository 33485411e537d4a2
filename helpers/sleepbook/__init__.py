"""The book's methods as plain functions, on arrays or on an MNE Raw.

The subpackages hold what the chapters call, and each one's ``__all__`` lists its public names.
"""

from sleepbook.exports import exported

_NAMES = {
    "io.arrays": "find_artefacts",
    "spindles.detect": "find_spindles find_slow_oscillations",
    "mouse.waves": "find_slow_waves",
    "nap.amplitude": "band_amplitude",
    "ace.beats": "find_beats",
    "ace.heart": "find_heart_bursts",
    "ace.coupling": "burst_coupling",
    "mouse.process_s": "fit_process_s",
    "stats.ageing": "age_effects",
    "io.hypnograms": "read_hypnogram",
    "sleep.hypnogram": "Hypnogram",
    "errors": "InputError",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
