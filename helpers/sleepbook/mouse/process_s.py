"""Process S: sleep pressure that builds in wake and REM and runs down in NREM."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from sleepbook.errors import InputError
from sleepbook.io.arrays import OF_STAGES, as_numbers, given_stages
from sleepbook.mouse.parameters import Extraction
from sleepbook.mouse.schedule import place
from sleepbook.mouse.spectra import swa_by_interval
from sleepbook.sleep.hypnogram import NREM_STAGES, Hypnogram

FIT_COLUMNS = ["tau_rise_h", "tau_decay_h", "swa_lower", "swa_upper", "process_s_r_squared"]
_TAU_RANGE_H = (0.2, 48.0)
_LEAST_H, _LEAST_VALUES = 20, 16


def fit_process_s(swa: ArrayLike, hypnogram: Any, **parameters: Any) -> pd.Series:
    """Fit Process S, which rises in wake and REM and falls in NREM, to slow-wave activity.

    Parameters
    ----------
    swa
        The slow-wave activity of each epoch of ``epoch_s`` (4 s), in any unit, for 20 h or more.
        Only epochs of NREM count. NaN stands for one that has no value, such as an artefact.
    hypnogram
        A `Hypnogram`, YASA's, or a list with a state for each epoch. N1 to N3 count as NREM.
    **parameters
        ``epoch_s`` and ``hypnogram_codes``.

    Returns
    -------
    pandas.Series
        ``tau_rise_h``, ``tau_decay_h``, the asymptotes ``swa_lower`` and ``swa_upper`` in the unit
        of `swa`, and ``process_s_r_squared``. All but the last are NaN if the fit does not settle.

    Examples
    --------
    >>> import numpy as np, sleepbook as sb
    >>> states, s = (["W"] * 120 + ["NREM"] * 180 + ["W"] * 30 + ["NREM"] * 90) * 4, [0.5]
    >>> for state in states:  # a minute at a time, with time constants of 8 h and 2 h
    ...     s.append(s[-1] + ((1 - s[-1]) / 480 if state == "W" else -s[-1] / 120))
    >>> fit = sb.fit_process_s(100 + 900 * np.array(s[1:]), states, epoch_s=60)
    >>> round(fit.tau_rise_h), round(fit.tau_decay_h)
    (8, 2)
    """
    settings, values = Extraction.from_keywords(parameters, *OF_STAGES), as_numbers(swa, "swa")
    if hypnogram is None or values.ndim != 1 or np.isinf(values).any():
        raise InputError("Give a hypnogram, and as swa one finite value or NaN for each epoch.")
    epoch_s = settings.epoch_s
    if hasattr(hypnogram, "sampling_frequency") and "epoch_s" not in parameters:  # YASA's
        epoch_s = 1 / hypnogram.sampling_frequency
    stages = given_stages(hypnogram, len(values) * epoch_s, settings, NREM_STAGES)
    epochs = pd.DataFrame({"time_s": (np.arange(len(values)) + 0.5) * epoch_s, "swa": values})
    nrem = epochs[np.isin(stages.at(epochs.time_s), NREM_STAGES)].dropna()
    grid = pd.DataFrame({"start_s": np.arange(0, stages.duration_s, 1800)})
    fit, fitted = fit_half_hours(stages, nrem, swa_by_interval(nrem, grid, epoch_s))
    if fitted.isna().all():
        raise InputError(
            f"The fit needs {_LEAST_H} h, with SWA in {_LEAST_VALUES} half hours of them. These "
            f"data last {stages.duration_s / 3600:.1f} h, and have {len(nrem):,} values in NREM."
        )
    return pd.Series(fit)


def pressure(
    hypnogram: Hypnogram, times_s: np.ndarray, rise_h: float, decay_h: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give S at each time for a start at 0, and the factor on any other start that adds to it.

    S nears 1 with the time constant `rise_h`, and 0 with `decay_h`.
    It rests where no state is known.
    """
    rising = np.isin(hypnogram.stages, ["W", "REM"])
    per_s = (rising / rise_h + np.isin(hypnogram.stages, NREM_STAGES) / decay_h) / 3600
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
