"""K-means for mixed numeric and categorical data (Ahmad and Dey), as a scikit-learn estimator."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from sleepbook.errors import InputError
from sleepbook.stats.mixed_distance import MixedDistance, cluster_means, learn_distance


class MixedKMeans(ClusterMixin, BaseEstimator):
    """Cluster the rows of a table. Numeric columns should share a scale, such as 0 to 1.

    Parameters
    ----------
    n_clusters
        The number of clusters, k.
    n_bins
        Bins per numeric feature, used only to learn distances and weights.
    n_init
        Random starts; the one with the lowest total cost is kept.
    max_iter
        Iterations per start. A centre's shares do not minimise the categorical cost, so unlike
        plain k-means a start need not settle.
    random_state
        The seed.

    Attributes
    ----------
    labels_
        Each row's cluster; 0 is the largest.
    inertia_
        The total cost.
    n_iter_
        The iterations of the best start; `max_iter` if it did not settle.
    significance_
        Each feature's mean distance between its values or bins.
    """

    def __init__(
        self,
        n_clusters: int = 4,
        *,
        n_bins: int = 4,
        n_init: int = 10,
        max_iter: int = 300,
        random_state: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_bins = n_bins
        self.n_init = n_init
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Learn the distance and the centres. Columns that are not numeric are categorical."""
        for name, least in {"n_clusters": 1, "n_bins": 2, "n_init": 1, "max_iter": 1}.items():
            if getattr(self, name) < least:
                raise InputError(f"{name} must be at least {least}; got {getattr(self, name)}.")
        self.distance_ = learn_distance(X, self.n_bins)
        rows = self.distance_.encode(X)
        rng = np.random.default_rng(self.random_state)
        starts = (self._iterate(rows, self._seed_centres(rows, rng)) for _ in range(self.n_init))
        self.inertia_, centres, labels, self.n_iter_ = min(starts, key=lambda start: start[0])
        by_size = np.argsort(-np.bincount(labels, minlength=self.n_clusters), kind="stable")
        self.centres_ = centres[by_size]
        self.labels_ = self.distance_.costs(rows, self.centres_).argmin(axis=1)
        return self

    def _seed_centres(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Pick rows far from each other, as scikit-learn's greedy k-means++ does."""
        chosen = [rng.integers(len(rows))]
        nearest = self.distance_.costs(rows, rows[chosen])[:, 0]
        while len(chosen) < self.n_clusters:
            if nearest.max() < 1e-14:
                raise InputError(
                    f"The features tell apart fewer than {self.n_clusters} kinds of row. Use more "
                    "features or fewer clusters."
                )
            n_trials = 2 + int(np.log(self.n_clusters))
            trials = rng.choice(len(rows), n_trials, p=nearest / nearest.sum())
            costs = np.minimum(nearest, self.distance_.costs(rows, rows[trials]).T)
            best = costs.sum(axis=1).argmin()
            chosen.append(trials[best])
            nearest = costs[best]
        return rows[chosen]

    def _iterate(
        self, rows: np.ndarray, centres: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray, int]:
        labels, costs = self._nearest(rows, centres)
        n_iter, settled = 0, False
        while n_iter < self.max_iter and not settled:
            while (sizes := np.bincount(labels, minlength=self.n_clusters)).min() == 0:
                # An empty cluster takes the worst-fitting row that another can spare.
                labels[np.where(sizes[labels] > 1, costs, -1).argmax()] = sizes.argmin()
            centres, previous = cluster_means(rows, labels, self.n_clusters), labels
            labels, costs = self._nearest(rows, centres)
            n_iter, settled = n_iter + 1, np.array_equal(labels, previous)
        return float(costs.sum()), centres, labels, n_iter

    def _nearest(self, rows: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        costs = self.distance_.costs(rows, centres)
        return costs.argmin(axis=1), costs.min(axis=1)

    @property
    def significance_(self) -> pd.Series:
        """Each feature's mean distance between its values or bins."""
        return self.distance_.significance

    def transform(self, X: pd.DataFrame) -> np.ndarray:
        """Give the cost of each row against each centre."""
        check_is_fitted(self, "centres_")
        return self.distance_.costs(self.distance_.encode(X), self.centres_)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """Assign each row to its cheapest centre."""
        return self.transform(X).argmin(axis=1)

    def silhouettes(self, X: pd.DataFrame) -> np.ndarray:
        """Give each row's silhouette, from −1 to 1, on the squared distances between rows."""
        labels = self.predict(X)
        return self.distance_.silhouettes(self.distance_.encode(X), labels)

    def to_dict(self) -> dict[str, Any]:
        """Give what `predict` needs, in types that JSON can hold."""
        check_is_fitted(self, "centres_")
        return {
            "settings": {name: int(value) for name, value in self.get_params().items()},
            "weights": self.distance_.weights.to_dict(),
            "means": self.distance_.means.to_dict(),
            "categories": {name: d.to_dict() for name, d in self.distance_.categories.items()},
            "columns": self._columns(),
            "centres": self.centres_.tolist(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Restore a model from `to_dict`, whatever order its keys have come to be in."""
        model = cls(**stored["settings"])
        numeric = [name for name, *value in stored["columns"] if not value]
        values: dict[str, list[str]] = {}
        for name, value in stored["columns"][len(numeric) :]:
            values.setdefault(name, []).append(value)
        model.distance_ = MixedDistance(
            pd.Series(stored["weights"], dtype=float)[numeric],
            pd.Series(stored["means"], dtype=float)[numeric],
            {
                name: pd.DataFrame(stored["categories"][name]).loc[v, v]
                for name, v in values.items()
            },
        )
        shape = model.n_clusters, len(stored["columns"])
        model.centres_ = np.array(stored["centres"], dtype=float).reshape(shape)
        return model

    def _columns(self) -> list[list[str]]:
        categories = [[name, v] for name, d in self.distance_.categories.items() for v in d.index]
        return [[name] for name in self.distance_.weights.index] + categories


def scan_k(model: MixedKMeans, table: pd.DataFrame, ks: Iterable[int]) -> pd.DataFrame:
    """Refit `model` for each k, giving the mean ``silhouette`` and ``mean_distance`` (cost)."""
    rows = []
    for k in ks:
        fitted = MixedKMeans(**model.get_params() | {"n_clusters": k}).fit(table)
        rows.append((k, fitted.silhouettes(table).mean(), fitted.inertia_ / len(table)))
    return pd.DataFrame(rows, columns=["k", "silhouette", "mean_distance"])
