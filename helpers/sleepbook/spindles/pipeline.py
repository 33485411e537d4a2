"""From files to results: one participant's tables, ``sleepbook check``, and the cohort's steps."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.analysis import Steps
from sleepbook.io.channels import read_derivation
from sleepbook.io.check import Check, sleep_sample
from sleepbook.io.cohort import Cohort
from sleepbook.io.hypnograms import stages_for
from sleepbook.io.labels import side_of
from sleepbook.io.quality import Quality, inspect, read_eeg
from sleepbook.io.recording import Recording
from sleepbook.io.scorings.clock import DAY_S
from sleepbook.io.sources import Source, Tables
from sleepbook.sleep.flags import ECG_UV, FLAGS, sample_windows, spike_uv
from sleepbook.sleep.hypnogram import SLEEP_STAGES, STAGES, Hypnogram
from sleepbook.sleep.polarity import looks_inverted
from sleepbook.sleep.signal import Channels, Signal, resample
from sleepbook.sleep.staging import stage_automatically, staging_agreement
from sleepbook.sleep.summary import architecture, cycle_starts, in_bed
from sleepbook.spindles import context, detect
from sleepbook.spindles.memory import MIN_PEOPLE, SCORES, memory_scores
from sleepbook.spindles.model import ClusterModel, clustering_table, feasible_ks, make_kmeans
from sleepbook.spindles.parameters import LEAST_HZ, SPINDLE_STAGES, Extraction, Parameters
from sleepbook.spindles.profiles import cluster_profiles, person_summary
from sleepbook.spindles.prune import drop_correlated, prune_spindles
from sleepbook.spindles.statistics import comparable
from sleepbook.stats.kmeans import scan_k
from sleepbook.tables import stack

# What each analysis needs of a participant, and of how many in each of how many groups.
ANALYSES = {
    "spindles and their clusters": ({"eeg"}, 1, 1),
    "bilateral spindles": ({"two channels"}, 1, 1),
    "comparison of groups": ({"eeg"}, 2, 2),
    "memory": ({"eeg", "memory"}, MIN_PEOPLE, 1),
}
_MAIN = ["density_per_min", "frequency_hz", "duration_s", "abs_power_log_uv2", "share_so"]
_OF_SLEEP = ["total_sleep_min", "sleep_efficiency_pct", "sleep_latency_min", "waso_min", "n3_pct"]


@dataclass(frozen=True, eq=False)
class Night:
    """One participant's prepared night."""

    eeg: dict[str, Signal]  # the usable channels by name, resampled and filtered
    sides: dict[str, str]  # each channel's hemisphere
    hypnogram: Hypnogram  # the stages as scored
    usable: Hypnogram  # the same, with what is masked on either channel rescored as artefact
    staging: str  # where the stages came from: `given` or `YASA`
    agreement: pd.DataFrame  # one row if both kinds of staging were compared
    notes: list[str]  # what the user should know of how the files were understood
    quality: Quality  # what is masked and flagged on each channel


def load_night(source: Source, settings: Extraction) -> Night:
    """Read, reference, resample and filter a night's EEG, and read or predict its stages."""
    scoring, recording = source.scoring(settings), source.open(settings)
    limits = settings.rate_hz, settings.filter_hz, LEAST_HZ
    span_s = None  # staging needs it all
    if scoring and not settings.compare_staging:
        span_s = _around_sleep(_in_bed(scoring.fitted(recording)[0].clean, recording, settings)[0])
    read = read_eeg(recording, settings.eeg_channels, *limits, settings.find_artefacts, span_s)
    eeg, notes = read.prepared, recording.notes + read.notes
    if not eeg:
        problems = " ".join(read.notes)
        raise InputError(f"{recording.name}: {problems} (Channels are set by eeg_channels.)")
    by_order = ("left", "right") if len(settings.eeg_channels) == 2 else ("unknown",)
    sides = {n: side_of(n) or by_order[i] for n, i in zip(eeg, read.positions, strict=True)}
    if len(eeg) == 2 and set(sides.values()) != {"left", "right"}:
        notes.append("The channels are no left-right pair; 'both' means on both channels.")

    def predict() -> Hypnogram:
        others = _staging_channels(recording, settings)
        try:  # YASA's classifier takes one central channel; the last is C4 when both are usable
            return stage_automatically(list(eeg.values())[-1], **others)
        except InputError as error:
            raise InputError(f"{recording.name}: {error}") from None

    stages = stages_for(scoring, recording, predict)
    hypnogram, on_lights = _in_bed(stages.hypnogram, recording, settings)
    first_s, last_s = _around_sleep(hypnogram)
    judged = in_bed(hypnogram.ending_at(last_s), first_s, None).ending_at(hypnogram.duration_s)
    quality = read.quality(stages._replace(hypnogram=judged), settings)
    notes += stages.notes + on_lights
    agreement = []
    if scoring and settings.compare_staging:
        try:
            agreement = [staging_agreement(hypnogram, predict())]
        except InputError as error:
            notes.append(f"No comparison of stagings. {error}")
    usable = hypnogram.with_artefacts(quality.masked)
    if not usable.minutes(*SPINDLE_STAGES):
        staged = "The hypnogram of" if scoring else "YASA's staging of"
        raise InputError(f"{staged} {recording.name} has no N2 or N3 sleep with a clean signal.")
    notes += _polarity_notes(recording, list(eeg), usable)
    seconds = np.flatnonzero(usable.mask(SPINDLE_STAGES, int(usable.duration_s), 1))
    for name, raw in read.raw.items() if settings.find_artefacts else ():
        if 0.7 * ECG_UV < spike_uv(sample_windows(raw, seconds), raw.rate_hz) <= ECG_UV:
            notes.append(f"{name} has a faint heartbeat in it, which may hide a few spindles.")
    table = pd.DataFrame(agreement, columns=["agreement", "kappa", "minutes"], dtype=float)
    return Night(eeg, sides, hypnogram, usable, stages.origin, table, notes, quality)


def _in_bed(
    hypnogram: Hypnogram, recording: Recording, settings: Extraction
) -> tuple[Hypnogram, list[str]]:
    """Apply ``lights_off`` and ``final_wake_min``, with a note of any sleep that is left out."""
    off_s, notes = 0.0, []
    if settings.lights_off is not None:
        start = recording.start or datetime.min
        off_s = (datetime.combine(start, settings.lights_off) - start).total_seconds() % DAY_S
        if not recording.start or off_s >= hypnogram.bouts(SLEEP_STAGES).end_s.max():
            off_s, notes = 0, ["By the file's clock no sleep follows lights_off, which is ignored."]
    night = in_bed(hypnogram, off_s, settings.final_wake_min)
    if (lost := hypnogram.minutes(*SLEEP_STAGES) - night.minutes(*SLEEP_STAGES)) > 0.01:
        notes.append(f"{lost:.1f} min of sleep before lights-off or after the night are left out.")
    return night, notes


def _around_sleep(hypnogram: Hypnogram) -> tuple[int, int]:
    """Give the span, in s, from 10 min before the first sleep to 10 min after the last."""
    sleep = hypnogram.bouts(SLEEP_STAGES if hypnogram.minutes(*SLEEP_STAGES) else STAGES)
    return int(max(sleep.start_s.min() - 600, 0)), int(sleep.end_s.max() + 600)


def _staging_channels(recording: Recording, settings: Extraction) -> Channels:
    found: Channels = {}
    for kind, wanted in {"eog": settings.eog_channel, "emg": settings.emg_channel}.items():
        try:
            found |= {kind: read_derivation(recording, wanted)[1]} if wanted else {}
        except InputError as error:
            raise InputError(f"{recording.name}, {kind}_channel {wanted}: {error}") from None
    return found


def _polarity_notes(recording: Recording, names: list[str], hypnogram: Hypnogram) -> list[str]:
    """Warn of each channel that looks upside down in a sample of N2 and N3."""
    return [
        f"{name} looks upside down, but is used as it is. If it is, set invert_eeg to true."
        for name in names
        if (sample := sleep_sample(recording, name, hypnogram)) and looks_inverted(sample)
    ]


def _cap_notes(
    recording: Recording, names: list[str], hypnogram: Hypnogram, settings: Extraction
) -> list[str]:
    """Warn of each channel whose threshold is at YASA's cap in a sample of N2 and N3."""
    notes = []
    for name in names:
        if sample := sleep_sample(recording, name, hypnogram):
            stages = Hypnogram.from_epochs(["N2"], sample.duration_s)
            usable = inspect({name: sample}, stages, [], settings).usable(stages)[name]
            if detect.rms_threshold_uv(resample(sample, 100), usable, settings) >= detect.CAP_UV:
                notes.append(f"{name} {FLAGS['capped']}.")
    return notes


def detect_spindles(night: Night, settings: Extraction) -> pd.DataFrame:
    """Do as `sleepbook.find_spindles` does, for a night from `load_night`."""
    _require_night(night, "find_spindles")
    return detect.spindles_in(night.eeg, night.quality.usable(night.hypnogram), settings)


def detect_slow_waves(night: Night, settings: Extraction) -> pd.DataFrame:
    """Do as `sleepbook.find_slow_oscillations` does, but list every wave, and mark ``is_so``."""
    _require_night(night, "find_slow_oscillations")
    return detect.slow_waves_in(night.eeg, night.quality.usable(night.hypnogram), settings)


def _require_night(night: object, plain: str) -> None:
    if not isinstance(night, Night):
        raise InputError(f"Give a night from load_night. For other EEG, use sleepbook.{plain}.")


def add_post_spindle(spindles: pd.DataFrame, night: Night, settings: Extraction) -> pd.DataFrame:
    """Add the nine features of the signal that follows each spindle on its own channel."""
    return spindles.join(context.post_spindle(spindles, night.eeg, night.usable, settings))


def extract(source: Source, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Do all the signal processing for one participant, and give their tables by name."""
    night = load_night(source, settings)
    waves = detect_slow_waves(night, settings)
    spindles = detect_spindles(night, settings)
    thresholds_uv = spindles.attrs.pop("threshold_uv")
    spindles = context.add_hemisphere(spindles, night.sides)
    spindles = context.add_slow_oscillation(spindles, waves)
    spindles = context.add_timing(spindles, night.hypnogram, night.usable)
    spindles["other_masked"] = night.usable.at(spindles.start_s) == "ART"
    spindles = add_post_spindle(spindles, night, settings)
    phase_deg, shapes = context.phase_and_shape(spindles, night.eeg, settings)
    usable = night.quality.usable(night.hypnogram)
    for name, threshold_uv in thresholds_uv.items():
        night.quality.flags[name] += ["capped"] if threshold_uv >= detect.CAP_UV else []
    spindles["so_chance"] = context.chance_of_slow_oscillation(spindles, waves, usable)
    end_s = night.usable.duration_s
    late_s = np.r_[min([*cycle_starts(night.hypnogram)[settings.max_cycles :], end_s]), end_s]
    kinds = {"Spindle": spindles, "Slow oscillation": waves[waves.is_so]}
    found = stack(own.assign(text=f"{kind} (" + own.channel + ")") for kind, own in kinds.items())
    tables = night.quality.tables(night.hypnogram, SPINDLE_STAGES, detected=found)
    tables["quality"]["threshold_uv"] = tables["quality"].channel.map(thresholds_uv)
    facts = {
        "channels": ", ".join(night.eeg),
        "n_channels": len(night.eeg),
        "staging": night.staging,
        "n2_min": night.usable.minutes("N2"),
        "n3_min": night.usable.minutes("N3"),
        "n_slow_oscillations": int(waves.is_so.sum()),
        "channel_min": tables["quality"].minutes.sum(),
        "late_n2_min": night.usable.minutes_between(late_s, "N2")[0],
        "late_n3_min": night.usable.minutes_between(late_s, "N3")[0],
    }
    return tables | {
        "slow_waves": waves,
        "spindles": spindles.assign(so_phase_deg=phase_deg),
        "waveforms": pd.DataFrame({"uv": list(shapes.astype(np.float32))}, dtype=object),
        "nights": pd.DataFrame([facts]),
        "architecture": pd.DataFrame([architecture(night.hypnogram)]),
        "staging_agreement": night.agreement,
        "notes": pd.DataFrame({"note": night.notes}, dtype=str),
    }


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the channels, their polarity and the stages."""
    with check.attempt():
        eeg = check.sample_eeg(settings.eeg_channels, LEAST_HZ)
        (check.warnings if eeg.prepared else check.problems).extend(eeg.notes)
        if len(eeg.prepared) == 2:
            check.has.add("two channels")
        with check.attempt(check.problems if check.unscored else check.warnings):
            _staging_channels(check.excerpt(), settings)
        if check.scoring:
            names, stages = list(eeg.prepared), check.scoring.clean
            check.warnings += _in_bed(stages, check.need_recording(), settings)[1]
            check.warnings += _polarity_notes(check.need_recording(), names, stages)
            check.warnings += _cap_notes(check.need_recording(), names, stages, settings)
    if check.recording:
        check.need_stages(SPINDLE_STAGES)


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Read the memory scores."""
    scores = memory_scores(cohort, p.memory_items).dropna(how="all", subset=list(SCORES))
    for who in scores.participant_id:
        checks[who].has.add("memory")


class Analysis(Steps[Parameters, Tables]):
    """The steps from everyone's features to the results, each done when it is first asked for."""

    @cached_property
    def nights(self) -> pd.DataFrame:
        """Each person's night: its channels, staging and minutes."""
        return self.features.table("nights")

    @cached_property
    def pruned(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Every detection with whether it is ``kept``; and how many each rule removed."""
        spindles = self.features.table("spindles")
        kept, counts = prune_spindles(spindles, self.p)
        return spindles.assign(kept=kept), counts

    @cached_property
    def kept(self) -> pd.DataFrame:
        """The spindles that pass the pruning."""
        return self.pruned[0].query("kept")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each person's density and mean features."""
        return person_summary(self.pruned[0], self.nights, self.p.least_stage_min)

    @cached_property
    def selected(self) -> tuple[list[str], pd.DataFrame]:
        """The features that are clustered on; and those that were dropped for a correlation."""
        return drop_correlated(self.kept, self.p.candidate_features, self.p.max_correlation)

    @cached_property
    def scaled(self) -> pd.DataFrame:
        """The table that is clustered."""
        return clustering_table(self.kept, self.selected[0], self.p)

    @cached_property
    def by_k(self) -> pd.DataFrame:
        """The fit of each number of clusters that the table allows."""
        return self.call(scan_k, make_kmeans(self.p), self.scaled, feasible_ks(self.scaled, self.p))

    @property
    def best_k(self) -> int:
        """The number of clusters with the highest silhouette."""
        return int(self.by_k.k[self.by_k.silhouette.idxmax()])

    @cached_property
    def model(self) -> ClusterModel | None:
        """The clustering, or None if there is too little to cluster."""
        if not feasible_ks(self.scaled, self.p):
            return None
        k = self.p.n_clusters or self.best_k
        return ClusterModel.fit(self.kept, self.selected[0], k, self.p)

    @cached_property
    def spindles(self) -> pd.DataFrame:
        """Every detection, with the ``cluster`` of those that are kept."""
        spindles = self.pruned[0]
        if self.model is None:
            return spindles.assign(cluster=pd.Series(dtype=str))
        return spindles.join(self.model.assign(spindles))

    @cached_property
    def profiles(self) -> pd.DataFrame:
        """Each person's density, proportion and mean features in each cluster."""
        order = self.model.order if self.model else []
        return cluster_profiles(self.spindles, self.nights, order, self.p.least_stage_min)

    @property
    def measures(self) -> pd.DataFrame:
        """Each comparable person's spindles and sleep, and their share of two clusters."""
        people = self.summary[comparable(self.nights)].set_index("participant_id")
        slept = self.features.table("architecture").set_index("participant_id")
        people = people[_MAIN].join(slept[_OF_SLEEP])
        if self.model is None:
            return people
        shares = self.profiles.pivot(index="participant_id", columns="cluster", values="proportion")
        shares = shares.reindex(columns=["N2 SO+", "N2 SO- bi"])
        return people.join(shares.add_prefix("proportion of "))

    @property
    def overall(self) -> dict[str, float]:
        """The number of clusters, and their mean silhouette."""
        if self.model is None:
            return {}
        silhouettes = self.model.kmeans.silhouettes(self.scaled)
        return {"k": len(self.model.names), "silhouette": silhouettes.mean()}


headlines = Analysis.headlines
