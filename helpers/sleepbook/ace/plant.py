"""What the simulator plants: nappers, their stages, bursts and coupling.

Means come from the paper's Tables 1 to 5. Spreads marked "ours" are plausible choices.
"""

import numpy as np
import pandas as pd

from sleepbook.ace import published
from sleepbook.ace.parameters import WINDOWS
from sleepbook.simulate.people import group_value, scaled
from sleepbook.sleep.hypnogram import Hypnogram

STAGES = ("W", "N2", "N3")
LIKE = {"W": "W", "N1": "N2", "N2": "N2", "N3": "N3", "REM": "N2"}  # the paper omits N1 and REM
_LEAST_GAP_S = 25
# Table 1: each group's mean; then the SD (ours for age, where the table's cannot be right).
_COVARIATES = {
    "age": ((20.8, 69.99), (1.5, 6.0)),
    "ess": ((7.39, 6.56), (3.4, 4.6)),
    "bmi": ((24.5, 27.7), (4.0, 4.0)),
}
# About the paper's shares of people with a stable bin of the stage.
_REACHED = {"N3": (0.78, 0.5), "REM": (0.45, 0.2)}


def sample_person(group_index: int, effect: float, rng: np.random.Generator) -> tuple[dict, float]:
    """Sample someone's covariates, and the ``lag`` of their coupling in units of change score."""
    row: dict[str, object] = {"sex": rng.choice(["F", "M"])}
    for name, (means, sds) in _COVARIATES.items():
        mean = means[group_index] if name == "age" else group_value(means, group_index, effect)
        value = rng.gamma((mean / sds[group_index]) ** 2, sds[group_index] ** 2 / mean)
        row[name] = round(value, 1 if name == "bmi" else None)
    naps = rng.random() < 0.55
    row |= {"nap_habit": "yes" if naps else "no", "naps_per_week": naps * (1 + rng.poisson(2.8))}
    # Ours: the older vary more, and those who never nap lag, as in the paper's regression.
    lag = rng.normal(0, 0.01 + 0.025 * group_index) + group_index * (-0.02 if naps else 0.025)
    return row, effect * lag


def sample_hypnogram(group_index: int, effect: float, rng: np.random.Generator) -> Hypnogram:
    """Sample a nap of 30-s epochs with the paper's mean minutes; some never reach N3 or REM."""
    epochs = {}
    for name, pair in published.MINUTES.items():
        chance = min(group_value(_REACHED.get(name, (1, 1)), group_index, effect), 1)
        minutes = group_value(pair, group_index, effect) / chance * rng.gamma(5, 1 / 5)
        epochs[name] = round(2 * minutes) * (rng.random() < chance)
    n1, n2, waso = (
        rng.multinomial(epochs[name], rng.dirichlet([3] * n))
        for name, n in (("N1", 2), ("N2", 3), ("waso", 2))
    )
    order = ["W", "N1", "N2", "N3", "N2", "W", "N1", "N2", "REM", "W", "N1"]
    lengths = [1 + epochs["latency"], n1[0], 2 + n2[0], epochs["N3"], n2[1], waso[0], n1[1], n2[2]]
    lengths += [epochs["REM"], waso[1], 1]
    return Hypnogram.from_epochs(np.repeat(order, lengths), 30)


def by_stage(table: dict, group_index: int, effect: float) -> dict[str, float]:
    """Give a group's value in each stage; at an `effect` of 0 all have the grand mean."""
    grand = float(np.mean(list(table.values())))
    return {stage: scaled(pair[group_index], grand, effect) for stage, pair in table.items()}


def sample_bursts(
    hypnogram: Hypnogram, per_min: dict[str, float], rng: np.random.Generator
) -> np.ndarray:
    """Sample the times of bursts, in s, at each stage's rate and at least 25 s apart."""
    rates = np.array([min(per_min[LIKE[stage]], 2) for stage in hypnogram.stages]) / 60
    expected = np.r_[0, np.cumsum(rates * np.diff(hypnogram.edges_s))]
    # Steps of mean 1 on the scale of expected bursts, more regular than chance, as real ones are.
    steps = 0.6 + rng.exponential(0.4, int(2 * expected[-1]) + 5)
    counts = np.cumsum(steps) - rng.random() * steps[0]
    times_s = np.interp(counts[counts < expected[-1]], expected, hypnogram.edges_s)
    return times_s[np.diff(times_s, prepend=-np.inf) >= _LEAST_GAP_S]


def sample_scores(
    group_index: int, effect: float, lag: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Sample someone's true change scores: Table 5's means, moved by their `lag`."""
    rows = []
    for measure, by_stage in published.SCORES.items():
        # Misaligned EEG peaks late, and misaligned RR-HF early.
        shift = lag * np.array([0, -1, 1, 0]) * (-1 if measure == "rr_hf" else 1)
        for stage, pair in by_stage.items():
            scores = effect * (np.array(pair[group_index]) + rng.normal(0, 0.015, 4))
            scores = np.clip(scores + shift, -0.6, 0.6)
            rows += [(stage, measure, *x) for x in zip(WINDOWS, scores, strict=True)]
    return pd.DataFrame(rows, columns=["stage", "measure", "window", "score"])
