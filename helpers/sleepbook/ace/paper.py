"""The values printed in Chen et al., a run beside them, and the teaching experiments.

Pairs are (young, older).
"""

import numpy as np
import pandas as pd

from sleepbook.ace.beats import rr_intervals
from sleepbook.ace.coupling import change_scores
from sleepbook.ace.heart import heart_steps
from sleepbook.ace.parameters import WINDOWS, Extraction
from sleepbook.ace.statistics import COUNTS
from sleepbook.io.cohort import Cohort
from sleepbook.simulate.heart import BREATHING_MS, COURSE_HZ, beat_times
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.tables import stack

# Table 2: mean minutes.
MINUTES = {
    "latency": (7.664, 9.118),
    "N1": (4.586, 7.934),
    "N2": (31.448, 28.855),
    "N3": (19.224, 7.474),
    "REM": (6.241, 2.72),
    "waso": (6.560, 19.01),
}
# Table 3, whose unit is not given; we take it to be µV²/Hz.
POWER = {
    "swa": {"N2": (89.785, 51.633), "N3": (185.408, 124.643), "W": (202.363, 107.083)},
    "sigma": {"N2": (5.30, 4.26), "N3": (6.63, 4.07), "W": (19.63, 10.12)},
}
# Table 4.
HEART: dict[str, dict[str, tuple[float, float]]] = {
    "rr_ms": {"N2": (991, 920), "N3": (988, 917), "W": (920, 896)},
    "bursts_per_min": {"N2": (0.935, 0.616), "N3": (0.892, 0.557), "W": (0.357, 0.433)},
}
# Table 5, by window. Its sigma rows for N2 repeat those for wake.
_SIGMA_TWICE = ((0.0634, 0.1220, 0.0500, -0.0004), (0.0403, 0.1001, 0.0767, 0.0274))
SCORES = {
    "swa": {
        "N2": ((-0.0239, 0.1453, -0.0354, -0.0524), (0.0122, 0.0999, -0.0302, -0.0198)),
        "N3": ((-0.0150, 0.1019, 0.0200, 0.0024), (-0.0280, 0.0125, 0.0011, 0.0008)),
        "W": ((0.1101, 0.2095, 0.0703, -0.0156), (0.1009, 0.2273, 0.0795, 0.0078)),
    },
    "sigma": {
        "N2": _SIGMA_TWICE,
        "N3": ((-0.0020, 0.0355, -0.0008, -0.0096), (0.0010, 0.0228, 0.0326, -0.0003)),
        "W": _SIGMA_TWICE,
    },
    "rr_hf": {
        "N2": ((0.0058, 0.0622, 0.1794, 0.0288), (0.0034, 0.187, 0.2137, 0.008)),
        "N3": ((0.0222, 0.0764, 0.1383, 0.0449), (-0.0261, 0.1741, 0.2470, 0.0062)),
        "W": ((-0.0809, -0.0581, 0.0450, -0.0757), (-0.0207, 0.1912, 0.1817, -0.0680)),
    },
}
# Table 6: people with 0, 1 and more misalignments.
MISALIGNED = {
    "N2": pd.DataFrame([[44, 4, 1], [15, 14, 13]], ["young", "older"], COUNTS),
    "N3": pd.DataFrame([[24, 12, 2], [7, 6, 10]], ["young", "older"], COUNTS),
}


def beside_published(
    cohort: Cohort, heart_rate: pd.DataFrame, scores: pd.DataFrame
) -> pd.DataFrame:
    """Set Tables 4 and 5 beside this run's group means and, if simulated, the planted ones."""
    keys = ["measure", "stage", "window", "group"]
    rows = []
    for i, (paper_group, group) in enumerate(cohort.paired_with_paper()):
        for measure, stages in HEART.items():
            rows += [(measure, s, 0, group, paper_group, pair[i]) for s, pair in stages.items()]
        for measure, by_stage in SCORES.items():
            for stage, pair in by_stage.items():
                values = zip(WINDOWS, pair[i], strict=True)
                rows += [(measure, stage, w, group, paper_group, value) for w, value in values]
    table = pd.DataFrame(rows, columns=[*keys, "paper_group", "published"]).dropna(subset="group")
    sources = {"this_run": (heart_rate, scores)}
    if cohort.truth:
        sources["planted"] = cohort.truth["heart_rate"], cohort.truth["change_scores"]
    for name, (heart, coupling) in sources.items():
        heart = heart.melt(["stage", "group"], list(HEART), "measure", "score").assign(window=0)
        both = pd.concat([heart, coupling] if len(coupling) else [heart])
        means = both.groupby(keys).score.mean()
        table = table.join(means.astype(float).rename(name), on=keys)
    table = table.sort_values(["measure", "stage", "window"], key=_as_listed, kind="stable")
    return table.assign(window=table.window.replace(0, np.nan)).reset_index(drop=True)


def _as_listed(column: pd.Series) -> pd.Series:
    return pd.Series(pd.factorize(column)[0], column.index)


def hf_by_construction(settings: Extraction, seed: int = 0) -> pd.DataFrame:
    """Score RR-HF in simulated hearts whose breathing never changes, by the depth of their dips.

    Each heart has four hours of N2 with one symmetric dip a minute. The true change in
    respiratory modulation is 0 at every ``depth_ms``.
    """
    settings = settings.replace(stages=("N2",))
    hypnogram, tables = Hypnogram.from_epochs(["N2"] * 480), []
    level_ms = np.full(round(hypnogram.duration_s * COURSE_HZ), 1000.0)
    for depth_ms in (50, 75, 100, 130, 160, 200):
        rng = np.random.default_rng(seed)
        dips_s = np.arange(30, hypnogram.duration_s, 60) + rng.uniform(-10, 10, 240)
        beats_s = beat_times(level_ms, BREATHING_MS, dips_s, depth_ms, rng)
        series, bins, bursts = heart_steps(rr_intervals(beats_s, settings), hypnogram, settings)
        scores, _ = change_scores({"rr_hf": series.rr_hf.to_numpy()[None]}, bursts, bins)
        tables.append(scores.assign(depth_ms=depth_ms))
    return stack(tables)
