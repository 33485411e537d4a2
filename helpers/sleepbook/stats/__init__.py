"""Statistics and clustering that know nothing of sleep."""

from sleepbook.stats.anova import mixed_anova, usable_factors
from sleepbook.stats.compare import compare_groups, pairwise_ks_tests, pairwise_t_tests
from sleepbook.stats.counts import chi_squared
from sleepbook.stats.kmeans import MixedKMeans, scan_k
from sleepbook.stats.mixed_model import MixedModel
from sleepbook.stats.regression import detectable_d

__all__ = [
    "MixedKMeans",
    "MixedModel",
    "chi_squared",
    "compare_groups",
    "detectable_d",
    "mixed_anova",
    "pairwise_ks_tests",
    "pairwise_t_tests",
    "scan_k",
    "usable_factors",
]
