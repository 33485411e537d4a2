"""A sweep's findings are those planted in files, and `check` foresees what a run does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ttest_ind

from sleepbook import ace, mouse, nap, spindles
from sleepbook.io import read_cohort
from sleepbook.run import check_data, sweep
from sleepbook.run.parallel import map_participants
from sleepbook.simulate.heart import synthetic_ecg


def findings(study, folder, **values):
    p = study.Parameters(data_dir=folder, **values)
    return sweep(study.__name__.split(".")[1], p, {}).set_index(["finding", "statistic"]).value


def assert_summarises(found, finding, planted, rel):
    """Hold a finding's rows to the values of two young and two older participants."""
    young, older = np.reshape(planted, (2, 2))
    d = (older.mean() - young.mean()) / np.sqrt((young.var(ddof=1) + older.var(ddof=1)) / 2)
    expected = [young.mean(), older.mean(), 4, d, ttest_ind(young, older, equal_var=False).pvalue]
    rows = found[[(finding, name) for name in ("mean in young", "mean in older", "n", "d", "p")]]
    assert_allclose(rows[:3], expected[:3], rtol=rel)
    assert_allclose(rows[3:], expected[3:], rtol=10 * rel)


@pytest.fixture
def four_people(tmp_path, write_edf):
    def write(channels_of, stages, rate_hz=100):
        for i in range(4):
            write_edf(tmp_path / f"p{i}.edf", channels_of(i), rate_hz)
            (tmp_path / f"p{i}.txt").write_text("\n".join(stages))
        (tmp_path / "participants.csv").write_text(
            "id,group\np0,young\np1,young\np2,older\np3,older"
        )
        return tmp_path

    return write


def test_the_spindle_findings(four_people):
    t, every_s, hz = np.arange(30_000) / 100, [10, 12, 15, 20], [14, 13, 12, 10.5]

    def channels(i):
        bursts = 40 * np.exp(-(((t % every_s[i] - 5) / 0.45) ** 2)) * np.sin(2 * np.pi * hz[i] * t)
        noise = np.random.default_rng(i).normal(0, 3, len(t))
        return {"C3": bursts + noise + 12 * np.sin(2 * np.pi * 5 * t)}

    found = findings(
        spindles, four_people(channels, ["N2"] * 10), aperiodic_sample=0, outlier_sd=99
    )
    # A night's first spindle has no interval, and is not kept.
    assert_summarises(found, "density_per_min", (300 / np.array(every_s) - 1) / 5, 1e-9)
    assert_summarises(found, "frequency_hz", hz, 0.01)
    assert found["k", "overall"] == 4


def test_the_heart_brain_findings(four_people):
    t, n_bursts, gains = np.arange(20_000) / 100, [4, 3, 2, 1], np.array([3, 2.5, 2, 1.5])

    def channels(i):
        at = 25 + 40 * np.arange(n_bursts[i])
        beats_s = np.cumsum(1 - 0.1 * np.exp(-((np.arange(200)[:, None] - at) ** 2)).sum(axis=1))
        before = (np.abs(beats_s[at] - 2.5 - t[:, None]) < 2.5).any(axis=1)
        sigma = np.where(before, 10 * gains[i], 10) * np.sin(2 * np.pi * 13.5 * t)
        ecg = synthetic_ecg(beats_s, 200, 100, np.random.default_rng(i))
        return {"C3": sigma + 40 * np.sin(2 * np.pi * 0.75 * t), "ECG": ecg}

    found = findings(ace, four_people(channels, ["N2"] * 7), n_surrogates=19, score_least_bursts=1)
    assert_summarises(found, "bursts_per_min in N2", np.divide(n_bursts, 3), 1e-9)
    assert_summarises(found, "sigma at -5 s in N2", (gains - 1) / (gains + 1), 0.03)
    # Each dip takes 0.1 √π s out of 180 s of beats.
    assert found["rr_ms in N2", "mean in young"] == pytest.approx(1000 - 3.5 * 177 / 180, abs=0.3)


def test_the_mouse_findings(four_people):
    t, uv = np.arange(64 * 600) / 64, np.array([80, 100, 130, 170])
    folder = four_people(lambda i: {"EEG": uv[i] * np.sin(3 * np.pi * t)}, ["NREM"] * 150, 64)
    found = findings(mouse, folder)
    assert_summarises(found, "amplitude_uv", uv, 0.005)
    assert_summarises(found, "slope1_uv_s", 4 * uv * 1.5, 0.005)
    assert_summarises(found, "swa", uv**2 / 2 / (15 * 0.25), 0.005)
    assert found["incidence_per_min", "mean in older"] == pytest.approx(90, rel=0.005)


def test_the_nap_findings(four_people):
    t, uv = np.arange(12_000) / 100, np.array([70, 60, 45, 30])
    delta, sigma = np.sin(3 * np.pi * t), np.sin(28 * np.pi * t)
    folder = four_people(
        lambda i: {"Fz": uv[i] * delta, "Cz": uv[i] / 2 * delta + 8 * sigma}, ["N2"] * 4
    )
    (folder / "roi_gmv.csv").write_text(
        "participant_id,frontal_medial\np0,.6\np1,.5\np2,.45\np3,.3"
    )
    found = findings(nap, folder, find_bad_channels=False)
    assert_summarises(found, "delta_uv", 0.75 * uv, 0.01)
    assert_summarises(found, "frontal_medial", [0.6, 0.5, 0.45, 0.3], 1e-9)
    assert found["sigma_uv", "mean in young"] == pytest.approx(4, rel=0.02)
    assert found["sites in a cluster", "overall"] == 0  # four people allow only six orders


@pytest.mark.parametrize(
    ("study", "left_out"),
    [
        (spindles, "awake flat long lost numbers volts"),
        (ace, "long lost no-ecg numbers"),
        (mouse, "long numbers"),
        (nap, "awake flat long lost numbers volts"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_check_names_those_whom_a_run_leaves_out(
    tmp_path, write_edf, two_channels, study, left_out
):
    eeg = two_channels[0]["C3-M2"][:36_000]
    ecg = synthetic_ecg(np.arange(0.5, 360), 360, 100, np.random.default_rng(0))
    asleep = ["NREM" if study is mouse else "N2"] * 12
    people = {
        "sound": (eeg, ecg, asleep),
        "flat": (0 * eeg, ecg, asleep),
        "volts": (eeg / 1e6, ecg, asleep),
        "no-ecg": (eeg, 0 * ecg, asleep),
        "awake": (eeg, ecg, ["W"] * 12),
        "long": (eeg, ecg, asleep * 3),
        "numbers": (eeg, ecg, ["2"] * 12),
        "lost": (eeg, ecg, asleep),
    }
    for who, (brain, heart, stages) in people.items():
        write_edf(tmp_path / f"{who}.edf", {"EEG C3": brain, "ECG": heart})
        (tmp_path / f"{who}.txt").write_text("\n".join(stages))
    table = pd.DataFrame({"id": list(people)})
    table.assign(recording=table.id + ".edf").to_csv(tmp_path / "participants.csv", index=False)
    (tmp_path / "lost.edf").unlink()

    p = study.Parameters(data_dir=tmp_path, epoch_s=30)
    failures = map_participants(study.extract, read_cohort(tmp_path), p.extraction).failures
    problems = check_data(study.__name__.split(".")[1], p).findings.query("level == 'problem'")
    assert set(failures) == set(problems.participant_id) == set(left_out.split())
