"""The tests of cluster profiles by group and sex."""

from collections.abc import Sequence

import pandas as pd

from sleepbook.spindles.profiles import CLUSTER_MEASURES
from sleepbook.stats.anova import mixed_anova, usable_factors
from sleepbook.stats.compare import pairwise_t_tests
from sleepbook.tables import stack


def comparable(nights: pd.DataFrame) -> pd.Series:
    """Mark the participants with as many channels as most have.

    With one channel no spindle is bilateral and fewer are seen, which beside people with two
    would pass for a difference between them.
    """
    return nights.n_channels == nights.n_channels.mode().max()


def profile_anovas(profiles: pd.DataFrame, between: Sequence[str]) -> pd.DataFrame:
    """Run the mixed ANOVA of cluster for each measure, with the `between` factors that it allows.

    Someone with no N3 has no value in an N3 cluster, which can empty a cell of the design.
    """
    anovas = []
    for name in CLUSTER_MEASURES:
        lacking = profiles.participant_id[profiles[name].isna()]
        complete = profiles[~profiles.participant_id.isin(lacking)]
        factors = usable_factors(complete.drop_duplicates("participant_id"), between)
        anovas.append(mixed_anova(complete, name, "cluster", factors))
    return stack(anovas)


def anova_coverage(profiles: pd.DataFrame, anova: pd.DataFrame) -> pd.DataFrame:
    """List each measure's tested ``factors``, and per group the people who lack a value."""
    lacking = profiles[list(CLUSTER_MEASURES)].isna()
    lacking = lacking.groupby([profiles.group, profiles.participant_id], sort=False).any()
    counts = lacking.groupby("group", sort=False).sum().T.add_prefix("incomplete: ")
    terms = anova.groupby("measure").term.agg(lambda names: max(names, key=len).replace(":", " × "))
    counts.insert(0, "factors", terms.reindex(counts.index).fillna("not tested"))
    return counts.rename_axis("measure").reset_index()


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
