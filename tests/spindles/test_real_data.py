"""Public recordings."""

import numpy as np
import pandas as pd
import pytest
import yasa
from scipy.signal import resample

from sleepbook.cli import main
from sleepbook.io.sources import FileSource
from sleepbook.sleep.events import match_events
from sleepbook.spindles import Parameters, detect_spindles, load_night

AS_YASA = ["-p", "find_artefacts", "false"]  # which masks nothing


@pytest.mark.notebook
def test_dynamo_through_the_command_line(real_data, tmp_path, write_edf):
    write_edf(tmp_path / "a.edf", {"C3-M2": np.loadtxt(real_data / "dynamo/segment_data.csv")})
    stages = real_data / "dynamo/segment_stages.csv"
    (tmp_path / "participants.tsv").write_text(f"participant_id\thypnogram\na\t{stages}\n")
    out = tmp_path / "out"
    arguments = ["--data", str(tmp_path), "-p", "hypnogram_codes", "dreams", "--out", str(out)]
    assert main(["run", "spindles", *arguments, *AS_YASA]) == 0
    person = pd.read_csv(out / "tables/participants.csv").iloc[0]
    assert (person.n2_min, person.n3_min) == pytest.approx((47.5, 18.5))
    # YASA called directly finds 346; the pass band and the EDF's rounding may move one or two.
    assert person.n_detected == pytest.approx(346, abs=2)
    assert round(person.detected_per_min, 1) == 5.2
    assert pd.read_csv(out / "tables/cluster_profiles.csv").proportion.sum() == pytest.approx(1)


@pytest.mark.notebook
def test_napview_without_a_hypnogram_or_a_table(real_data, tmp_path):
    data, out = str(real_data / "napview"), tmp_path / "out"
    assert main(["run", "spindles", "--data", data, "--out", str(out), *AS_YASA]) == 0
    person = pd.read_csv(out / "tables/participants.csv").iloc[0]
    # MNE and YASA called directly give 29 epochs of N2, 7 of N3 and 38 detections.
    assert (person.staging, person.n2_min, person.n3_min) == ("YASA", 14.5, 3.5)
    assert person.n_detected == pytest.approx(38, abs=1)
    assert "SIMULATED" not in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("excerpt", "rate_hz"), [(1, 100), (2, 200), (4, 200), (5, 200)])
def test_dreams_against_the_second_expert(real_data, tmp_path, write_edf, excerpt, rate_hz):
    folder = real_data / "dreams"
    eeg = np.loadtxt(folder / f"excerpt{excerpt}.txt", skiprows=1)
    stages = folder / f"Hypnogram_excerpt{excerpt}.txt"
    source = FileSource(write_edf(tmp_path / "a.edf", {"EEG": eeg}, rate_hz), stages)
    settings = Parameters(eeg_channels="EEG", hypnogram_codes="dreams", epoch_s=5).extraction
    settings = settings.replace(find_artefacts=False)  # as YASA alone
    night = load_night(source, settings)
    found = detect_spindles(night, settings)

    onset, duration = np.loadtxt(folder / f"Visual_scoring2_excerpt{excerpt}.txt", skiprows=1).T
    expert = pd.DataFrame({"start_s": onset, "end_s": onset + duration})
    hit = match_events(found, expert) >= 0

    deep = np.repeat(np.loadtxt(stages, skiprows=1) <= 2, 5 * 200).astype(int)
    direct = yasa.spindles_detect(
        resample(eeg, len(deep)),
        200,
        hypno=deep,
        include=1,
        freq_sp=(9, 16),
        thresh={"rel_pow": None},
    ).summary()
    direct = direct.rename(columns={"Start": "start_s", "End": "end_s"})
    assert (match_events(found, direct) >= 0).sum() >= 0.95 * max(len(found), len(direct))
    assert hit.mean() == pytest.approx((match_events(direct, expert) >= 0).mean(), abs=0.02)
    assert hit.mean() > 1 / 3


def test_real_eeg_is_called_upside_down_only_when_flipped(real_data, tmp_path, write_edf):
    uv = np.loadtxt(real_data / "dynamo/segment_data.csv")
    source = FileSource(
        write_edf(tmp_path / "a.edf", {"C3": uv}), real_data / "dynamo/segment_stages.csv"
    )
    for flipped in (False, True):
        settings = Parameters(hypnogram_codes="dreams", invert_eeg=flipped).extraction
        assert ("upside down" in " ".join(load_night(source, settings).notes)) == flipped
