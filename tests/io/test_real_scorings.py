"""Every public scoring, against a count that shares no code with the readers."""

import re
from collections import Counter

import mne
import pandas as pd
import pytest

from sleepbook.io import read_hypnogram
from sleepbook.sleep import stage_minutes

NAMES = {"Wake": "W", "Éveil": "W", "R": "REM", "NR": "NREM", "Non REM": "NREM", "MT": "ART"}
NAMES |= {"1": "N1", "2": "N2", "3": "N3", "4": "N3", "N4": "N3", "Movement": "ART", "A": "ART"}
DREAMS = {"5": "W", "4": "REM", "3": "N1", "2": "N2", "1": "N3", "0": "N3"}
BOAS = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "REM", "8": "ART"}


def matches(pattern, seconds, names=NAMES, encoding="utf-8"):
    def count(path):
        found = re.findall(pattern, path.read_text(encoding), re.M)
        return [(names.get(label, label), seconds) for label in found]

    return count


def edf(path):
    found = mne.read_annotations(path)
    labels = ["MT" if "Movement" in text else text[-1] for text in found.description]
    return [(NAMES.get(s, s), d) for s, d in zip(labels, found.duration, strict=True) if s != "?"]


def visbrain(path):
    table = pd.read_csv(path, sep="\t", skiprows=1, names=["stage", "end"])
    return zip(table.stage.replace(NAMES), table.end.diff().fillna(table.end), strict=True)


def dynamo(path):
    table = pd.read_csv(path, dtype={"Stage": str})
    return zip(table.Stage.map(DREAMS), table.Time.diff().dropna(), strict=False)


def mssv(path):
    table = pd.read_csv(path, sep="\t")
    return zip(
        table.stage.map({1: "W", 2: "NREM", 3: "REM", 4: "ART"}), table.duration, strict=True
    )


CASES = {
    "remlogic/*": (matches(r":\d\d\t(\w+)\t30$", 30), {}),
    "sirenia/*": (matches(r",\d+,([A-Za-z ]+?)(?: X)?$", 10), {}),
    "sleepsign/sleepsign*": (matches(r"\t\d+\t(\w+)\t0$", 4), {}),
    "sleepsign/visbrain*": (visbrain, {}),
    "sleep_edf/*.edf": (edf, {}),
    "nox/*.csv": (matches(r",(Éveil|N\d|REM),30,", 30, encoding="utf-16"), {}),
    "slpdb/*.an": (matches(r"0\t(\w+)", 30), {}),
    "made_up/domino*": (matches(r",000; (\w+)", 30), {}),
    "made_up/*.xml": (
        matches(r"Stage>([0-6])<", 30, NAMES | {"0": "W", "5": "REM", "6": "ART"}),
        {},
    ),
    "dreams/Hyp*": (matches(r"^(\d)\s*$", 5, DREAMS), {"codes": "dreams", "epoch_s": 5}),
    "dynamo/*stages.csv": (dynamo, {"codes": "dreams"}),
    "boas/*events.tsv": (
        matches(r"\t(\d)\t-?\d$", 30, BOAS),
        {"codes": BOAS, "column": "stage_hum"},
    ),
    "mssv/sub*": (mssv, {}),
}


@pytest.mark.parametrize("pattern", CASES)
def test_minutes_equal_an_independent_count(real_data, pattern):
    (folder, names), (count, options) = pattern.split("/"), CASES[pattern]
    paths = sorted((real_data / folder).glob(names))
    assert paths
    for path in paths:
        expected = Counter()
        for stage, seconds in count(path):
            expected[stage] += seconds / 60
        minutes = stage_minutes(read_hypnogram(path, **options))
        assert {s: m for s, m in minutes.items() if m > 1e-6 and s != "UNS"} == pytest.approx(
            expected
        ), path
