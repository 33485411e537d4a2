"""From one participant's files to RR intervals, prepared EEG and stages."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbook.ace.beats import Beats, detect_beats, rr_intervals
from sleepbook.ace.parameters import LEAST_HZ, Extraction
from sleepbook.errors import InputError
from sleepbook.io.channels import read_derivation
from sleepbook.io.eeg import Eeg, read_eeg
from sleepbook.io.hypnograms import Scoring
from sleepbook.io.recording import Recording
from sleepbook.io.sources import Source
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal, windows
from sleepbook.sleep.staging import stage_automatically

EEG_RATE_HZ = 64  # ample for sigma
_EEG_BAND_HZ = (0.3, 30)


@dataclass(frozen=True, eq=False)
class Nap:
    """One participant's prepared recording.

    Attributes
    ----------
    intervals
        The RR intervals, as `rr_intervals` lists them.
    beats
        What the ECG gave, or None if the beats came from a file.
    eeg
        The usable channels by name; there may be none.
    hypnogram
        The stages as scored.
    usable
        The same, with flat or outsized EEG rescored as artefact.
    staging
        Where the stages came from: ``given`` or ``YASA``.
    notes
        What the user should know of how the files were understood.
    """

    intervals: pd.DataFrame
    beats: Beats | None
    eeg: dict[str, Signal]
    hypnogram: Hypnogram
    usable: Hypnogram
    staging: str
    notes: list[str]

    @property
    def rejected(self) -> float:
        """The share of the recording that no valid interval covers."""
        valid = self.intervals[self.intervals.valid]
        end_s = max(self.hypnogram.duration_s, self.intervals.time_s.iloc[-1])
        return float(1 - valid.rr_ms.sum() / 1000 / end_s)


def load_nap(source: Source, settings: Extraction) -> Nap:
    """Get a participant's beats, from their file or else their ECG, and any EEG and stages."""
    scoring = source.scoring(settings)
    times_s, beats, recording = source.beat_times(), None, None
    eeg, notes = Eeg({}, [], np.zeros(0, bool), []), []
    if source.has_recording:
        recording = source.open(settings)
        eeg = read_eeg(recording, settings.eeg_channels, EEG_RATE_HZ, _EEG_BAND_HZ, LEAST_HZ)
        notes = recording.notes + eeg.notes
        if times_s is None:
            beats = ecg_beats(recording, settings, notes)
            times_s = beats.times_s
    if times_s is None:
        raise InputError("Neither a recording nor a beats file is named. Give one of them.")
    length_s = check_lengths(times_s[-1], recording, settings)
    intervals = rr_intervals(times_s, settings, beats.clean if beats else True)
    check_beats(intervals, from_ecg=beats is not None)

    if scoring is not None:
        scoring, alignment = scoring.fitted(recording or scored_length(scoring, times_s[-1]))
        hypnogram, notes = scoring.clean, notes + alignment
    elif eeg.prepared:
        hypnogram = stage_automatically(list(eeg.prepared.values())[-1]).ending_at(length_s)
    else:
        raise InputError("There is no hypnogram, and no usable EEG to stage. Give a hypnogram.")
    bad = eeg.unusable.copy()
    for signal in eeg.prepared.values():
        each_second = windows(signal, np.arange(len(bad)), 1)
        bad |= (np.abs(each_second) > settings.eeg_artefact_uv).any(axis=1)
    staging = "YASA" if scoring is None else "given"
    return Nap(
        intervals, beats, eeg.prepared, hypnogram, hypnogram.with_artefacts(bad), staging, notes
    )


def check_lengths(last_beat_s: float, recording: Recording | None, settings: Extraction) -> float:
    """Give the length in s, refusing one that is under a bin or that the beats exceed."""
    length_s = recording.duration_s if recording else last_beat_s
    if last_beat_s > length_s + 30:
        raise InputError(
            f"The beats go on to {last_beat_s / 60:.1f} min, but the recording ends at "
            f"{length_s / 60:.1f} min. Give times in s from the start of the recording."
        )
    if length_s < settings.bin_s:
        raise InputError(
            f"The recording is too short: {length_s:.0f} s, and one stable bin (bin_s) needs "
            f"{settings.bin_s} s."
        )
    return length_s


def check_beats(intervals: pd.DataFrame, from_ecg: bool) -> None:
    """Refuse intervals of which most are invalid."""
    if (invalid := 1 - intervals.valid.mean()) > 0.5:
        what = "The ECG is too noisy, or is no ECG" if from_ecg else "The beats are too irregular"
        raise InputError(
            f"{what}: {invalid:.0%} of the intervals are implausible or lie between atypical "
            "beats. Check ecg_channel, or give corrected times in the column 'beats'."
        )


def scored_length(scoring: Scoring, last_beat_s: float) -> float:
    """Stand in for the length of a recording that we lack; beats may stop early."""
    scored_s = scoring.hypnogram.duration_s + (scoring.start_s or 0)
    if last_beat_s < 0.9 * scored_s and scoring.epoch_s:
        raise InputError(
            f"The beats end at {last_beat_s / 60:.1f} min, but {scoring.source} goes on to "
            f"{scored_s / 60:.1f} min. If the ECG was lost early, cut the hypnogram there or give "
            f"it onsets. If not, check epoch_s ({scoring.epoch_s:g})."
        )
    return max(scored_s, last_beat_s)


def ecg_label(recording: Recording, settings: Extraction, notes: list[str]) -> str:
    """Choose the ECG channel, adding to `notes` if there are several."""
    named = [x for x in recording.labels if re.search("e[ck]g", x, re.I) and "imp" not in x.lower()]
    wanted = settings.ecg_channel or next(iter(named), None)
    if wanted is None:
        raise InputError(
            f"{recording.name} has no ECG channel among {', '.join(recording.labels)}. Set "
            "ecg_channel, or give a beats file."
        )
    if len(named) > 1 and not settings.ecg_channel:
        notes.append(f"Of several ECG channels, '{wanted}' is used; ecg_channel chooses another.")
    return wanted


def ecg_beats(recording: Recording, settings: Extraction, notes: list[str]) -> Beats:
    """Find the beats in a recording's ECG."""
    wanted = ecg_label(recording, settings, notes)
    try:
        return detect_beats(read_derivation(recording, wanted, any_unit=True)[1], settings)
    except InputError as error:
        raise InputError(f"{recording.name}: the ECG '{wanted}' is unusable: {error}") from None
