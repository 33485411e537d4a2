"""Design matrices of crossed factors."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import helmert, khatri_rao


def design_terms(rows: pd.DataFrame) -> dict[tuple[str, ...], np.ndarray]:
    """Give each term's columns, with contrasts that sum to zero as Type III needs."""
    coded = {}
    for name in rows:
        codes, levels = pd.factorize(rows[name])
        if len(levels) > 1:
            coded[name] = helmert(len(levels)).T[codes]
    terms: dict[tuple[str, ...], np.ndarray] = {(): np.ones((len(rows), 1))}
    for order in range(1, len(coded) + 1):
        for term in combinations(coded, order):
            terms[term] = khatri_rao(terms[term[:-1]].T, coded[term[-1]].T).T
    return terms
