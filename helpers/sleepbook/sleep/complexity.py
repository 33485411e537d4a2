"""Three measures of how irregular a signal is, for many short windows at once.

They equal antropy's, which the tests check. Importing antropy compiles code for about 10 s,
and every worker and every rerun of a chapter would pay that.
"""

import numpy as np
from scipy.stats import entropy


def permutation_entropy(rows: np.ndarray) -> np.ndarray:
    """Give each row's entropy of the orderings of three successive samples, from 0 to 1."""
    a, b, c = rows[:, :-2], rows[:, 1:-1], rows[:, 2:]
    ordering = 4 * (a <= b) + 2 * (a <= c) + (b <= c)
    counts = np.stack([(ordering == code).sum(axis=1) for code in range(8)], axis=1)
    return entropy(counts, axis=1) / np.log(6)


def petrosian_dimension(rows: np.ndarray) -> np.ndarray:
    """Give each row's fractal dimension from the number of times its slope changes sign."""
    n = rows.shape[1]
    turns = np.diff(np.signbit(np.diff(rows, axis=1)), axis=1).sum(axis=1)
    return np.log10(n) / (np.log10(n) + np.log10(n / (n + 0.4 * turns)))


def katz_dimension(rows: np.ndarray) -> np.ndarray:
    """Give each row's fractal dimension from its path length and its reach from the start."""
    mean_step = np.abs(np.diff(rows, axis=1)).mean(axis=1)
    reach = np.abs(rows - rows[:, :1]).max(axis=1)
    return np.log10(rows.shape[1] - 1) / np.log10(reach / mean_step)
