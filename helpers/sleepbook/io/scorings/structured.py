"""Scorings that are not lines of text: annotations in a recording, XML and MATLAB files."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.recording import Recording, reading
from sleepbook.io.scorings.clock import Start
from sleepbook.io.scorings.rows import Rows
from sleepbook.io.text import MOST_BYTES, to_numbers
from sleepbook.sleep.stage_names import NoStagesError, resolve_coding, stage_from_name

_COLUMNS = ["onset_s", "duration_s", "label"]
ACCUSLEEP = "AccuSleep"
_MOST_VALUES = 10**7


def annotations(recording: Recording) -> Rows:
    """Read a recording's annotations, or a file of them."""
    # BrainVision numbers its stimuli "S  1", which is no stage 1.
    events = [a for a in recording.annotations() if not re.fullmatch(r"[SR]\s+\d+", a[2])]
    table = pd.DataFrame(events, range(1, len(events) + 1), _COLUMNS).astype({"label": str})
    table["channel"] = table.label.str.extract("@@(.*)", expand=False)
    table["label"] = table.label.str.replace("@@.*", "", regex=True)
    stages = table.label.map({label: stage_from_name(label) for label in table.label.unique()})
    staged = table[stages.notna() & ~stages.isin(["ART", "UNS"])]
    # A technician's note of "awake" is no scoring.
    if recording.labels and len(staged) < 10 and not (staged.duration_s >= 1).any():
        raise NoStagesError("its annotations hold no sleep stages.")
    start = Start.at(recording.start) if recording.start else None
    end_s = recording.duration_s if recording.labels else None
    return Rows("annotations", table, start=start, end_s=end_s)


def xml(text: str) -> Rows:
    """Read the XML of the NSRR or of Compumedics Profusion."""
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.I):
        raise InputError("it declares a document type or entities, which no scoring needs.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.S))
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error}). Export it again.") from None
    tags = ["Start", "Duration", "EventConcept", "Name", "SignalLocation", "Input"]
    cells = [
        [event.findtext(f"{{*}}{tag}", "").strip() for tag in tags]
        for event in root.iterfind(".//{*}ScoredEvent")
    ]
    text_of = pd.DataFrame(cells, range(1, len(cells) + 1), [*_COLUMNS[:2], *tags[2:]], str)
    # NSRR has the first tag of each pair, and Profusion the second. A label is "Stage 2 sleep|2".
    events = to_numbers(text_of[_COLUMNS[:2]], "").assign(
        label=(text_of.EventConcept + text_of.Name).str.replace(r"^SDO:|\|.*", "", regex=True),
        channel=text_of.SignalLocation + text_of.Input,
    )
    stages = [(stage.text or "").strip() for stage in root.iterfind(".//{*}SleepStage")]
    if not stages:
        return Rows("NSRR", events)
    epoch = pd.DataFrame({"EpochLength": [root.findtext(".//{*}EpochLength", "").strip()]})
    table = pd.DataFrame({"label": stages}, range(1, len(stages) + 1))
    if (epoch_s := to_numbers(epoch, "").EpochLength[0]) > 0:
        table = table.assign(onset_s=(table.index - 1) * epoch_s, duration_s=epoch_s)
    return Rows("Profusion", table, resolve_coding("rk"), events=events)


def matlab(path: Path) -> Rows:
    """Read Hume's ``stageData`` or AccuSleep's ``labels``."""
    from pymatreader import read_mat
    from scipy.io import matlab

    with reading(path):
        sizes = [] if matlab.matfile_version(path)[0] == 2 else matlab.whosmat(path)
        claimed = [math.prod(shape) for name, shape, _ in sizes if name in ("stageData", "labels")]
        if path.stat().st_size > MOST_BYTES or max(claimed, default=0) > _MOST_VALUES:
            raise InputError("it is far larger than any scoring. Save the stages alone.")
        content = read_mat(path, ["stageData", "labels"])
        if "stageData" in content:
            return _hume(content["stageData"])
        if "labels" in content:
            coding = resolve_coding({1: "REM", 2: "W", 3: "NREM", 4: "UNS"})
            return Rows(ACCUSLEEP, _numbered(content["labels"]), coding)
    raise NoStagesError("it has neither Hume's stageData nor AccuSleep's labels.")


def _numbered(values: object) -> pd.DataFrame:
    labels = [f"{value:g}" for value in np.ravel(np.asarray(values, float))]
    return pd.DataFrame({"label": labels}, range(1, len(labels) + 1))


def _hume(data: dict) -> Rows:
    table, epoch_s = _numbered(data["stages"]), float(data["win"])
    onsets_s = np.arange(len(table)) * epoch_s
    # Scoring may begin at lights off. The scored epochs then have their first samples, from 1.
    samples, scored = np.ravel(data.get("onsets", [])), np.flatnonzero(table.label != "7")
    if len(samples) == len(table) and "srate" in data and samples[scored].any():
        onsets_s += max(samples[scored[0]] - 1, 0) / float(data["srate"]) - onsets_s[scored[0]]
    table = table.assign(onset_s=onsets_s, duration_s=epoch_s)[onsets_s >= 0]
    return Rows("Hume", table, resolve_coding("rk") | {"7": "UNS"})
