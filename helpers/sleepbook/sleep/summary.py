"""The usual summary of a night, with its cycles."""

from itertools import pairwise

import numpy as np

from sleepbook.sleep.hypnogram import (
    HUMAN_STAGES,
    NREM_STAGES,
    RODENT_STAGES,
    SLEEP_STAGES,
    Hypnogram,
)

MIN_NREM_S = 15 * 60
MIN_REM_S = 5 * 60
MAX_NREM_S = 120 * 60
LIGHTENING_S = 12 * 60


def cycle_starts(hypnogram: Hypnogram) -> np.ndarray:
    """Find when each sleep cycle starts, in s, by Feinberg and Floyd's criteria as in SleepCycles.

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


def stage_minutes(hypnogram: Hypnogram) -> dict[str, float]:
    """Give the minutes of each stage of the scoring's system, then of ``ART`` and ``UNS``."""
    stages: tuple[str, ...] = HUMAN_STAGES
    if hypnogram.minutes("NREM"):
        mixed = hypnogram.minutes("N1", "N2", "N3")
        stages = ("W", *SLEEP_STAGES) if mixed else RODENT_STAGES
    return {stage: hypnogram.minutes(stage) for stage in (*stages, "ART", "UNS")}


def sleep_onset_s(hypnogram: Hypnogram) -> float:
    """Give the start of the first sleep of any stage, in s; NaN if there is none."""
    return float(hypnogram.bouts(SLEEP_STAGES).start_s.min())


def architecture(hypnogram: Hypnogram) -> dict[str, float]:
    """Summarise a human night in minutes (``_min``) and per cent (``_pct``).

    Sleep latency counts from the first scored time, REM latency from sleep onset. Efficiency is
    sleep as a share of the time scored as wake or sleep; stage shares are of total sleep.
    ``waso_min`` is the wake between the first sleep and the last; ``waso_with_final_min`` has the
    wake after that too. What did not occur, such as the latency to absent REM, is NaN.
    """
    onset_s = sleep_onset_s(hypnogram)
    last_sleep_s = hypnogram.bouts(SLEEP_STAGES).end_s.max()
    wake = hypnogram.bouts(["W"])
    wake_min = ((wake.end_s - wake.start_s) / 60)[wake.start_s > onset_s]
    minutes = {stage.lower(): hypnogram.minutes(stage) for stage in HUMAN_STAGES}
    asleep = hypnogram.minutes(*SLEEP_STAGES)
    first_scored_s = hypnogram.bouts(["W", "ART", *SLEEP_STAGES]).start_s.min()
    return {
        "total_sleep_min": asleep,
        "sleep_efficiency_pct": 100 * asleep / (asleep + minutes["w"] or np.nan),
        "sleep_latency_min": (onset_s - first_scored_s) / 60,
        "rem_latency_min": (hypnogram.bouts(["REM"]).start_s.min() - onset_s) / 60,
        "waso_min": wake_min[wake.start_s < last_sleep_s].sum() if asleep else np.nan,
        "n_cycles": len(cycle_starts(hypnogram)),
        **{f"{stage}_min": own for stage, own in minutes.items()},
        **{f"{s}_pct": 100 * own / (asleep or np.nan) for s, own in minutes.items() if s != "w"},
        "waso_with_final_min": wake_min.sum() if asleep else np.nan,
    }


def in_bed(hypnogram: Hypnogram, lights_off_s: float, final_wake_min: float | None) -> Hypnogram:
    """Leave unscored what lies before lights-off, and after the sleep before a long wake."""
    night = hypnogram.shifted(-lights_off_s).shifted(lights_off_s)
    if final_wake_min and len(sleep := night.bouts(SLEEP_STAGES)):
        is_last = ~(sleep.start_s.shift(-1) - sleep.end_s < 60 * final_wake_min)
        # A doze before a long wake is no night.
        slept_s = (sleep.end_s - sleep.start_s).cumsum()
        night = night.ending_at(sleep.end_s[is_last & (slept_s >= slept_s.iloc[-1] / 2)].iloc[0])
    return night.ending_at(hypnogram.duration_s)
