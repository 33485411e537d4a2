"""Imputation and principal components of a table of scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.impute import KNNImputer


@dataclass(frozen=True, eq=False)
class Components:
    """Principal components: people's `scores`, columns' `loadings`, and shares `explained`."""

    scores: pd.DataFrame
    loadings: pd.DataFrame
    explained: pd.Series


def impute_neighbours(table: pd.DataFrame, n_neighbours: int = 10) -> pd.DataFrame:
    """Fill each gap with the mean of the most similar people, judged on standardised columns."""
    mean, sd = table.mean(), table.std()
    filled = KNNImputer(n_neighbors=n_neighbours).fit_transform((table - mean) / sd)
    return table.fillna(pd.DataFrame(filled, table.index, table.columns) * sd + mean)


def principal_components(table: pd.DataFrame, direction: pd.Series) -> Components:
    """Find the principal components of the standardised columns.

    A component's sign is arbitrary, so each is turned to have a positive sum of loadings times
    `direction`, which is +1 for a column in which higher is better and −1 for the reverse.
    """
    standardised = (table - table.mean()) / table.std()
    pca = PCA(min(len(table) - 1, table.shape[1]), svd_solver="full").fit(standardised)
    names = [f"pc{i + 1}" for i in range(pca.n_components_)]
    loadings = pd.DataFrame(pca.components_.T, table.columns, names)
    # Rounded, since two columns can cancel exactly; scikit-learn's own fixed sign then stands.
    loadings *= np.where((direction[table.columns] @ loadings).round(9) < 0, -1, 1)
    explained = pd.Series(pca.explained_variance_ratio_, names)
    return Components(standardised @ loadings, loadings, explained)
