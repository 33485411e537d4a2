"""How much of the rise in RR-HF around a burst is the burst itself."""

import numpy as np
import pandas as pd

from sleepbook.ace.beats import rr_intervals
from sleepbook.ace.coupling import change_scores
from sleepbook.ace.heart import find_bursts, rr_series, stable_bins
from sleepbook.ace.parameters import SERIES_HZ, Extraction
from sleepbook.ace.simulate import BREATHING_MS, beat_times
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.tables import stack


def hf_by_construction(settings: Extraction, seed: int = 0) -> pd.DataFrame:
    """Score RR-HF in simulated hearts whose breathing never changes, by the depth of their dips.

    Each heart has four hours of N2 with one symmetric dip a minute. The true change in
    respiratory modulation is 0 at every ``depth_ms``.
    """
    settings = settings.replace(stages=("N2",))
    hypnogram, tables = Hypnogram.from_epochs(["N2"] * 480), []
    level_ms = np.full(round(hypnogram.duration_s * SERIES_HZ), 1000.0)
    for depth_ms in (50, 75, 100, 130, 160, 200):
        rng = np.random.default_rng(seed)
        dips_s = np.arange(30, hypnogram.duration_s, 60) + rng.uniform(-10, 10, 240)
        beats_s = beat_times(level_ms, BREATHING_MS, dips_s, depth_ms, rng)
        intervals = rr_intervals(beats_s, settings)
        series = rr_series(intervals, hypnogram.duration_s, settings)
        bins = stable_bins(series, hypnogram, settings)
        bursts = find_bursts(intervals, bins, settings)
        scores, _ = change_scores({"rr_hf": series.rr_hf.to_numpy()[None]}, bursts, bins)
        tables.append(scores.assign(depth_ms=depth_ms))
    return stack(tables)
