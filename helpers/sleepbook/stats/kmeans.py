"""K-means for mixed numeric and categorical data (Ahmad and Dey), as a scikit-learn estimator."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from sleepbook.errors import InputError


@dataclass(frozen=True, eq=False)
class MixedDistance:
    """What the co-occurrence of values in a table says about distances."""

    # Each numeric feature's weight, and its mean (subtracted only for precision).
    weights: pd.Series
    means: pd.Series
    # For each categorical feature, the square table of distances between its values.
    categories: dict[str, pd.DataFrame]

    @property
    def significance(self) -> pd.Series:
        """Each feature's mean distance between its values, or between its bins."""
        means = {name: _mean_of_pairs(table.to_numpy()) for name, table in self.categories.items()}
        return pd.Series(self.weights.to_dict() | means, name="significance")

    @property
    def between_categories(self) -> np.ndarray:
        """The distances between all category columns of `encode`, one block per feature."""
        return block_diag(np.empty((0, 0)), *self.categories.values())

    def encode(self, table: pd.DataFrame) -> np.ndarray:
        """Give the weighted numeric features, then one 0-or-1 column per category."""
        # The mean of some encoded rows is their centre: numeric means and category shares.
        _require_complete(table, [*self.weights.index, *self.categories])
        columns = [((table[self.weights.index] - self.means) * self.weights).to_numpy(float)]
        for name, distances in self.categories.items():
            codes = distances.index.get_indexer(table[name].astype(str))
            if (codes < 0).any():
                raise InputError(
                    f"'{table[name].iloc[codes.argmin()]}' is not a value of {name} that the "
                    f"model has seen ({', '.join(distances.index)})."
                )
            columns.append(np.eye(len(distances))[codes])
        return np.asfortranarray(np.hstack(columns))

    def costs(self, rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Give Σ (w·Δ)² + Σ (Σ share·distance)² of each encoded row against each centre."""
        n = len(self.weights)
        means, shares = centres[:, :n], centres[:, n:]
        slopes = np.hstack([-2 * means, (shares @ self.between_categories) ** 2])
        costs = slopes @ rows.T
        costs += (means**2).sum(axis=1)[:, None]
        costs += np.einsum("ij,ij->i", rows[:, :n], rows[:, :n])
        return np.maximum(costs, 0, out=costs).T

    def silhouettes(self, rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Give each encoded row's exact silhouette on squared distances, in linear time."""
        # The mean squared distance to a cluster's members needs only their mean, their mean square
        # and their category shares. A cluster's only member scores 0.
        _, own, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        if len(sizes) < 2:
            raise InputError("A silhouette needs at least two clusters.")
        n, each = len(self.weights), np.arange(len(rows))
        centres = cluster_means(rows, own, len(sizes))
        squares = (rows[:, :n] ** 2).sum(axis=1)
        slopes = np.hstack([-2 * centres[:, :n], centres[:, n:] @ self.between_categories**2])
        to_cluster = rows @ slopes.T + squares[:, None] + np.bincount(own, squares) / sizes
        to_cluster[to_cluster < 1e-12 * squares.mean()] = 0  # rounding, among identical rows
        within = to_cluster[each, own] * sizes[own] / np.maximum(sizes[own] - 1, 1)
        to_cluster[each, own] = np.inf
        nearest = to_cluster.min(axis=1)
        larger = np.maximum(within, nearest)
        defined = (sizes[own] > 1) & (larger > 0)
        return np.divide(nearest - within, larger, out=np.zeros(len(rows)), where=defined)


def cluster_means(rows: np.ndarray, labels: np.ndarray, n_clusters: int) -> np.ndarray:
    """Average the rows of each cluster. No cluster may be empty."""
    members = labels == np.arange(n_clusters)[:, None]
    return members.astype(float) @ rows / members.sum(axis=1, keepdims=True)


def learn_distance(table: pd.DataFrame, n_bins: int = 4) -> MixedDistance:
    """Learn distances and weights from how the columns' values occur together.

    Columns of a numeric type are cut into `n_bins` bins of equal width; all others are
    categorical. Two values are far apart if the other features are distributed differently
    beside them: the distance is the mean over those of Σ_v max(P(v|x), P(v|y)) − 1.
    """
    if table.shape[1] < 2 or table.empty:
        raise InputError("Distances are learnt from at least one row of two or more features.")
    _require_complete(table, list(table.columns))
    numeric = table.select_dtypes("number").astype(float)
    values, codes = {}, {}
    for name in table:
        column = _bins(numeric[name], n_bins) if name in numeric else table[name].astype(str)
        codes[name], values[name] = pd.factorize(column, sort=True)
    sums = {name: np.zeros((len(found),) * 2) for name, found in values.items()}
    for a, b in combinations(table.columns, 2):
        shape = len(values[a]), len(values[b])
        together = np.bincount(codes[a] * shape[1] + codes[b], minlength=shape[0] * shape[1])
        for name, counts in ((a, together.reshape(shape)), (b, together.reshape(shape).T)):
            given = counts / counts.sum(axis=1, keepdims=True)
            # Equal to Σ max − 1, but exactly 0 between a value and itself.
            sums[name] += np.abs(given[:, None] - given[None]).sum(axis=2) / 2
    distances = {name: total / (table.shape[1] - 1) for name, total in sums.items()}
    weights = pd.Series({name: _mean_of_pairs(distances[name]) for name in numeric}, dtype=float)
    others = [name for name in table if name not in numeric]
    between = {name: pd.DataFrame(distances[name], values[name], values[name]) for name in others}
    return MixedDistance(weights, numeric.mean(), between)


def _bins(values: pd.Series, n_bins: int) -> np.ndarray:
    inner_edges = np.linspace(values.min(), values.max(), n_bins + 1)[1:-1]
    return np.searchsorted(inner_edges, values, side="right")


def _mean_of_pairs(distances: np.ndarray) -> float:
    n = len(distances)
    return float(distances.sum() / (n * (n - 1))) if n > 1 else 0.0


def _require_complete(table: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if name not in table:
            raise InputError(f"The table lacks the feature '{name}'.")
        if table[name].isna().any() or table[name].isin([np.inf, -np.inf]).any():
            raise InputError(f"The feature '{name}' has missing or infinite values.")


class MixedKMeans(ClusterMixin, BaseEstimator):
    """Cluster the rows of a table. Numeric columns should share a scale, such as 0 to 1.

    Of `n_init` random starts, the one with the lowest total cost, ``inertia_``, is kept. Each has
    up to `max_iter` iterations, since unlike plain k-means it need not settle; ``n_iter_`` says how
    many it took. Numbers are cut into `n_bins` bins only to learn distances and weights. In
    ``labels_``, cluster 0 is the largest.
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
        weights, means = (pd.Series(stored[k], dtype=float)[numeric] for k in ("weights", "means"))
        between = {n: pd.DataFrame(stored["categories"][n]).loc[v, v] for n, v in values.items()}
        model.distance_ = MixedDistance(weights, means, between)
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
