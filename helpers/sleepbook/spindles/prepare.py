"""From one participant's files to prepared EEG with its stages."""

from dataclasses import dataclass

import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.channels import read_derivation, side_of
from sleepbook.io.eeg import read_eeg
from sleepbook.io.recording import Recording
from sleepbook.io.sources import Source
from sleepbook.sleep import polarity
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal, windows
from sleepbook.sleep.staging import stage_automatically, staging_agreement
from sleepbook.spindles.parameters import BROAD_BAND_HZ, Extraction

SPINDLE_STAGES = ("N2", "N3")


@dataclass(frozen=True, eq=False)
class Night:
    """One participant's prepared night.

    Attributes
    ----------
    eeg
        The usable channels by name, resampled and filtered.
    sides
        Each channel's hemisphere.
    hypnogram
        The stages as scored.
    usable
        The same, with dead stretches of the signal rescored as artefact.
    staging
        Where the stages came from: ``given`` or ``YASA``.
    agreement
        One row if both kinds of staging were compared.
    notes
        What the user should know of how the files were understood.
    """

    eeg: dict[str, Signal]
    sides: dict[str, str]
    hypnogram: Hypnogram
    usable: Hypnogram
    staging: str
    agreement: pd.DataFrame
    notes: list[str]


def load_night(source: Source, settings: Extraction) -> Night:
    """Read, reference, resample and filter a night's EEG, and read or predict its stages."""
    scoring = source.scoring(settings)
    recording = source.open(settings)
    least_hz = 2 * BROAD_BAND_HZ[1]
    read = read_eeg(
        recording, settings.eeg_channels, settings.rate_hz, settings.filter_hz, least_hz
    )
    eeg, notes = read.prepared, list(read.notes)
    if not eeg:
        raise InputError(f"{recording.name}: {' '.join(notes)} (Channels are set by eeg_channels.)")
    by_order = ("left", "right") if len(settings.eeg_channels) == 2 else ("unknown",)
    sides = {
        name: side_of(name) or by_order[i] for name, i in zip(eeg, read.positions, strict=True)
    }
    if len(eeg) == 2 and set(sides.values()) != {"left", "right"}:
        notes.append("The channels are no left-right pair; 'both' means on both channels.")
    duration_s = min(signal.duration_s for signal in eeg.values())
    # YASA's classifier takes one central channel; the last is C4 when both are usable.
    central = list(eeg.values())[-1]
    agreement = []
    if scoring is None:
        hypnogram = _stage(recording, central, settings).ending_at(duration_s)
    else:
        scoring, alignment = scoring.fitted(recording)
        hypnogram, notes = scoring.clean, notes + alignment
        if settings.compare_staging:
            try:
                agreement = [staging_agreement(hypnogram, _stage(recording, central, settings))]
            except InputError as error:
                notes.append(f"No comparison of stagings. {error}")
    usable = hypnogram.with_artefacts(read.unusable)
    if not usable.minutes(*SPINDLE_STAGES):
        staged = "YASA's staging of" if scoring is None else "The hypnogram of"
        raise InputError(f"{staged} {recording.name} has no N2 or N3 sleep with a signal.")
    if lost := hypnogram.minutes(*SPINDLE_STAGES) - usable.minutes(*SPINDLE_STAGES):
        notes.append(f"{lost:.1f} min of N2 and N3 are flat, missing or marked bad, and left out.")
    starts_s = polarity.sample_starts(usable.mask(SPINDLE_STAGES, int(duration_s), 1))
    for name, signal in eeg.items():
        if polarity.looks_inverted(windows(signal, starts_s, polarity.WINDOW_S), signal.rate_hz):
            notes.append(polarity.inverted_note(name))
    staging = "YASA" if scoring is None else "given"
    table = pd.DataFrame(agreement, columns=["agreement", "kappa", "minutes"], dtype=float)
    return Night(eeg, sides, hypnogram, usable, staging, table, recording.notes + notes)


def _stage(recording: Recording, eeg: Signal, settings: Extraction) -> Hypnogram:
    others = {}
    for kind, wanted in {"eog": settings.eog_channel, "emg": settings.emg_channel}.items():
        try:
            others[kind] = read_derivation(recording, wanted)[1] if wanted else None
        except InputError as error:
            raise InputError(f"{recording.name}, {kind}_channel {wanted}: {error}") from None
    try:
        return stage_automatically(eeg, **others)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None
