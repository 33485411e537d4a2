"""Ahmad and Dey's distance between rows that mix numbers and categories."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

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
        """Give the weighted numeric features, then one 0-or-1 column per category.

        The mean of some encoded rows is their centre: numeric means and category shares.
        """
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
        """Give each encoded row's exact silhouette on squared distances, in linear time.

        The mean squared distance to a cluster's members needs only their mean, their mean
        square and their category shares. A cluster's only member scores 0.
        """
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
    return MixedDistance(
        weights=pd.Series({name: _mean_of_pairs(distances[name]) for name in numeric}, dtype=float),
        means=numeric.mean(),
        categories={
            name: pd.DataFrame(distances[name], index=values[name], columns=values[name])
            for name in table
            if name not in numeric
        },
    )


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
