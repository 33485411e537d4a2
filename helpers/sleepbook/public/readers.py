"""The public files that are bare numbers, or in formats that no study reads."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from sleepbook.sleep.signal import Signal

DREAMS_HZ = {1: 100, 2: 200, 4: 200, 5: 200}


def as_edf(uv: np.ndarray, rate_hz: float, path: Path) -> Path:
    """Write one channel, labelled C3-M2."""
    edfio.Edf([edfio.EdfSignal(uv, rate_hz, label="C3-M2", physical_dimension="uV")]).write(path)
    return path


def dreams_expert(folder: Path, excerpt: int, *experts: int) -> pd.DataFrame:
    """Read the spindles of some experts, joining those that overlap. The first stopped early."""
    paths = (folder / f"Visual_scoring{n}_excerpt{excerpt}.txt" for n in experts)
    onset, duration = np.vstack([np.loadtxt(path, skiprows=1) for path in paths]).T
    marks = pd.DataFrame({"start_s": onset, "end_s": onset + duration}).sort_values("start_s")
    event = (~(marks.start_s < marks.end_s.cummax().shift())).cumsum()
    return marks.groupby(event).agg({"start_s": "min", "end_s": "max"})


def mitdb_record(folder: Path) -> tuple[Signal, np.ndarray]:
    """Read record 100's first lead (two 12-bit samples in three bytes), and its beats in s."""
    triples = np.fromfile(folder / "100.dat", np.uint8).reshape(-1, 3).astype(int)
    lead = triples[:, 0] + 256 * (triples[:, 1] & 15)
    words, sample, beats = iter(np.fromfile(folder / "100.atr", "<u2").tolist()), 0, []
    for word in words:
        code, value = word >> 10, word & 1023
        if code == 63:  # a comment of this many bytes follows
            for _ in range((value + 1) // 2):
                next(words)
        elif code < 59:
            sample += value
            beats += [sample / 360] * (1 <= code <= 13)
    return Signal(5.0 * (lead - 1024), 360), np.array(beats)


def slpdb_beats(path: Path) -> np.ndarray:
    """Read the closing beat of each interval, in s."""
    clocks = [line.split()[-1].split(":") for line in path.read_text("ascii").splitlines()]
    return np.array([np.polyval(np.array(clock, float), 60) for clock in clocks])
