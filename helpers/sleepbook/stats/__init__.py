"""Statistics and clustering that know nothing of sleep."""

from sleepbook.exports import exported

_NAMES = {
    "anova": "mixed_anova usable_factors",
    "clusters": "cluster_test",
    "compare": "chi_squared compare_groups demographics pairwise_ks_tests",
    "kmeans": "MixedKMeans scan_k",
    "linear": "Model detectable_d",
    "mixed_model": "MixedModel",
    "third_variable": "mediation moderation",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
