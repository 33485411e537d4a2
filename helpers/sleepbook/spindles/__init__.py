"""Spindle clusters in ageing (Raud et al., 2025): the steps that the chapter calls."""

from sleepbook.exports import exported

_NAMES = {
    "context": "add_hemisphere add_slow_oscillation add_timing",
    "features": "NUMERIC",
    "memory": "SCORES memory_components memory_regressions memory_scores sleep_against_wake",
    "model": "ClusterModel clustering_table feasible_ks make_kmeans",
    "paper": "beside_published explained_by_categories recovery refit_agreement shuffle_sweep",
    "parameters": "Parameters",
    "pipeline": "Analysis add_post_spindle detect_slow_waves detect_spindles extract headlines "
    "load_night",
    "profiles": "CLUSTER_MEASURES PERSON_MEASURES category_shares cluster_profiles coupling_phases "
    "person_summary typical_waveforms",
    "prune": "drop_correlated log_skewed prune_spindles",
    "simulate": "simulate_cohort",
    "statistics": "anova_coverage comparable follow_ups phase_tests profile_anovas",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
