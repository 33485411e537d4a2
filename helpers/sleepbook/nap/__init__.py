"""Nap EEG and grey matter (Fitzroy et al., 2021): the steps that the chapter calls."""

from sleepbook.exports import exported

_NAMES = {
    "amplitude": "envelopes filter_gains",
    "paper": "beside_published false_mediators findings planted_findings printed_tests "
    "proportion_intervals",
    "parameters": "Parameters",
    "pipeline": "Analysis extract headlines load_nap",
    "reaction": "expected_trials reaction_times trials_of",
    "simulate": "simulate_cohort",
    "sites": "neighbours",
    "statistics": "by_participant comparable region_amplitudes scalp_tests",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
