"""Naming clusters from what they contain, and the paper's four types as a rule."""

from collections import Counter

import numpy as np
import pandas as pd

from sleepbook.spindles.features import NUMERIC

# A cluster is named for a value that at least this share of its spindles have.
PURITY = 0.9
TYPES = ("N3", "N2 SO+", "N2 SO- uni", "N2 SO- bi")


def paper_type(spindles: pd.DataFrame) -> pd.Series:
    """Label spindles by the rule that describes the paper's clusters, without any clustering."""
    on_so, unilateral = spindles.slow_oscillation != "none", spindles.hemisphere != "both"
    rules = [spindles.stage == "N3", on_so, unilateral]
    return pd.Series(np.select(rules, TYPES[:3], TYPES[3]), index=spindles.index, dtype=str)


def dominant(values: pd.Series) -> str:
    """Give the value that nine in ten of `values` have, or ``""`` if there is no such value."""
    shares = values.value_counts(normalize=True)
    return str(shares.index[0]) if len(shares) and shares.iloc[0] >= PURITY else ""


def name_clusters(spindles: pd.DataFrame, scaled: pd.DataFrame, labels: np.ndarray) -> list[str]:
    """Name each cluster, in the order of its label.

    A name lists the stage, slow oscillation and laterality that nine in ten members share, such
    as ``N2 SO- bi``. Clusters that still share a name get finer categories, and then the
    numeric features on which they differ most from their namesakes.
    """
    has_so = spindles.slow_oscillation != "none"
    coarse = [spindles.stage, has_so.map({True: "SO+", False: "SO-"})]
    if (bilateral := spindles.hemisphere == "both").any():
        coarse.append(bilateral.map({True: "bi", False: "uni"}))
    fine = [spindles.slow_oscillation.replace("none", "")]
    if spindles.hemisphere.nunique() > 1:
        fine.append(spindles.hemisphere.replace("both", ""))
    if "cycle" in scaled:
        fine.append("cycle " + scaled.cycle)

    def words(columns: list[pd.Series], cluster: int) -> list[str]:
        return [word for column in columns if (word := dominant(column[labels == cluster]))]

    names = {c: " ".join(words(coarse, c)) or "mixed" for c in range(labels.max() + 1)}
    for cluster in _namesakes(names):
        names[cluster] = " ".join([names[cluster], *words(fine, cluster)])
    means = scaled[[name for name in scaled if name in NUMERIC]].groupby(labels).mean()
    while (clusters := _namesakes(names)) and means.shape[1]:
        rivals = means.loc[[c for c in clusters if names[c] == names[clusters[0]]]]
        feature = (spread := rivals.max() - rivals.min()).idxmax()
        if not spread[feature] > 0:
            break
        label = NUMERIC[feature].split(" (")[0].lower()
        for cluster, value in rivals[feature].items():
            names[cluster] += f", {'high' if value > rivals[feature].mean() else 'low'} {label}"
    for cluster in _namesakes(names):  # identical rows share a cluster, so this is unique
        mix = scaled[labels == cluster].value_counts().index[0]
        names[cluster] += f", mostly {' '.join(map(str, mix))}"
    return list(names.values())


def _namesakes(names: dict[int, str]) -> list[int]:
    counts = Counter(names.values())
    return [cluster for cluster, name in names.items() if counts[name] > 1]


def display_order(names: list[str]) -> list[str]:
    """Sort cluster names as the paper lists its own: N3, then with and without an oscillation."""
    rank = {"N3": 0, "N2": 1, "SO+": 0, "SO-": 1, "uni": 0, "bi": 1}
    return sorted(names, key=lambda name: ([rank.get(w.strip(","), 2) for w in name.split()], name))
