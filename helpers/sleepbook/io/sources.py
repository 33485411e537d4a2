"""Where one participant's night comes from: files, or a simulator in the same form."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import edfio
import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.beats import read_beats
from sleepbook.io.edf import EdfInMemory
from sleepbook.io.formats import open_recording
from sleepbook.io.hypnograms import Scoring, read_scoring
from sleepbook.io.recording import Recording
from sleepbook.io.scorings.tables import bids_sidecars
from sleepbook.io.text import require_file
from sleepbook.parameters import Reading
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal
from sleepbook.sleep.stage_names import NoStagesError

_RANGE_UV = 2000


class Source(ABC):
    """A night that can be loaded. It is small, so workers get it in place of the signals."""

    @property
    def has_recording(self) -> bool:
        """Whether there are signals; some analyses need only a scoring or beats."""
        return True

    def beat_times(self) -> np.ndarray | None:
        """Read the heartbeats in s, if they are given."""
        return None

    def calibration_recording(self) -> Recording | None:
        """Open the recording of a calibration signal, if there is one."""
        return None

    @abstractmethod
    def open(self, settings: Reading) -> Recording:
        """Open the recording."""

    @abstractmethod
    def scoring(self, settings: Reading) -> Scoring | None:
        """Read the hypnogram, if there is one."""

    @abstractmethod
    def fingerprint(self) -> dict[str, str]:
        """Give a hash of each input, which changes whenever the night would."""


class Earlier(Protocol):
    """The tables that an earlier step made for one participant."""

    def table(self, name: str) -> pd.DataFrame:
        """Read one of them."""


class Tables(Protocol):
    """The tables that a step made for a whole cohort."""

    def table(self, name: str) -> pd.DataFrame:
        """Give everyone's rows of one."""

    def each(self, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield each participant's in turn."""


def hash_files(paths: Iterable[Path]) -> dict[str, str]:
    """Give the SHA-256 of each file, by its path."""
    hashes = {}
    for path in paths:
        require_file(path)
        with path.open("rb") as file:
            hashes[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def _as_stated(recording: Recording, settings: Reading) -> Recording:
    recording.assumed_unit = settings.eeg_unit
    recording.factor = settings.eeg_scale * (-1 if settings.invert_eeg else 1)
    return recording


@dataclass(frozen=True)
class FileSource(Source):
    """A night on disk."""

    recording: Path | None
    hypnogram: Path | None = None
    beats: Path | None = None
    calibration: Path | None = None
    found_hypnogram: bool = False  # BIDS events that nobody named need not hold stages

    @property
    def has_recording(self) -> bool:
        """Whether a recording is named."""
        return self.recording is not None

    def beat_times(self) -> np.ndarray | None:
        """Read the heartbeats in s, if they are given."""
        return read_beats(self.beats) if self.beats else None

    def calibration_recording(self) -> Recording | None:
        """Open the recording of a calibration signal, if there is one."""
        return open_recording(self.calibration) if self.calibration else None

    def open(self, settings: Reading) -> Recording:
        """Open the recording."""
        if self.recording is None:
            raise InputError("No recording is named. Give its file in the column 'recording'.")
        return _as_stated(open_recording(self.recording), settings)

    def scoring(self, settings: Reading) -> Scoring | None:
        """Read the hypnogram, or else any stages among the recording's own annotations."""
        end_s = None
        with suppress(InputError):  # the step that needs the recording reports that
            end_s = self.open(settings).duration_s - (settings.hypnogram_start_s or 0)
        options = settings.hypnogram_codes, settings.hypnogram_column, settings.epoch_s, end_s
        for path in filter(None, (self.hypnogram, self.recording)):
            try:
                return replace(read_scoring(path, *options), start_s=settings.hypnogram_start_s)
            except NoStagesError:
                if path == self.hypnogram and not self.found_hypnogram:
                    raise
        return None

    def fingerprint(self) -> dict[str, str]:
        """Give the SHA-256 of each file."""
        paths = [self.hypnogram, self.beats, self.recording, self.calibration]
        for path in filter(None, paths[2:]):
            # A missing or damaged file is reported by the step that reads it, if any does.
            with suppress(InputError):
                paths += open_recording(path).files
        paths += bids_sidecars(self.hypnogram) if self.hypnogram else []
        return hash_files(dict.fromkeys(path for path in paths if path and path.is_file()))


@dataclass(frozen=True, eq=False)
class SimulatedSource(Source):
    """A night that is made on demand."""

    # The settings and the person's number. With the simulator's code, they fix every sample.
    recipe: str
    hypnogram: Hypnogram  # the planted stages

    @abstractmethod
    def signals(self) -> Iterator[tuple[str, Signal]]:
        """Make each channel's label and raw signal in turn."""

    def edf(self) -> edfio.Edf:
        """Digitise the signals, so that a night in memory equals the same night on disk."""
        channels = [
            edfio.EdfSignal(
                np.clip(signal.uv, -_RANGE_UV, _RANGE_UV),
                signal.rate_hz,
                label=label,
                physical_dimension="uV",
                physical_range=(-_RANGE_UV, _RANGE_UV),
            )
            for label, signal in self.signals()
        ]
        return edfio.Edf(channels, recording=edfio.Recording(equipment_code="simulated"))

    def open(self, settings: Reading) -> Recording:
        """Make the recording."""
        edf = self.edf()
        return _as_stated(EdfInMemory(edf, "the simulated recording", edf.duration), settings)

    def scoring(self, settings: Reading | None = None) -> Scoring:
        """Give the planted stages, as a scorer would."""
        return Scoring(self.hypnogram, "simulated")

    def fingerprint(self) -> dict[str, str]:
        """Give the SHA-256 of the recipe."""
        return {"simulation": hashlib.sha256(self.recipe.encode()).hexdigest()}
