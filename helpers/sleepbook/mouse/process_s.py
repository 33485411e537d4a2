"""Process S: sleep pressure that builds in wake and REM and runs down in NREM."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from sleepbook.mouse.schedule import place
from sleepbook.sleep.hypnogram import Hypnogram

FIT_COLUMNS = ["tau_rise_h", "tau_decay_h", "swa_lower", "swa_upper", "process_s_r_squared"]
_TAU_RANGE_H = (0.2, 48.0)
_LEAST_H, _LEAST_VALUES = 20, 16


def pressure(
    hypnogram: Hypnogram, times_s: np.ndarray, rise_h: float, decay_h: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give S, from 0 to 1, at each time if it began at 0, and the share of any start that is left.

    S nears 1 with the time constant `rise_h`, and 0 with `decay_h`.
    It rests where no state is known.
    """
    rising = np.isin(hypnogram.stages, ["W", "REM"])
    per_s = (rising / rise_h + (hypnogram.stages == "NREM") / decay_h) / 3600
    elapsed = np.r_[0, np.cumsum(per_s * np.diff(hypnogram.edges_s))]
    at_start = [0.0]
    for target, left in zip(rising.tolist(), np.exp(-np.diff(elapsed)).tolist(), strict=True):
        at_start.append(target + (at_start[-1] - target) * left)
    bout = np.searchsorted(hypnogram.edges_s[1:-1], times_s, side="right")
    since = per_s[bout] * (times_s - hypnogram.edges_s[bout])
    level = rising[bout] + (np.take(at_start, bout) - rising[bout]) * np.exp(-since)
    return level, np.exp(-elapsed[bout] - since)


def fit_half_hours(
    hypnogram: Hypnogram, nrem: pd.DataFrame, swa: pd.DataFrame
) -> tuple[dict[str, float], pd.Series]:
    """Fit SWA = lower + (upper − lower) S to half-hourly `swa`, weighted by its NREM minutes.

    S is averaged over the same `nrem` epochs as the SWA. The fit needs 20 h. Time constants are
    NaN if either ends at the limit of 0.2 to 48 h, or if SWA falls as S rises.

    Returns
    -------
    fit : dict
        The two time constants in h, the asymptotes in µV²/Hz, and R².
    fitted : pandas.Series
        The model's value for each row of `swa`.
    """
    known = swa.dropna(subset="swa")
    fit = dict.fromkeys(FIT_COLUMNS, np.nan)
    if len(known) < _LEAST_VALUES or hypnogram.duration_s < _LEAST_H * 3600:
        return fit, swa.swa * np.nan
    times_s, rows = nrem.time_s.to_numpy(), place(nrem.time_s, swa)
    y, weight = known.swa.to_numpy(), np.sqrt(known.nrem_min.to_numpy())

    def solve(log_taus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Given the time constants, the asymptotes and the start are a linear fit.
        courses = pressure(hypnogram, times_s, *np.exp(log_taus))
        means = [
            np.bincount(rows, c)[known.index] / np.bincount(rows)[known.index] for c in courses
        ]
        design = np.column_stack([np.ones(len(y)), *means])
        b = np.linalg.lstsq(design * weight[:, None], y * weight)[0]
        return b, design @ b

    def misfit(log_taus: np.ndarray) -> np.ndarray:
        return weight * (solve(log_taus)[1] - y) / y.mean()

    limits = np.log(_TAU_RANGE_H)
    starts = np.log([(rise, decay) for rise in (2, 8, 24) for decay in (0.7, 2, 6)])
    best = least_squares(misfit, min(starts, key=lambda x: (misfit(x) ** 2).sum()), bounds=limits)
    (lower, span, _), fitted = solve(best.x)
    spread = weight * (y - np.average(y, weights=weight**2)) / y.mean()
    fit["process_s_r_squared"] = 1 - 2 * best.cost / (spread**2).sum()
    if span > 0 and np.abs(best.x[:, None] - limits).min() > 0.01:
        fit |= dict(zip(FIT_COLUMNS, [*np.exp(best.x), lower, lower + span], strict=False))
    return fit, pd.Series(fitted, known.index).reindex(swa.index)
