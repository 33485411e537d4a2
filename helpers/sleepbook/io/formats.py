"""Recording files of each format behind one interface: labels, and one channel at a time in µV."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import edfio
import mne
import numpy as np

from sleepbook.errors import InputError
from sleepbook.io.text import require_file
from sleepbook.sleep.signal import Signal

SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".fif.gz")
# The micro sign as Latin-1, and its two UTF-8 forms as they look when read as Latin-1.
_MICRO = ("u", "µ", "Âµ", "Î¼")
_TO_UV = {"nv": 1e-3, "mv": 1e3, "v": 1e6} | {f"{micro}v".lower(): 1.0 for micro in _MICRO}
Span = tuple[float, float]


class Recording(Protocol):
    """An open recording, of which only the header has been read."""

    name: str
    labels: list[str]
    duration_s: float
    files: list[Path]
    notes: list[str]

    def read(self, index: int, any_unit: bool = False) -> Signal:
        """Read one channel in µV at its own rate; with `any_unit`, also one of unknown scale."""

    def read_span(self, indices: Sequence[int], span_s: Span) -> list[Signal]:
        """Read several channels in µV, from a start to an end in s."""


def open_recording(path: Path | str) -> Recording:
    """Open an EDF, BDF, BrainVision (``.vhdr``), EEGLAB (``.set``) or FIF file."""
    path = Path(path)
    require_file(path)
    if not path.name.lower().endswith(SUFFIXES):
        raise InputError(f"{path} is not a recording. The formats are {', '.join(SUFFIXES)}.")
    with _reading(path):
        return _open_edf(path) if path.suffix.lower() in (".edf", ".bdf") else _MneRecording(path)


@contextmanager
def _reading(name: object) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the readers raise all kinds of errors for a damaged file
        raise InputError(
            f"{name} cannot be read ({type(error).__name__}: {error}). Check that it is whole "
            "and that its companion files are beside it, or export it again."
        ) from None


class EdfRecording:
    """An EDF or BDF file, read with edfio because MNE takes an unfamiliar unit for volts."""

    def __init__(self, edf: edfio.Edf | edfio.Bdf, name: str) -> None:
        self.edf, self.name = edf, name
        self._signals = edf.signals  # edfio lists them anew each time
        self.labels = [label.strip() for label in edf.labels]
        self.duration_s = edf.duration
        self.files: list[Path] = []
        self.notes: list[str] = []

    def read(self, index: int, any_unit: bool = False) -> Signal:
        """Read one channel in µV at its own rate."""
        return self._read(index, (0, self.duration_s), any_unit)

    def read_span(self, indices: Sequence[int], span_s: Span) -> list[Signal]:
        """Read several channels in µV, from a start to an end in s."""
        return [self._read(index, span_s, any_unit=False) for index in indices]

    def _read(self, index: int, span_s: Span, any_unit: bool) -> Signal:
        channel = self._signals[index]
        unit = channel.physical_dimension.strip(" \0")
        if unit.lower() not in _TO_UV and not any_unit:
            raise InputError(
                f"its unit is {repr(unit) if unit else 'blank'}, not µV, mV or V. "
                "Export the recording again with the unit stated."
            )
        with _reading(self.name):
            (low, high), (first, last) = channel.physical_range, channel.digital_range
            if low == high or first == last:
                raise InputError("its header gives no calibration. Export the recording again.")
            uv = self._digital(index, span_s) - float(first)
        # In place, since one channel may hold days.
        uv *= (high - low) / (last - first)
        uv += low
        uv *= _TO_UV.get(unit.lower(), 1)
        return Signal(uv, channel.sampling_frequency)

    def _digital(self, index: int, span_s: Span) -> np.ndarray:
        return self._signals[index].get_digital_slice(*span_s)


class _BdfRecording(EdfRecording):
    """edfio decodes every channel of a BDF file, so it is given the header alone."""

    def __init__(self, header: bytes, path: Path) -> None:
        super().__init__(edfio.read_bdf(header, header_encoding="latin-1"), path.name)
        n = int(header[252:256])
        # From the header itself, since edfio hides the annotation channels.
        samples = [int(header[256 + 216 * n + 8 * i :][:8]) for i in range(n)]
        ends = 3 * np.cumsum(samples)
        self._columns = [
            slice(ends[i] - 3 * samples[i], ends[i])
            for i in range(n)
            if header[256 + 16 * i :][:16].strip() != b"BDF Annotations"
        ]
        self.n_records = (path.stat().st_size - len(header)) // ends[-1]
        self._records = np.memmap(path, np.uint8, "r", len(header), (self.n_records, ends[-1]))
        self.duration_s = self.n_records * self.edf.data_record_duration

    def _digital(self, index: int, span_s: Span) -> np.ndarray:
        channel = self._signals[index]
        first, last = (round(time_s * channel.sampling_frequency) for time_s in span_s)
        record, skipped = divmod(first, n := channel.samples_per_data_record)
        triples = np.array(self._records[record : last // n + 1, self._columns[index]])
        low, middle, high = triples.reshape(-1, 3)[skipped : skipped + last - first].T
        return low + 256 * middle.astype(np.int32) + 65536 * high.astype(np.int8).astype(np.int32)


def _open_edf(path: Path) -> EdfRecording:
    with path.open("rb") as file:
        header = file.read(256)
        if not header[252:256].strip().isdigit():
            raise InputError(f"{path} has no EDF or BDF header. Export the recording again.")
        header += file.read(256 * int(header[252:256]))
    is_bdf = header.startswith(b"\xffBIOSEMI")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the number of records, which the note below covers
        recording: EdfRecording
        if is_bdf:
            recording = bdf = _BdfRecording(header, path)
            n_records = bdf.n_records
        else:
            recording = EdfRecording(edfio.read_edf(path, header_encoding="latin-1"), path.name)
            n_records = recording.edf.num_data_records
        may_have_gaps = header[195:197] == b"+D"
        if may_have_gaps and not (edfio.read_bdf(path) if is_bdf else recording.edf).is_continuous:
            raise InputError(
                f"{path} has gaps (it is discontinuous), and closing them would shift every "
                "later stage. Export it as one continuous recording."
            )
    recording.files = [path]
    if n_records < (promised := int(header[236:244])):
        recording.notes = [f"{path.name} is cut short: {n_records} of {promised} data records."]
    return recording


class _MneRecording:
    def __init__(self, path: Path) -> None:
        self._raw = mne.io.read_raw(path, preload=False, verbose="error")
        self.name, self.labels = path.name, list(self._raw.ch_names)
        markers = [path.with_suffix(".vmrk")] if path.suffix.lower() == ".vhdr" else []
        companions = [Path(name) for name in self._raw.filenames] + markers
        self.files = [file for file in dict.fromkeys([path, *companions]) if file.exists()]
        self.notes: list[str] = []
        self.duration_s = self._raw.n_times / self._raw.info["sfreq"]

    def read(self, index: int, any_unit: bool = False) -> Signal:
        return self._read([index], (0, self.duration_s), any_unit)[0]

    def read_span(self, indices: Sequence[int], span_s: Span) -> list[Signal]:
        return self._read(indices, span_s, any_unit=False)

    def _read(self, indices: Sequence[int], span_s: Span, any_unit: bool) -> list[Signal]:
        info = self._raw.info
        for index in indices:
            if self.labels[index] in info["bads"]:
                raise InputError("the file marks it as bad. Choose another channel.")
            if info["chs"][index]["unit"] != mne.io.constants.FIFF.FIFF_UNIT_V and not any_unit:
                raise InputError("its unit is not a voltage. Export it again as an EEG channel.")
        first, last = (round(time_s * info["sfreq"]) for time_s in span_s)
        with _reading(self.name):
            rows = self._raw.get_data(list(indices), first, last, "NaN", verbose="error")
        rows *= 1e6
        return [Signal(uv, info["sfreq"]) for uv in rows]
