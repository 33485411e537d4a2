"""The tests of cluster profiles by group and sex."""

from collections.abc import Sequence

import pandas as pd

from sleepbook.spindles.profiles import CLUSTER_MEASURES
from sleepbook.stats.anova import mixed_anova
from sleepbook.stats.compare import pairwise_t_tests
from sleepbook.tables import stack


def comparable(nights: pd.DataFrame) -> pd.Series:
    """Mark the participants with as many channels as most have.

    With one channel no spindle is bilateral and fewer are seen, which beside people with two
    would pass for a difference between them.
    """
    return nights.n_channels == nights.n_channels.mode().max()


def profile_anovas(profiles: pd.DataFrame, between: Sequence[str]) -> pd.DataFrame:
    """Run the mixed ANOVA of cluster by the `between` factors for each cluster measure."""
    return stack(mixed_anova(profiles, name, "cluster", between) for name in CLUSTER_MEASURES)


def follow_ups(
    profiles: pd.DataFrame, groups: Sequence[str], between: Sequence[str]
) -> pd.DataFrame:
    """Compare pairs by Student's t, with Holm's correction within each measure and ``contrast``.

    The contrasts are ``cluster`` (paired), ``group`` and ``sex`` within each cluster, and
    ``group by sex``: the groups within each cluster and sex.
    """
    sexes = sorted(profiles.sex.dropna().unique()) if "sex" in between else []
    contrasts = {
        "group": ("group", groups, ["cluster"]),
        "sex": ("sex", sexes, ["cluster"]),
        "group by sex": ("group", groups if sexes else [], ["cluster", "sex"]),
        "cluster": ("cluster", list(profiles.cluster.unique()), []),
    }
    tests = stack(
        pairwise_t_tests(
            profiles, measure, factor, levels, by=by, test="student" if by else "paired"
        ).assign(measure=measure, contrast=contrast)
        for measure in CLUSTER_MEASURES
        for contrast, (factor, levels, by) in contrasts.items()
    )
    first = ["measure", "contrast", "cluster", "sex"]
    return tests.reindex(columns=list(dict.fromkeys([*first, *tests])))
