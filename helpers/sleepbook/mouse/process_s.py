"""Process S: sleep pressure that builds in wake and REM and runs down in NREM."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from scipy.optimize import OptimizeResult, least_squares

from sleepbook.errors import InputError
from sleepbook.io.arrays import OF_STAGES, as_numbers, given_stages
from sleepbook.mouse.parameters import Extraction
from sleepbook.mouse.schedule import place
from sleepbook.mouse.spectra import swa_by_interval
from sleepbook.sleep.hypnogram import NREM_STAGES, Hypnogram

FIT_COLUMNS = ["tau_rise_h", "tau_decay_h", "swa_lower", "swa_upper", "process_s_r_squared"]
FIT_COLUMNS += [f"tau_{name}_{end}_h" for name in ("rise", "decay") for end in ("low", "high")]
_TAU_RANGE_H = (0.2, 48.0)
_LEAST_H, _LEAST_VALUES = 20, 16
_WIDEST = 4  # the factor between the ends of an interval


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
        of `swa`, ``process_s_r_squared``, and 95% intervals such as ``tau_rise_low_h`` to
        ``tau_rise_high_h``. A time constant whose interval spans over a factor of four is NaN.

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
    hypnogram: Hypnogram, times_s: np.ndarray, rise_h: Any, decay_h: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Give S at each time for a start at 0, and the factor on any other start that adds to it.

    S nears 1 with the time constant `rise_h`, and 0 with `decay_h`. It rests where no state is
    known. Columns of time constants give a row for each pair.
    """
    rising = np.isin(hypnogram.stages, ["W", "REM"])
    per_s = (rising / rise_h + np.isin(hypnogram.stages, NREM_STAGES) / decay_h) / 3600
    steps = per_s * np.diff(hypnogram.edges_s)
    elapsed = np.cumsum(steps, axis=-1)
    # What each bout adds has faded since by all the later steps. In logarithms nothing overflows.
    added = np.log(rising * -np.expm1(-steps) + 1e-300) + elapsed
    at_end = np.exp(np.logaddexp.accumulate(added, axis=-1) - elapsed)
    at_start = np.concatenate([0 * at_end[..., :1], at_end[..., :-1]], axis=-1)
    bout = np.searchsorted(hypnogram.edges_s[1:-1], times_s, side="right")
    since = per_s[..., bout] * (times_s - hypnogram.edges_s[bout])
    level = rising[bout] + (at_start[..., bout] - rising[bout]) * np.exp(-since)
    return level, np.exp(-(elapsed - steps)[..., bout] - since)


def fit_half_hours(
    hypnogram: Hypnogram, nrem: pd.DataFrame, swa: pd.DataFrame
) -> tuple[dict[str, float], pd.Series]:
    """Fit SWA = lower + (upper − lower) S to half-hourly `swa`, weighted by its NREM minutes.

    S is averaged over the same `nrem` epochs as the SWA. The fit needs 20 h. A time constant and
    its asymptote are NaN if its interval reaches the limit of 0.2 to 48 h, or spans over a factor
    of four. All are if SWA falls as S rises.
    It gives the values that `fit_process_s` does, and the model's SWA for each row of `swa`.
    """
    known = swa.dropna(subset="swa")
    fit = dict.fromkeys(FIT_COLUMNS, np.nan)
    if len(known) < _LEAST_VALUES or hypnogram.duration_s < _LEAST_H * 3600:
        return fit, swa.swa * np.nan
    y, weight = known.swa.to_numpy(), np.sqrt(known.nrem_min.to_numpy())
    # S hardly changes within a minute, so the epochs of each are taken together.
    bout = np.searchsorted(hypnogram.edges_s, nrem.time_s)
    nrem = nrem.assign(row=place(nrem.time_s, swa), bout=bout)
    nrem = nrem[nrem.row.isin(known.index)]
    pieces = nrem.groupby(["row", "bout", nrem.time_s // 60]).time_s.agg(["mean", "size"])
    firsts = np.unique(pieces.index.get_level_values("row"), return_index=True)[1]
    sizes = pieces["size"].to_numpy()

    def solve(log_taus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Given the time constants, the asymptotes and the start are a linear fit.
        courses = pressure(hypnogram, pieces["mean"].to_numpy(), *np.exp(log_taus)[..., None])
        totals = np.add.reduceat(sizes, firsts)
        means = [np.add.reduceat(course * sizes, firsts, -1) / totals for course in courses]
        design = np.stack([np.ones_like(means[0]), *means], axis=-1)
        b = np.linalg.pinv(design * weight[:, None]) @ (y * weight)
        return b, (design @ b[..., None])[..., 0]

    def misfit(log_taus: np.ndarray) -> np.ndarray:
        return weight * (solve(log_taus)[1] - y) / y.mean()

    limits = np.log(_TAU_RANGE_H)
    grid = np.reshape(np.meshgrid(*[np.linspace(limits[0], limits[1], 32)] * 2), (2, -1))
    costs = (misfit(grid) ** 2).sum(axis=1) / 2
    best = least_squares(misfit, grid[:, costs.argmin()], bounds=limits + np.array([-1e-9, 1e-9]))
    (lower, span, _), fitted = solve(best.x)
    spread = weight * (y - np.average(y, weights=weight**2)) / y.mean()
    fit["process_s_r_squared"] = 1 - 2 * best.cost / (spread**2).sum()
    if span > 0:
        ends = _intervals(best, grid, costs, fitted.clip(min=y.mean() / 10)).clip(*limits)
        fit |= dict(zip(FIT_COLUMNS[5:], np.exp(ends).ravel(), strict=True))
        pinned = (np.diff(ends)[:, 0] <= np.log(_WIDEST)) & ~np.isin(ends, limits).any(axis=1)
        values = np.where([*pinned, *pinned[::-1]], [*np.exp(best.x), lower, lower + span], np.nan)
        fit |= dict(zip(FIT_COLUMNS, values, strict=False))
    return fit, pd.Series(fitted, known.index).reindex(swa.index)


def _intervals(
    best: OptimizeResult, grid: np.ndarray, costs: np.ndarray, fitted: np.ndarray
) -> np.ndarray:
    """Give the 95% interval of each logarithm: the usual one, widened to all that fits as well."""
    df, residuals = len(best.fun) - 5, best.fun
    # Neighbouring half hours err alike, so they are worth fewer independent values.
    alike = np.clip(residuals[1:] @ residuals[:-1] / (2 * best.cost + 1e-300), 0, 0.8)
    allowed = stats.f.isf(0.05, 1, df) * best.cost / df * (1 + alike) / (1 - alike)
    # Noise grows with SWA, and the highest values say most about the time constants.
    noise = fitted**2 * ((residuals / fitted) ** 2).sum() / (best.cost + 1e-300)
    half = np.sqrt(allowed * np.linalg.pinv(best.jac) ** 2 @ noise)
    points = np.column_stack([grid[:, costs <= best.cost + allowed], best.x - half, best.x + half])
    return np.column_stack([points.min(axis=1), points.max(axis=1)])
