"""Whether one person's EEG is coupled to their bursts at all."""

import zlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sleepbook.ace.coupling import EEG_MEASURES
from sleepbook.ace.parameters import HALF_S, SERIES_HZ, WINDOW_S


def surrogate_p(
    envelopes: pd.DataFrame, bursts: pd.DataFrame, n_surrogates: int, rng: np.random.Generator
) -> dict[str, float]:
    """Test for coupling by turning each bin's bursts, together, round that bin as a ring.

    That keeps the bursts' spacing and the EEG's slow changes, and breaks only their timing. The
    statistic is the largest |z| of the four window means, so one p covers all windows.
    There is a p for ``swa``, for ``sigma`` and for ``either``, each over all stages at once.
    """
    length, offsets = WINDOW_S * SERIES_HZ, np.arange(-HALF_S, HALF_S, WINDOW_S) * SERIES_HZ
    sums: dict[str, np.ndarray] = {}
    for number, times_s in bursts.groupby("bin").time_s:
        ring = envelopes[envelopes.bin == number]
        at = np.searchsorted(ring.time_s, times_s)  # the ring closes over the bin's gaps too
        values = ring[EEG_MEASURES].to_numpy()
        # For every possible shift, the summed amplitude of the 5 s that begin at the bursts.
        ahead = sum(np.roll(values, -i, axis=0) for i in range(length)) / values.mean(axis=0)
        locked = np.sum([np.roll(ahead, -i, axis=0) for i in at], axis=0)
        shifts = np.r_[0, rng.integers(len(ring), size=n_surrogates)]  # the first is the real one
        stage = ring.stage.iloc[0]
        sums[stage] = sums.get(stage, 0) + locked[(shifts[:, None] + offsets) % len(ring)]
    stacked = np.array(list(sums.values()))  # stage, shift, window, measure
    z = (stacked - stacked.mean(axis=1, keepdims=True)) / stacked.std(axis=1, keepdims=True)
    largest = np.abs(z).max(axis=(0, 2))
    largest = np.column_stack([largest, largest.max(axis=1)])
    return dict(zip([*EEG_MEASURES, "either"], (largest >= largest[0]).mean(axis=0), strict=True))


def surrogate_tests(
    envelopes: Iterable[tuple[str, pd.DataFrame]],
    bursts: pd.DataFrame,
    n_surrogates: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """Run `surrogate_p` for each participant who has EEG and bursts, giving a row per measure."""
    rows = []
    for who, table in envelopes:
        own = bursts[bursts.participant_id == who]
        if len(own) and set(EEG_MEASURES) <= set(table):
            rng = np.random.default_rng([seed, zlib.crc32(who.encode())])
            for measure, p in surrogate_p(table, own, n_surrogates, rng).items():
                rows.append((who, own.group.iloc[0], measure, len(own), p))
    return pd.DataFrame(rows, columns=["participant_id", "group", "measure", "n_bursts", "p"])
