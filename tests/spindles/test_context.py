import numpy as np
import pandas as pd
import pytest

from sleepbook.sleep import Hypnogram
from sleepbook.spindles import add_hemisphere, add_slow_oscillation, add_timing

SIDES = {"L": "left", "R": "right"}


def events(*rows):
    return pd.DataFrame(rows, columns=["channel", "start_s", "end_s", "abs_power_log_uv2"])


def test_overlap_not_rounded_seconds_makes_a_spindle_bilateral():
    spindles = events(
        *[("L", 1.6, 2.1, 2), ("R", 2.2, 2.9, 2)],  # the same rounded start, but apart
        *[("R", 10.0, 11.9, 2), ("L", 11.8, 13.0, 2)],
        *[("L", 20.0, 21.0, 1), ("R", 20.0, 21.0, 2)],  # a tie goes to the stronger
        *[("L", 30.0, 32.0, 2), ("R", 30.1, 30.7, 2), ("R", 31.3, 32.2, 2)],
    )
    found = add_hemisphere(spindles.iloc[::-1], SIDES)
    assert found.hemisphere.tolist() == ["left", "right"] + ["both"] * 7
    leading = found[found.leading]
    assert list(leading.channel + leading.start_s.astype(str)) == [
        *("L1.6", "R2.2", "R10.0", "R20.0", "L30.0")
    ]


@pytest.mark.parametrize("seed", range(5))
def test_hemisphere_equals_a_comparison_of_all_pairs(seed):
    rng = np.random.default_rng(seed)
    rows = []
    for channel in SIDES:
        borders = rng.uniform(0.3, 2, 80).cumsum()
        rows += [(channel, start, end, 2) for start, end in borders.reshape(-1, 2)]
    found = add_hemisphere(events(*rows), SIDES)
    for a in found.itertuples():
        others = found[(found.start_s < a.end_s) & (found.end_s > a.start_s)].drop(a.Index)
        assert a.hemisphere == ("both" if len(others) else SIDES[a.channel])
        assert a.leading == (others.start_s > a.start_s).all()


def test_slow_oscillation_windows():
    waves = pd.DataFrame(
        [("L", 10.0, 10.5, True), ("L", 10.9, 11.3, True), ("L", 20.0, 20.5, False)],
        columns=["channel", "trough_s", "peak_s", "is_so"],
    )
    expected = {9.49: "none", 9.5: "down", 10.0: "up", 10.5: "up", 10.7: "down", 10.95: "up"}
    expected |= {11.7: "down", 11.71: "none", 20.2: "none"}
    spindles = events(*[("L", t, t + 1, 2) for t in expected], ("R", 10.2, 11, 2))
    found = add_slow_oscillation(spindles, waves).slow_oscillation
    assert found.tolist() == [*expected.values(), "none"]


def test_timing():
    hypnogram = Hypnogram.from_epochs(["W"] * 2 + ["N2"] * 30 + ["REM"] * 10 + ["N2"] * 30)
    spindles = events(("L", 100, 101, 2), ("R", 100.5, 101, 2), ("R", 130, 131, 2))
    spindles = pd.concat([spindles, events(("L", 1260, 1261, 2))])
    found = add_timing(add_hemisphere(spindles, SIDES), hypnogram)
    assert found.cycle.tolist() == [1, 1, 1, 2]
    assert found.since_onset_s.tolist() == [40, 40.5, 70, 1200]
    assert found.in_cycle_s.tolist() == [40, 40.5, 70, 0]
    assert found.interval_s.fillna(-1).tolist() == [-1, -1, 30, 1130]
