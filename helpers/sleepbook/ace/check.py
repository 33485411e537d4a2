"""What ``sleepbook check`` looks at in this study."""

from sleepbook.ace.beats import rr_intervals
from sleepbook.ace.parameters import LEAST_HZ, Extraction, Parameters
from sleepbook.ace.prepare import check_beats, check_lengths, ecg_beats, ecg_label, scored_length
from sleepbook.io.check import Check
from sleepbook.io.cohort import Cohort

# What each analysis needs of a participant, and of how many in each of how many groups.
ANALYSES = {
    "heart rate and bursts": ({"beats"}, 1, 1),
    "coupling with the EEG": ({"beats", "eeg"}, 1, 1),
    "comparison of groups": ({"beats"}, 2, 2),
}


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the beats or the ECG, any EEG, and the stages."""
    recording = check.recording
    if check.source.has_recording:
        with check.attempt():
            check.warnings += check.sample_eeg(settings.eeg_channels, LEAST_HZ)[1]
    with check.attempt():
        if (times_s := check.source.beat_times()) is None:
            check.describe_channel(ecg_label(check.need_recording(), settings, []))
            beats = ecg_beats(check.excerpt(), settings, check.warnings)
            intervals = rr_intervals(beats.times_s, settings, beats.clean)
        else:
            intervals = rr_intervals(times_s, settings)
            if check.scoring and not recording:
                check.scoring.fitted(scored_length(check.scoring, times_s[-1]))
        check_lengths(0 if times_s is None else times_s[-1], recording, settings)
        check_beats(intervals, from_ecg=times_s is None)
        origin = "a sample of the ECG" if times_s is None else "the beats file"
        check.facts.append(f"heart: {60_000 / intervals.rr_ms.median():.0f} a minute, in {origin}")
        check.has.add("beats")
    if check.unscored:
        check.need_stages(settings.stages)


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Read the covariates."""
    cohort.covariates(p.covariates)
