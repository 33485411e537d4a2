"""How much the clusters owe to the categories, to the seed and to the sample."""

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from sleepbook.stats.kmeans import MixedKMeans


def explained_by_categories(table: pd.DataFrame, labels: np.ndarray) -> float:
    """Give the share of rows whose cluster is the commonest one among rows of their categories."""
    categories = [table[name] for name in table.select_dtypes(exclude="number")]
    counts = pd.crosstab(categories or np.zeros(len(table)), labels)
    return float(counts.max(axis=1).sum() / len(table))


def shuffle_sweep(model: MixedKMeans, table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Shuffle ever more rows' numeric or categorical features, and cluster again.

    Returns
    -------
    pandas.DataFrame
        For each kind ``shuffled`` and ``share`` of rows, the ``agreement`` (adjusted Rand index)
        with the fitted `model` and the new ``silhouette``.
    """
    rng = np.random.default_rng(seed)
    numeric = list(table.select_dtypes("number"))
    kinds = {"numeric": numeric, "categorical": [name for name in table if name not in numeric]}
    rows = []
    for kind, names in kinds.items():
        for share in (0, 0.25, 0.5, 0.75, 1):
            chosen = rng.permutation(len(table))[: round(share * len(table))]
            shuffled = table.copy()
            for name in names:
                column = table.columns.get_loc(name)
                shuffled.iloc[chosen, column] = table[name].to_numpy()[rng.permutation(chosen)]
            refit = clone(model).fit(shuffled)
            agreement = adjusted_rand_score(model.labels_, refit.labels_)
            rows.append((kind, share, agreement, refit.silhouettes(shuffled).mean()))
    return pd.DataFrame(rows, columns=["shuffled", "share", "agreement", "silhouette"])


def refit_agreement(
    model: MixedKMeans, table: pd.DataFrame, people: pd.Series, n_repeats: int = 10, seed: int = 0
) -> pd.DataFrame:
    """Refit with other seeds and on resamples, giving each refit's agreement with `model`.

    Whole people are resampled with replacement; in a cohort of one, spindles are.
    """
    rng = np.random.default_rng(seed)
    units = list(people.groupby(people.to_numpy()).indices.values())
    if len(units) == 1:
        units = list(units[0][:, None])
    rows = []
    for _ in range(n_repeats):
        reseeded = clone(model).set_params(random_state=int(rng.integers(2**32)))
        drawn = np.concatenate([units[i] for i in rng.integers(len(units), size=len(units))])
        resample = table.iloc[drawn]
        refits = {
            "one start": clone(reseeded).set_params(n_init=1).fit(table),
            "new seed": clone(reseeded).fit(table),
            "resample": clone(reseeded).fit(resample),
        }
        categories = table.select_dtypes(exclude="number")
        # A resample may lack a rare category, whose spindles it then cannot assign.
        seen = categories.isin({c: resample[c].unique() for c in categories}).all(axis=1).to_numpy()
        for change, refit in refits.items():
            agreement = adjusted_rand_score(model.labels_[seen], refit.predict(table[seen]))
            rows.append((change, agreement))
    return pd.DataFrame(rows, columns=["change", "agreement"])
