"""Heart-brain coupling in naps (Chen et al.): the steps that the chapter calls."""

from sleepbook.exports import exported

_NAMES = {
    "coupling": "change_scores",
    "heart": "find_bursts rr_series stable_bins",
    "paper": "MISALIGNED beside_published hf_by_construction",
    "parameters": "Parameters",
    "pipeline": "Analysis amplitudes extract headlines load_nap",
    "simulate": "simulate_cohort",
    "statistics": "fit_models matched_scores misalignment_predictors misalignment_tests "
    "misalignments model_tables power_correlations power_tests surrogate_tests",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
