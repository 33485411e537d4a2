"""Public recordings. `pytest -s` on this file prints the figures that the guide gives."""

import re

import numpy as np
import pandas as pd
import pytest

from sleepbook.ace import Parameters
from sleepbook.ace.beats import detect_beats
from sleepbook.cli import main
from sleepbook.sleep.signal import Signal, resample


def record_100(folder):
    """The first lead (format 212: two 12-bit samples in three bytes) and the beats in s."""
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


@pytest.mark.parametrize("rate_hz", [360, 50])
@pytest.mark.parametrize("sign", [1, -1])
def test_mitdb_against_its_reference_beats(real_data, sign, rate_hz):
    ecg, reference = record_100(real_data / "mitdb")
    assert len(reference) == 2273
    beats = detect_beats(resample(Signal(sign * ecg.uv, 360), rate_hz), Parameters().extraction)
    near = np.abs(beats.times_s[:, None] - reference) < 0.05
    sensitivity, precision = near.any(axis=0).mean(), near.any(axis=1).mean()
    print(f"\nmitdb at {rate_hz} Hz, sign {sign}: {sensitivity:.2%}, precision {precision:.2%}")
    assert min(sensitivity, precision) >= 0.995 and beats.inverted == (sign < 0)


def test_slpdb_through_the_beats_route(real_data, tmp_path):
    people = ["participant_id,beats,hypnogram"]
    for path in sorted((real_data / "slpdb").glob("*.rr")):
        clocks = [line.split()[-1].split(":") for line in path.read_text().splitlines()]
        times_s = [np.polyval(np.array(clock, float), 60) for clock in clocks]
        np.savetxt(tmp_path / f"{path.stem}.txt", times_s, "%.3f")
        rows = re.findall(r'(\d+) +"[ \d]+\t(\w+)', path.with_suffix(".an").read_text())
        scoring = [f"{int(sample) // 250},30,{stage}" for sample, stage in rows]
        (tmp_path / f"{path.stem}.csv").write_text("\n".join(["onset,duration,stage", *scoring]))
        people.append(f"{path.stem},{path.stem}.txt,{path.stem}.csv")
    (tmp_path / "participants.csv").write_text("\n".join(people))
    arguments = ["--data", str(tmp_path), "-p", "hypnogram_codes", "rk"]
    assert main(["run", "ace", *arguments, "--out", str(tmp_path / "out")]) == 0
    heart = pd.read_csv(tmp_path / "out/tables/heart_rate.csv")
    assert heart.participant_id.nunique() == 8
    minutes = heart.groupby("stage").minutes.sum()
    bursts = heart.filter(like="per_min_").mul(heart.minutes, axis=0).groupby(heart.stage).sum()
    density = bursts.div(minutes, axis=0)
    print("\n", density.assign(minutes=minutes).round(2))
    # A separate implementation, on 15 nights of this database, gave these in N2.
    assert density.loc["N2"].tolist() == pytest.approx([0.91, 0.97, 2.22], rel=0.25)
    assert set(pd.read_csv(tmp_path / "out/tables/change_scores.csv").measure) == {"rr_hf"}


def test_nox_is_read_and_declined_as_too_short(real_data, tmp_path, capsys):
    assert main(["run", "ace", "--data", str(real_data / "nox"), "--out", str(tmp_path / "a")]) == 2
    assert "too short: 120 s" in capsys.readouterr().err
