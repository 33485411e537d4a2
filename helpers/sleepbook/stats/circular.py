"""Two tests of angles. Each gives an angle in degrees, its statistic and p."""

import numpy as np
from scipy import stats


def rayleigh(radians: np.ndarray) -> tuple[float, float, float]:
    """Test whether angles gather around their mean, by Rayleigh's z and Zar's formula for p."""
    n, total = len(radians), np.exp(1j * radians).sum()
    p = np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - abs(total) ** 2)) - 1 - 2 * n)
    return np.angle(total, deg=True), abs(total) ** 2 / n, p


def watson_williams(first: np.ndarray, second: np.ndarray) -> tuple[float, float, float]:
    """Test the mean of `second` minus that of `first` by F. Each must gather around its own."""
    a, b = (np.exp(1j * radians).sum() for radians in (first, second))
    n, within = len(first) + len(second), abs(a) + abs(b)
    centred = np.r_[first - np.angle(a), second - np.angle(b)]
    kappa = stats.vonmises.fit(centred, floc=0, fscale=1)[0]
    f = (1 + 3 / (8 * kappa)) * (n - 2) * (within - abs(a + b)) / (n - within)
    return np.angle(b / a, deg=True), f, stats.f.sf(f, 1, n - 2)
