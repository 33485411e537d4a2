"""From one animal's files to its states, its timetable and calibrated EEG."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.channels import read_derivation
from sleepbook.io.hypnograms import Scoring
from sleepbook.io.recording import Recording
from sleepbook.io.sources import Source
from sleepbook.mouse.calibration import calibration_gain
from sleepbook.mouse.parameters import LEAST_HZ, Extraction
from sleepbook.mouse.schedule import edges_of, intervals
from sleepbook.sleep.hypnogram import RODENT_STAGES, Hypnogram
from sleepbook.sleep.signal import Signal, check_scale, live_seconds, unusable_seconds

_MOST_SLEEP_IN_DEPRIVATION = 0.25


@dataclass(frozen=True, eq=False)
class Animal:
    """One animal's prepared recording.

    Attributes
    ----------
    hypnogram
        The states as scored.
    usable
        The same, with marked artefacts, flat EEG and the calibration rescored as ``ART``.
    intervals
        The timetable, as `intervals` gives it.
    eeg
        The unfiltered EEG, with missing samples at 0, or None.
    facts
        Its ``channel``, its calibration ``gain``, and any ``eeg_problem``.
    notes
        What the user should know of how the files were understood.
    """

    hypnogram: Hypnogram
    usable: Hypnogram
    intervals: pd.DataFrame
    eeg: Signal | None
    facts: dict[str, object]
    notes: list[str]


def load_animal(source: Source, settings: Extraction) -> Animal:
    """Read an animal's scoring and any EEG. Unusable EEG leaves the scoring usable."""
    scoring = need_rodent_states(source.scoring(settings))
    hypnogram, usable = scoring.hypnogram, scoring.clean
    eeg = None
    notes: list[str] = []
    facts: dict[str, object] = {"channel": "", "gain": np.nan, "eeg_problem": ""}
    if source.has_recording and settings.eeg_channels != ():
        name = ""
        try:
            recording = source.open(settings)
            name, notes = f" of {recording.name}", notes + recording.notes
            eeg, bad = read_mouse_eeg(
                recording, source.calibration_recording(), settings, facts, notes
            )
        except InputError as error:
            facts["eeg_problem"] = f"The EEG{name} is unusable: {error}"
        else:
            scoring, alignment = scoring.fitted(recording)
            hypnogram, usable = scoring.hypnogram, scoring.clean.with_artefacts(bad)
            notes += alignment
    if eeg is None and scoring.start_s:
        hypnogram, usable = hypnogram.shifted(scoring.start_s), usable.shifted(scoring.start_s)
    return Animal(hypnogram, usable, timetable(hypnogram, settings, notes), eeg, facts, notes)


def need_rodent_states(scoring: Scoring | None) -> Scoring:
    """Refuse a scoring that is absent or human."""
    if scoring is None:
        raise InputError("No scoring is named. Give its file in the column 'hypnogram'.")
    if (own := scoring.hypnogram).minutes("N1", "N2", "N3") or not own.minutes(*RODENT_STAGES):
        raise InputError(
            f"{scoring.source} has the stages {', '.join(np.unique(own.stages))}. This study "
            "needs W, NREM and REM; set hypnogram_codes, as in {1: W, 2: NREM} or {SWS: NREM}."
        )
    return scoring


def eeg_label(recording: Recording, settings: Extraction, notes: list[str]) -> str:
    """Choose the EEG channel, adding to `notes` if there are several."""
    labels = recording.labels
    named = settings.eeg_channels or [x for x in labels if "eeg" in x.lower() or len(labels) == 1]
    if not named:
        raise InputError(f"none of {', '.join(labels)} is called EEG. Set eeg_channels.")
    if len(named) > 1:
        notes.append(f"Of several EEG channels, '{named[0]}' is used; see eeg_channels.")
    return named[0]


def read_mouse_eeg(
    recording: Recording,
    calibration: Recording | None,
    settings: Extraction,
    facts: dict[str, object],
    notes: list[str],
) -> tuple[Signal, np.ndarray]:
    """Give the EEG in µV and its unusable seconds, adding to `facts` and `notes`."""
    label, span_s = eeg_label(recording, settings, notes), settings.calibration_span_s
    calibrated = bool(calibration or span_s)
    channel, eeg = read_derivation(recording, label, any_unit=calibrated)
    if eeg.rate_hz < LEAST_HZ:
        raise InputError(f"its rate is {eeg.rate_hz:g} Hz and {LEAST_HZ} Hz are needed.")
    live, bad, gain = live_seconds(eeg), unusable_seconds([eeg]), np.nan
    if calibrated:
        sine = read_derivation(calibration, label, any_unit=True)[1] if calibration else eeg
        gain = calibration_gain(sine, span_s, settings.calibration_hz, settings.calibration_uv)
        gain /= abs(recording.factor / calibration.factor) if calibration else 1
        np.multiply(eeg.uv, gain, out=eeg.uv)
    if span_s and not calibration:
        bad[int(span_s[0]) : int(span_s[1]) + 2] = True
    # In place, since two days of EEG are large. The filter would let 1% of an offset through.
    np.subtract(eeg.uv, np.nanmean(eeg.uv[::7]), out=eeg.uv)
    eeg.uv[~np.isfinite(eeg.uv)] = 0
    check_scale(eeg, live)
    facts |= {"channel": channel, "gain": gain}
    return eeg, bad


def timetable(hypnogram: Hypnogram, settings: Extraction, notes: list[str]) -> pd.DataFrame:
    """Lay out the intervals, and check the parameters against what the animal did."""
    table = intervals(hypnogram.duration_s, settings)
    asleep = hypnogram.minutes_between(edges_of(table), "NREM", "REM")
    scored = hypnogram.minutes_between(edges_of(table), *RODENT_STAGES)

    def share_asleep(rows: pd.Series, least_min: float) -> float:
        return asleep[rows].sum() / scored[rows].sum() if scored[rows].sum() > least_min else np.nan

    light, dark = (
        share_asleep((table.day == "baseline") & (table.light == name), 360)
        for name in ("light", "dark")
    )
    if dark > light + 0.1:
        notes.append(
            f"It sleeps more in the dark ({dark:.0%}) than in the light ({light:.0%}), which "
            "mice rarely do. Check lights_on_h."
        )
    if (slept := share_asleep(table.day == "deprivation", 0)) > _MOST_SLEEP_IN_DEPRIVATION:
        notes.append(
            f"It sleeps for {slept:.0%} of the deprivation, so it is analysed as not deprived. "
            "Check deprivation_start_h, or set deprivation_h to 0."
        )
        return intervals(hypnogram.duration_s, settings.replace(deprivation_h=0))
    return table
