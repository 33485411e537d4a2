"""Reading the times of heartbeats that were found or corrected elsewhere."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.text import find_table, read_lines, to_numbers

_NAMES = ("time", "times", "onset", "beat_time", "beat_times", "r_peak", "beat", "beats", "t")
_HEADINGS = [name + unit for name in _NAMES for unit in ("_s", "_sec", "_seconds", "")]


def read_beats(path: Path) -> np.ndarray:
    """Read beat times in s from the start: one per line, or a table's column such as ``time``."""
    table = find_table(path, _HEADINGS)
    if table is not None and table.shape[1] > 1:
        cells = table[next(name for name in _HEADINGS if name in table)]
    else:
        cells = pd.Series(read_lines(path), dtype=str).str.strip(" \t\xa0;,|\"'")
        is_number = cells.map(lambda cell: bool(re.match(r"[-+]?\.?\d[^a-df-z]*$", cell)))
        cells = cells[is_number.astype(bool).cummax() & ~cells.str.startswith("#")]  # skip titles
    times = to_numbers(cells.to_frame("time"), path).time.dropna()
    if len(times) > 1 and (times.diff().dropna() == 1).all():
        raise InputError(f"{path} holds a count of the beats. Give their times in seconds.")
    return checked_beats(times, str(path), "line")


def checked_beats(times: pd.Series, source: str, row: str) -> np.ndarray:
    """Refuse anything but the times of beats in s. `row` is what the index of `times` counts."""
    if len(times) < 2:
        raise InputError(f"{source} holds no beats. Give the time of each, in seconds.")
    steps = times.diff()
    if times.iloc[0] < 0 or (steps <= 0).any():
        raise InputError(
            f"{source}, {row} {(steps <= 0).idxmax()}: times must rise from 0. Give the times of "
            "the beats, in seconds, and not the intervals between them."
        )
    if not 0.25 <= steps.median() <= 2.5:
        raise InputError(
            f"{source}: the beats are typically {steps.median():g} apart. Give their times in "
            "seconds, not as milliseconds or samples."
        )
    return times.to_numpy()
