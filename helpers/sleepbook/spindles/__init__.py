"""Spindle clusters in ageing (Raud et al., 2025): the steps that the chapter calls."""

from sleepbook.exports import exported
from sleepbook.spindles import plots
from sleepbook.spindles.context import add_hemisphere, add_slow_oscillation, add_timing
from sleepbook.spindles.features import NUMERIC
from sleepbook.spindles.memory import (
    SCORES,
    memory_components,
    memory_regressions,
    memory_scores,
    sleep_against_wake,
)
from sleepbook.spindles.model import ClusterModel, clustering_table, feasible_ks, make_kmeans
from sleepbook.spindles.paper import (
    beside_published,
    explained_by_categories,
    recovery,
    refit_agreement,
    shuffle_sweep,
)
from sleepbook.spindles.parameters import Parameters
from sleepbook.spindles.pipeline import (
    Analysis,
    add_post_spindle,
    detect_slow_waves,
    detect_spindles,
    extract,
    headlines,
    load_night,
)
from sleepbook.spindles.profiles import (
    CLUSTER_MEASURES,
    PERSON_MEASURES,
    category_shares,
    cluster_profiles,
    coupling_phases,
    person_summary,
    typical_waveforms,
)
from sleepbook.spindles.prune import drop_correlated, log_skewed, prune_spindles
from sleepbook.spindles.simulate import simulate_cohort
from sleepbook.spindles.statistics import (
    anova_coverage,
    comparable,
    follow_ups,
    phase_tests,
    profile_anovas,
)

__all__ = exported(globals())
