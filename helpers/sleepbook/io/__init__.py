"""Cohort tables, recordings and hypnograms, read into clean objects."""

from sleepbook.exports import exported

_NAMES = {
    "channels": "read_derivation",
    "cohort": "Cohort",
    "data_folder": "read_cohort",
    "formats": "open_recording",
    "hypnograms": "read_hypnogram",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
