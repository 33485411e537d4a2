"""From one participant's files to their stages and their cap."""

from dataclasses import dataclass

import numpy as np

from sleepbook.errors import InputError
from sleepbook.io.eeg import read_eeg
from sleepbook.io.recording import Recording
from sleepbook.io.sources import Source
from sleepbook.nap.amplitude import averaging_epochs
from sleepbook.nap.cap import Cap, prepare_cap, recorded_sites
from sleepbook.nap.parameters import LEAST_HZ, TOP_HZ, Extraction
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.staging import stage_automatically

_LEAST_S = 60


@dataclass(frozen=True, eq=False)
class Nap:
    """One participant's recording, ready to be read.

    Attributes
    ----------
    cap
        The electrodes, with the notes on how the files were understood.
    hypnogram, staging
        The stages, and where they came from: ``given`` or ``YASA``.
    epochs
        The time to be analysed, as `averaging_epochs` gives it.
    """

    cap: Cap
    hypnogram: Hypnogram
    staging: str
    epochs: np.ndarray

    @property
    def sleep_s(self) -> np.ndarray:
        """The seconds that are analysed."""
        return np.flatnonzero(self.epochs[::TOP_HZ] >= 0)


def load_nap(source: Source, settings: Extraction) -> Nap:
    """Open a recording, get its stages and prepare its cap."""
    recording = source.open(settings)
    notes: list[str] = []
    scoring = source.scoring(settings)
    if scoring:
        scoring, notes = scoring.fitted(recording)
        hypnogram = scoring.clean
    else:
        hypnogram = _staged(recording).ending_at(recording.duration_s)
    epochs = sleep_epochs(hypnogram, settings)
    cap = prepare_cap(recording, np.flatnonzero(epochs[::TOP_HZ] >= 0), settings)
    cap.notes.extend(notes)
    return Nap(cap, hypnogram, "given" if scoring else "YASA", epochs)


def sleep_epochs(hypnogram: Hypnogram, settings: Extraction) -> np.ndarray:
    """Give the `averaging_epochs`, refusing under a minute of them."""
    epochs = averaging_epochs(hypnogram, settings)
    if (epochs >= 0).sum() < _LEAST_S * TOP_HZ:
        raise InputError(
            f"There is {hypnogram.minutes('N2', 'N3'):.1f} min of N2 and N3, and a minute is "
            "needed. Check the hypnogram and hypnogram_codes."
        )
    return epochs


def _staged(recording: Recording) -> Hypnogram:
    sites = recorded_sites(recording)
    left, right = ("TP9", "TP10") if "TP9" in sites and "M1" not in sites else ("M1", "M2")
    for wanted in (f"C4-{left}", f"C3-{right}", f"Cz-{left}", f"F4-{left}", f"F3-{right}"):
        for eeg in read_eeg(recording, [wanted], 100, (0.3, 35), LEAST_HZ).prepared.values():
            return stage_automatically(eeg)
    raise InputError("There is no hypnogram, and no usable C3, C4, Cz, F3 or F4 to stage.")
