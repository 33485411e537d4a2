"""Opening a recording of any format. MNE reads those that are not EDF or BDF."""

import re
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np

from sleepbook.errors import InputError
from sleepbook.io import bids
from sleepbook.io.edf import EdfFile
from sleepbook.io.recording import Annotation, Recording, Span, reading
from sleepbook.io.text import read_text, require_file

SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".fif.gz", ".rec")


def open_recording(path: Path | str | mne.io.BaseRaw) -> Recording:
    """Open an EDF, BDF, BrainVision (``.vhdr``), EEGLAB (``.set``) or FIF file, or an MNE Raw."""
    if isinstance(path, mne.io.BaseRaw):
        return _MneRecording(path, "the Raw")
    path = Path(path)
    if path.suffix.lower() == ".mff":
        raise InputError(
            f"{path} is an MFF folder. Convert it in Python, with MNE: "
            "mne.io.read_raw_egi('NAME.mff', preload=True).save('NAME_raw.fif')"
        )
    require_file(path)
    if not path.name.lower().endswith(SUFFIXES):
        raise InputError(f"{path} is not a recording. The formats are {', '.join(SUFFIXES)}.")
    with reading(path):
        is_edf = path.suffix.lower() in (".edf", ".bdf", ".rec")
        recording = EdfFile(path) if is_edf else _open_with_mne(path)
    bids.describe(recording, path)
    return recording


def _open_with_mne(path: Path) -> Recording:
    options: dict[str, Any] = {}
    companions = _brainvision_files(path) if path.suffix.lower() == ".vhdr" else {}
    if companions:
        options["overrides"] = {name: file or False for name, file in companions.items()}
    raw = mne.io.read_raw(path, preload=False, verbose="error", **options)
    recording = _MneRecording(raw, path.name)
    # MNE drops the reference that a BrainVision header gives each channel.
    header = read_text(path) if companions else ""
    for n, name in re.findall(r"(?m)^Ch(\d+)=[^,\n]*,([a-zA-Z]\w*),", header):
        recording.state_reference(int(n) - 1, name)
    files = [path, *map(Path, raw.filenames), *companions.values()]
    recording.files = [file for file in dict.fromkeys(files) if file and file.exists()]
    return recording


class _MneRecording(Recording):
    def __init__(self, raw: mne.io.BaseRaw, name: str) -> None:
        self._raw = raw
        volts, rate_hz = mne.io.constants.FIFF.FIFF_UNIT_V, raw.info["sfreq"]
        units = ["V" if channel["unit"] == volts else "" for channel in raw.info["chs"]]
        rates_hz = [rate_hz] * len(units)
        super().__init__(name, list(raw.ch_names), units, rates_hz, raw.n_times / rate_hz)
        self.bad = {raw.ch_names.index(name) for name in raw.info["bads"]}
        self.kinds = {i: k.upper() for i, k in enumerate(raw.get_channel_types()) if k != "eeg"}
        places = enumerate(channel["loc"][:3] for channel in raw.info["chs"])
        self.places = {i: place for i, place in places if np.nan_to_num(place).any()}
        if start := raw.info["meas_date"]:
            self.start = (start + timedelta(seconds=raw.first_time)).replace(tzinfo=None)
        self._bad = [
            (a["onset"] - raw.first_time, a["duration"], a.get("ch_names"))
            for a in raw.annotations
            if a["description"].lower().startswith("bad")
        ]
        cuts = [t for t, _, text in self.annotations() if re.match("boundary|New Segment", text)]
        if any(time_s > 1 for time_s in cuts):
            self.notes.append(
                f"{name} was paused or cut. Its hypnogram must be of the file as it is now."
            )
            self.start = None  # the clock no longer says where a sample lies

    def _samples(self, indices: Sequence[int], span_s: Span) -> list[np.ndarray]:
        first, last = (round(time_s * self.rates_hz[0]) for time_s in span_s)
        rows = self._raw.get_data(list(indices), first, last, verbose="error")
        # MNE's own rejection takes no notice of the channels that an annotation names.
        for onset_s, duration_s, names in self._bad:
            ends = np.round(np.array([onset_s, onset_s + duration_s]) * self.rates_hz[0]) - first
            hit = [not names or self._raw.ch_names[index] in names for index in indices]
            rows[hit, slice(*ends.clip(min=0).astype(int))] = np.nan
        return list(rows)

    def annotations(self) -> list[Annotation]:
        found = []
        for a in self._raw.annotations:
            text = a["description"].removeprefix("Comment/")
            text += f"@@{','.join(a['ch_names'])}" if a.get("ch_names") else ""
            found.append((a["onset"] - self._raw.first_time, a["duration"], text))
        return found


def _brainvision_files(header: Path) -> dict[str, Path | None]:
    """Find the data and markers. Renaming the three files leaves the old names in the header."""
    text, found = read_text(header), {}
    for entry, suffix in {"DataFile": ".eeg", "MarkerFile": ".vmrk"}.items():
        key = entry.lower().replace("file", "_fname")  # MNE's name for it
        match = re.search(rf"^{entry}=(.+)$", text, re.M | re.I)
        named = header.parent / re.split(r"[\\/]", match[1].strip())[-1] if match else header
        namesake = header.with_suffix(named.suffix if match else suffix)
        there = [path for path in {namesake, named} - {header} if path.is_file()]
        if len(there) > 1:
            raise InputError(
                f"{header} names {named.name}, but {namesake.name} is there too, so it may have "
                f"been renamed. Correct its line {entry}."
            )
        if not there and key == "data_fname":
            raise InputError(f"{header} has no data file beside it. Correct its line {entry}.")
        found[key] = there[0].resolve() if there else None
    return found
