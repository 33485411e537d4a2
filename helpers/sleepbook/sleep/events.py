"""Comparing two lists of events, such as detections with an expert's or with planted ones."""

import numpy as np
import pandas as pd


def match_events(events: pd.DataFrame, reference: pd.DataFrame, least: float = 0) -> np.ndarray:
    """Pair events one to one with reference events that they overlap, the largest overlap first.

    Both tables have ``start_s`` and ``end_s``. The result gives, for each reference event, the
    position of its partner in `events`, or −1. A pair's overlap must exceed the share `least`
    of the time that the two cover together.
    """
    starts, ends = events.start_s.to_numpy(), events.end_s.to_numpy()
    pairs = []
    for i, (start, end) in enumerate(zip(reference.start_s, reference.end_s, strict=True)):
        overlap = np.minimum(ends, end) - np.maximum(starts, start)
        together = np.maximum(ends, end) - np.minimum(starts, start)
        pairs += [(-overlap[j], i, j) for j in np.flatnonzero(overlap > least * together)]
    partner, taken = np.full(len(reference), -1), set()
    for _, i, j in sorted(pairs):
        if partner[i] < 0 and j not in taken:
            partner[i] = j
            taken.add(j)
    return partner
