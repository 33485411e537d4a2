import numpy as np
import pandas as pd
import pytest

from sleepbook import InputError
from sleepbook.sleep import Hypnogram, architecture, cycle_starts, stage_minutes
from sleepbook.sleep.events import match_events
from sleepbook.sleep.staging import staging_agreement


def night(text):
    """Build from stages and minutes, as in 'W 5 N2 20'."""
    words = text.split()
    durations = 60 * np.array(words[1::2], dtype=float)
    return Hypnogram.from_intervals(np.cumsum(durations) - durations, durations, words[::2])


@pytest.mark.parametrize(
    ("stages", "starts_min"),
    [
        ("W 5 N1 5 N2 60 REM 10 N2 60 REM 20 W 9", [5, 80]),
        ("N2 60 REM 1 N2 60 REM 20", [0, 61]),  # the first REM period may be short
        ("N2 60 REM 10 N2 30 REM 4 N2 30 REM 5 N2 9", [0, 70, 139]),  # later ones may not
        ("N2 60 REM 6 N2 14 REM 6 N2 40", [0, 86]),  # REM under 15 min apart is one period
        ("N2 60 REM 6 N2 15 REM 6 N2 40", [0, 66, 87]),
        ("N2 60 REM 9 N2 60 REM 3 N1 2 REM 3 N2 20", [0, 69, 137]),
        ("REM 8 N2 10 REM 2 N2 50 REM 9 W 7 N2 30", [8, 86]),  # REM at sleep onset ends no cycle
        ("N2 10 N3 40 N2 30 N3 30 N2 20 REM 9", [0, 80]),  # a skipped first REM period
        ("N2 10 N3 40 N2 20 W 30 N3 30 N2 19 REM 9", [0]),  # wake does not count to 120 min
        ("N2 10 N3 60 N2 12 N3 60 REM 9", [0]),
        ("W 30", []),
    ],
)
def test_cycles(stages, starts_min):
    assert (cycle_starts(night(stages)) / 60).tolist() == starts_min


def test_architecture_by_hand():
    found = architecture(night("UNS 2 W 10 N1 5 N2 30 W 4 ART 1 N3 25 REM 20 W 6"))
    expected = {
        "total_sleep_min": 80,
        "sleep_efficiency_pct": 80,
        "sleep_latency_min": 10,
        "rem_latency_min": 65,
        "waso_min": 4,
        "n_cycles": 1,
        "w_min": 20,
        "n3_pct": 31.25,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_what_did_not_occur_is_missing_not_zero():
    assert np.isnan(architecture(night("W 5 N2 20"))["rem_latency_min"])
    awake = architecture(night("W 20"))
    assert np.isnan([awake["sleep_latency_min"], awake["waso_min"], awake["n2_pct"]]).all()


@pytest.mark.parametrize("seed", range(5))
def test_epoch_length_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    stages = np.repeat(rng.choice(["W", "N1", "N2", "N3", "REM"], 60), rng.integers(1, 30, 60))
    coarse, fine = Hypnogram.from_epochs(stages, 30), Hypnogram.from_epochs(stages.repeat(6), 5)
    assert architecture(coarse) == architecture(fine)
    assert coarse.minutes("N2") == (stages == "N2").sum() / 2
    assert coarse.mask(["N2"], 99 + 30 * 256 * len(stages), 256).sum() == (
        (stages == "N2").sum() * 30 * 256
    )


def test_borders_belong_to_the_later_stage():
    hypnogram = Hypnogram.from_intervals([10.25, 50], [20, 10], ["N2", "REM"])
    times = [-1, 10.24, 10.25, 30.25, 50, 60]
    assert hypnogram.at(times).tolist() == ["UNS", "UNS", "N2", "UNS", "REM", "UNS"]
    assert np.flatnonzero(hypnogram.mask(["N2"], 4000, 100))[[0, -1]].tolist() == [1025, 3024]


def test_artefacts_replace_only_their_seconds():
    bad = np.zeros(120, dtype=bool)
    bad[54:66] = bad[114:] = True
    minutes = stage_minutes(night("N2 1 N3 1").with_artefacts(bad))
    assert (minutes["N2"], minutes["N3"], minutes["ART"]) == pytest.approx((0.9, 0.8, 0.3))


def test_overlap_is_refused():
    with pytest.raises(InputError, match="begins before"):
        Hypnogram.from_intervals([0, 1], [30, 30], ["W", "N1"])


def test_agreement_by_hand():
    found = staging_agreement(night("N2 5 N3 5 UNS 9"), night("N2 4 N3 6 W 9"))
    assert found == pytest.approx({"agreement": 0.9, "kappa": 0.8, "minutes": 10})


def test_events_match_one_to_one():
    found = pd.DataFrame({"start_s": [0.0, 5, 9], "end_s": [3.0, 6, 10]})
    expert = pd.DataFrame({"start_s": [0.0, 1, 6, 9.5], "end_s": [0.5, 3, 7, 11]})
    assert match_events(found, expert).tolist() == [-1, 0, -1, 2]


def test_wake_after_sleep_onset_with_and_without_the_final_wake():
    found = architecture(Hypnogram.from_epochs(["W", "N2", "W", "W", "N2", "W", "W", "W"], 60))
    assert (found["waso_min"], found["waso_with_final_min"]) == (2, 5)
