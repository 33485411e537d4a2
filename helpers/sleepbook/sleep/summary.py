"""The usual summary of a night."""

import numpy as np

from sleepbook.sleep.cycles import cycle_starts
from sleepbook.sleep.hypnogram import HUMAN_STAGES, RODENT_STAGES, SLEEP_STAGES, Hypnogram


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
    asleep = hypnogram.minutes(*SLEEP_STAGES)
    scored = asleep + hypnogram.minutes("W")
    first_scored_s = hypnogram.bouts(["W", "ART", *SLEEP_STAGES]).start_s.min()
    return {
        "total_sleep_min": asleep,
        "sleep_efficiency_pct": 100 * asleep / scored if scored else np.nan,
        "sleep_latency_min": (onset_s - first_scored_s) / 60,
        "rem_latency_min": (hypnogram.bouts(["REM"]).start_s.min() - onset_s) / 60,
        "waso_min": wake_min[wake.start_s < last_sleep_s].sum() if asleep else np.nan,
        "n_cycles": len(cycle_starts(hypnogram)),
        **{f"{stage.lower()}_min": hypnogram.minutes(stage) for stage in HUMAN_STAGES},
        **{
            f"{stage.lower()}_pct": 100 * hypnogram.minutes(stage) / asleep if asleep else np.nan
            for stage in HUMAN_STAGES[1:]
        },
        "waso_with_final_min": wake_min.sum() if asleep else np.nan,
    }
