"""What Chen et al. print, a run beside it, and the teaching experiments."""

import numpy as np
import pandas as pd

from sleepbook.ace.beats import rr_intervals
from sleepbook.ace.coupling import WINDOWS, change_scores
from sleepbook.ace.heart import heart_steps
from sleepbook.ace.parameters import Extraction
from sleepbook.ace.statistics import COUNTS
from sleepbook.io.cohort import Cohort
from sleepbook.simulate.heart import BREATHING_MS, COURSE_HZ, beat_times
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.tables import published, stack

MINUTES, POWER, HEART, SCORES = published("ace", "minutes", "power", "heart", "scores")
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
