"""The cluster-based permutation test between two groups.

MNE's has no least cluster size, and its two-sided form finds too much.
"""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy import sparse, stats


def _t_values(data: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Give Student's t per column of `data`, for each row of group memberships."""
    n, n_second = len(data), second[0].sum()
    centred, scale = data - data.mean(axis=0), 1 / n_second + 1 / (n - n_second)
    difference = second @ centred * scale
    within = np.maximum((centred**2).sum(axis=0) - difference**2 / scale, 1e-300)
    return difference / np.sqrt(within / (n - 2) * scale)


def _clusters(
    t: np.ndarray, edges: np.ndarray, limit: float, least: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give each site's cluster number and that cluster's mass, or 0, for each row of `t`."""
    above = t > limit
    row, edge = np.nonzero(above[:, edges[:, 0]] & above[:, edges[:, 1]])
    # All the rows make one graph, in which no edge leaves its row.
    ends = (row[:, None] * t.shape[1] + edges[edge]).T
    graph = sparse.coo_array((np.ones(len(row)), tuple(ends)), shape=(t.size, t.size))
    labels = sparse.csgraph.connected_components(graph, directed=False)[1]
    counts_as = np.where(np.isin(np.arange(t.shape[1]), edges), 1, least)
    sizes = np.bincount(labels, np.tile(counts_as, len(t)))
    mass = np.bincount(labels, (t * above).ravel()) * (sizes >= least)
    return labels.reshape(t.shape), mass[labels].reshape(t.shape)


def cluster_test(
    data: np.ndarray,
    second: np.ndarray,
    edges: np.ndarray,
    n_permutations: int = 1000,
    least: int = 2,
    seed: int = 0,
    threshold_p: float = 0.05,
) -> tuple[np.ndarray, pd.DataFrame]:
    """Find connected sites at which the second group is higher, or lower, than the first.

    Parameters
    ----------
    data, second
        People × sites, and who is in the second group.
    edges
        The pairs of neighbouring sites, one per row.
    least, threshold_p
        A cluster has `least` sites or more, each with a two-sided p below `threshold_p`. A site
        that has no neighbour may stand alone, or sparse caps could never show anything.

    Returns
    -------
    t : numpy.ndarray
        Student's t at each site.
    clusters : pandas.DataFrame
        ``sign``, ``sites``, ``mass`` (the sum of t) and ``p`` against the largest permuted mass of
        that sign, to be judged at half of alpha.
    """
    shuffled = np.random.default_rng(seed).permuted(np.tile(second, (n_permutations, 1)), axis=1)
    if comb(len(data), int(np.sum(second))) <= n_permutations:  # then each split is taken once
        splits = combinations(range(len(data)), int(np.sum(second)))
        shuffled = np.array([np.isin(range(len(data)), split) for split in splits])
        shuffled = shuffled[(shuffled != second).any(axis=1)]
    t = _t_values(data, np.vstack([second, shuffled]).astype(float))  # the real order comes first
    limit, rows = stats.t.isf(threshold_p / 2, len(data) - 2), []
    for name, sign in (("negative", -1), ("positive", 1)):
        labels, mass = _clusters(sign * t, edges, limit, least)
        for label in np.unique(labels[0, mass[0] > 0]):
            sites = np.flatnonzero(labels[0] == label)
            p = (mass.max(axis=1) >= mass[0, sites[0]] - 1e-9).mean()
            rows.append((name, sites, sign * mass[0, sites[0]], p))
    return t[0], pd.DataFrame(rows, columns=["sign", "sites", "mass", "p"])
