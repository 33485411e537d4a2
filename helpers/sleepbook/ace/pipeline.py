"""From files to results: one participant's tables, ``sleepbook check``, and the cohort's steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sleepbook.ace import coupling
from sleepbook.ace.beats import (
    Beats,
    check_beats,
    check_last_beat,
    detect_beats,
    ecg_label,
    rr_intervals,
)
from sleepbook.ace.heart import heart_rate, heart_steps, in_bins, no_bins, rr_spectra, touching
from sleepbook.ace.parameters import EEG_BAND_HZ, EEG_RATE_HZ, LEAST_HZ, Extraction, Parameters
from sleepbook.ace.statistics import surrogate_tests
from sleepbook.errors import InputError
from sleepbook.io.analysis import Steps
from sleepbook.io.channels import read_derivation
from sleepbook.io.check import Check
from sleepbook.io.cohort import Cohort
from sleepbook.io.hypnograms import Scoring, stages_for
from sleepbook.io.marks import marked_seconds
from sleepbook.io.quality import Eeg, Quality, read_eeg
from sleepbook.io.recording import Recording
from sleepbook.io.sources import Source, Tables
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal, runs
from sleepbook.sleep.staging import stage_automatically
from sleepbook.sleep.summary import architecture

# What each analysis needs of a participant, and of how many in each of how many groups.
ANALYSES = {
    "heart rate and bursts": ({"beats"}, 1, 1),
    "coupling with the EEG": ({"beats", "eeg"}, 1, 1),
    "comparison of groups": ({"beats"}, 2, 2),
}


@dataclass(frozen=True, eq=False)
class Nap:
    """One participant's prepared recording."""

    intervals: pd.DataFrame  # the RR intervals, as `rr_intervals` lists them
    beats: Beats | None  # what the ECG gave, or None if the beats came from a file
    eeg: dict[str, Signal]  # the usable channels by name; there may be none
    hypnogram: Hypnogram  # the stages as scored
    usable: Hypnogram  # the same, with what is masked on any channel rescored as artefact
    staging: str  # where the stages came from: `given` or `YASA`
    notes: list[str]  # what the user should know of how the files were understood
    quality: Quality  # what is masked and flagged on each channel, with the `heart` as one more

    @property
    def rejected(self) -> float:
        """The share of the recording that no valid interval covers."""
        valid = self.intervals[self.intervals.valid]
        end_s = max(self.hypnogram.duration_s, self.intervals.time_s.iloc[-1])
        return float(1 - valid.rr_ms.sum() / 1000 / end_s)


def load_nap(source: Source, settings: Extraction) -> Nap:
    """Get a participant's beats, from their file or else their ECG, and any EEG and stages."""
    scoring, times_s = source.scoring(settings), source.beat_times()
    recording, eeg, notes = None, Eeg({}, [], {}, []), []
    if source.has_recording:
        recording = source.open(settings)
        limits = EEG_RATE_HZ, EEG_BAND_HZ, LEAST_HZ
        eeg = read_eeg(recording, settings.eeg_channels, *limits, settings.find_artefacts)
        notes = recording.notes + eeg.notes
    intervals, beats, on_ecg = _heart(times_s, recording, settings)
    length_s = _length_s(intervals.time_s.iloc[-1], recording, scoring, settings)

    def predict() -> Hypnogram:
        if not eeg.prepared:
            raise InputError("There is no hypnogram, and no usable EEG to stage. Give a hypnogram.")
        return stage_automatically(list(eeg.prepared.values())[-1])

    stages = stages_for(scoring, recording or length_s, predict)
    hypnogram, quality = stages.hypnogram, eeg.quality(stages, settings)
    coupling.mask_outsized(quality, eeg.prepared, settings)
    ecg = ecg_label(recording, settings)[0] if recording and beats else ""
    marked = marked_seconds(stages.marks, ecg, int(hypnogram.duration_s), settings.mask_events)
    quality.kinds["heart"] = marked
    usable = hypnogram.with_artefacts(quality.masked)
    # The series has its own, finer record of these.
    middles_s, rejected = np.arange(len(marked)) + 0.5, intervals[~intervals.valid]
    marked[touching(rejected[["start_s", "time_s"]].to_numpy(), middles_s, middles_s)] = "beat"
    notes += on_ecg + stages.notes
    return Nap(intervals, beats, eeg.prepared, hypnogram, usable, stages.origin, notes, quality)


def _heart(
    times_s: np.ndarray | None, recording: Recording | None, settings: Extraction
) -> tuple[pd.DataFrame, Beats | None, list[str]]:
    """Give the RR intervals of the given beats, or else of the ECG with its beats and notes."""
    beats, notes = None, list[str]()
    if times_s is None:
        if recording is None:
            raise InputError("Neither a recording nor a beats file is named. Give one of them.")
        label, notes = ecg_label(recording, settings)
        try:
            beats = detect_beats(read_derivation(recording, label, any_unit=True)[1], settings)
        except InputError as error:
            raise InputError(f"{recording.name}: the ECG '{label}' is unusable: {error}") from None
        times_s = beats.times_s
    intervals = rr_intervals(times_s, settings, beats.clean if beats else True)
    check_beats(intervals, from_ecg=beats is not None)
    return intervals, beats, notes


def _length_s(
    last_beat_s: float, recording: Recording | None, scoring: Scoring | None, settings: Extraction
) -> float:
    """Give the nap's length, refusing one that is under a bin or that the beats do not fit."""
    length_s = recording.duration_s if recording else last_beat_s
    check_last_beat(last_beat_s, length_s)
    if length_s < settings.bin_s:
        raise InputError(
            f"The recording is too short: {length_s:.0f} s, and one stable bin (bin_s) needs "
            f"{settings.bin_s} s."
        )
    if recording or scoring is None:
        return length_s
    scored_s = scoring.hypnogram.duration_s + (scoring.start_s or 0)  # the beats may stop early
    if last_beat_s < 0.9 * scored_s and scoring.epoch_s:
        raise InputError(
            f"The beats end at {last_beat_s / 60:.1f} min, but {scoring.source} goes on to "
            f"{scored_s / 60:.1f} min. If the ECG was lost early, cut the hypnogram there or give "
            f"it onsets. If not, check epoch_s ({scoring.epoch_s:g})."
        )
    return max(scored_s, last_beat_s)


def amplitudes(nap: Nap, series: pd.DataFrame, settings: Extraction) -> dict[str, np.ndarray]:
    """Give each measure's Hilbert amplitude on the series' 4-Hz grid, one row per channel."""
    return coupling.hilbert_amplitudes(nap.eeg, nap.usable, series, settings)


def extract(source: Source, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Do all the signal processing for one participant, and give their tables by name."""
    nap = load_nap(source, settings)
    series, bins, bursts = heart_steps(nap.intervals, nap.usable, settings)
    heart = heart_rate(nap.intervals, bins, settings)
    scored_min = nap.hypnogram.minutes(*settings.stages)
    amplitude = amplitudes(nap, series, settings)
    scores, curves = coupling.change_scores(amplitude, bursts, bins, settings)
    eeg = {m: amplitude[m].mean(axis=0) for m in coupling.EEG_MEASURES if m in amplitude}
    envelopes = in_bins(series[["time_s"]].assign(**eeg), bins)
    facts = {
        "beats_from": "ECG" if nap.beats else "file",
        "inverted": bool(nap.beats and nap.beats.inverted),
        "n_beats": len(nap.intervals) + 1,
        "rejected": nap.rejected,
        "channels": ", ".join(nap.eeg),
        "staging": nap.staging,
        "n_corrected": len(runs(nap.intervals.corrected.to_numpy())),
        "share_kept": heart.minutes.sum() / scored_min if scored_min else np.nan,
    }
    unscored = [stage for stage in bins.stage.unique() if stage not in set(scores.stage)]
    notes = nap.notes + [f"{stage} has too few bursts for a change score." for stage in unscored]
    left_out = [("heart and coupling", no_bins(settings))] if bins.empty else []
    found = bursts.assign(start_s=bursts.time_s, end_s=bursts.time_s, text="Heart-rate burst")
    tables = nap.quality.tables(nap.hypnogram, settings.stages, None, heart.minutes.sum(), found)
    return tables | {
        "exclusions": pd.DataFrame(left_out, columns=["step", "reason"], dtype=str),
        "naps": pd.DataFrame([facts]),
        "architecture": pd.DataFrame([architecture(nap.hypnogram)]),
        "heart_rate": heart,
        "rr_spectra": rr_spectra(series, bins, settings),
        "bursts": bursts,
        "change_scores": scores,
        "curves": curves,
        "single_bursts": coupling.single_bursts(amplitude, bursts, bins, settings),
        "power": coupling.overall_power(nap.eeg, nap.usable, settings),
        "envelopes": envelopes.drop(columns="bout"),
        "notes": pd.DataFrame({"note": notes}, dtype=str),
    }


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the beats or the ECG, any EEG, and the stages."""
    if check.source.has_recording:
        with check.attempt():
            check.warnings += check.sample_eeg(settings.eeg_channels, LEAST_HZ).notes
    with check.attempt():
        times_s, recording = check.source.beat_times(), check.recording
        if times_s is None:
            check.describe_channel(ecg_label(check.need_recording(), settings)[0])
        intervals, beats, notes = _heart(times_s, recording and check.excerpt(), settings)
        check.warnings += notes
        length_s = _length_s(intervals.time_s.iloc[-1], recording, check.scoring, settings)
        if check.scoring and not recording:
            check.scoring.fitted(length_s)
        origin = "a sample of the ECG" if beats else "the beats file"
        check.facts.append(f"heart: {60_000 / intervals.rr_ms.median():.0f} a minute, in {origin}")
        check.has.add("beats")
    if check.unscored:
        check.need_stages(settings.stages)


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Read the covariates."""
    cohort.covariates(p.covariates)


class Analysis(Steps[Parameters, Tables]):
    """The steps from everyone's features to the results, each done when it is first asked for."""

    @cached_property
    def surrogates(self) -> pd.DataFrame:
        """Each person's test of whether their EEG is coupled to their bursts at all."""
        envelopes, bursts = list(self.features.each("envelopes")), self.features.table("bursts")
        return self.call(surrogate_tests, envelopes, bursts, self.p.n_surrogates, self.p.seed)

    @property
    def measures(self) -> pd.DataFrame:
        """Each person's heart rate, bursts and peak scores in N2, or else in the first stage."""
        stage = "N2" if "N2" in self.p.stages else self.p.stages[0]
        heart, scores = (
            table[table.stage == stage].set_index("participant_id")
            for table in map(self.features.table, ("heart_rate", "change_scores"))
        )
        people = heart[["bursts_per_min", "rr_ms"]]
        for measure, window in (("swa", -5), ("sigma", -5), ("rr_hf", 5)):
            chosen = (scores.measure == measure) & (scores.window == window)
            people[f"{measure} at {window:+} s"] = scores.score[chosen]
        return people.add_suffix(f" in {stage}")

    @property
    def overall(self) -> dict[str, float]:
        """The share of people who are coupled."""
        either = self.surrogates[self.surrogates.measure == "either"]
        return {"share coupled": (either.p <= self.p.alpha).mean()}


headlines = Analysis.headlines
