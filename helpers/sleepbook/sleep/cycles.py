"""Sleep cycles by Feinberg and Floyd's criteria, adapted as in the SleepCycles R package."""

from itertools import pairwise

import numpy as np

from sleepbook.sleep.hypnogram import NREM_STAGES, Hypnogram

MIN_NREM_S = 15 * 60
MIN_REM_S = 5 * 60
MAX_NREM_S = 120 * 60
LIGHTENING_S = 12 * 60


def cycle_starts(hypnogram: Hypnogram) -> np.ndarray:
    """Find when each sleep cycle starts, in s.

    A cycle is a NREM period of at least 15 min and the REM period after it. REM bouts less than
    15 min apart are one period, which needs 5 min of REM unless it is the night's first. A NREM
    period with over 120 min of sleep has skipped its REM, and is split where N3 returns after
    more than 12 min. The last cycle counts even if it is incomplete.
    """
    nrem_starts = hypnogram.bouts(NREM_STAGES).start_s.to_numpy()
    if not len(nrem_starts):
        return np.array([])
    starts = [nrem_starts[0]]
    for end_s in _rem_period_ends(hypnogram, after_s=starts[0] + MIN_NREM_S):
        starts.extend(nrem_starts[nrem_starts >= end_s][:1])
    spans = pairwise([*starts, hypnogram.duration_s])
    return np.array([start for span in spans for start in _split_if_long(hypnogram, *span)])


def _rem_period_ends(hypnogram: Hypnogram, after_s: float) -> np.ndarray:
    rem = hypnogram.bouts(["REM"])
    rem = rem[rem.start_s >= after_s]
    period = (rem.start_s - rem.end_s.shift() >= MIN_NREM_S).cumsum()
    rem_s = (rem.end_s - rem.start_s).groupby(period).sum()
    return rem.end_s.groupby(period).max()[(rem_s >= MIN_REM_S) | (rem_s.index == 0)].to_numpy()


def _split_if_long(hypnogram: Hypnogram, start_s: float, end_s: float) -> list[float]:
    nrem = hypnogram.bouts(NREM_STAGES)
    nrem = nrem[(nrem.start_s >= start_s) & (nrem.start_s < end_s)]
    deep = nrem[nrem.stage == "N3"]
    lightened = deep.start_s - deep.end_s.shift() > LIGHTENING_S
    returns = deep.start_s[lightened & (deep.start_s >= start_s + MIN_NREM_S)]
    if (nrem.end_s - nrem.start_s).sum() <= MAX_NREM_S or returns.empty:
        return [start_s]
    return [start_s, *_split_if_long(hypnogram, returns.iloc[0], end_s)]
