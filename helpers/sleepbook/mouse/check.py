"""What ``sleepbook check`` looks at in this study."""

from sleepbook.io.check import Check, Excerpt
from sleepbook.io.cohort import Cohort
from sleepbook.mouse.parameters import Extraction, Parameters
from sleepbook.mouse.prepare import eeg_label, need_rodent_states, read_mouse_eeg, timetable

# What each analysis needs of an animal, and of how many in each of how many groups.
ANALYSES = {
    "vigilance states": (set(), 1, 1),
    "spectra and slow waves": ({"eeg"}, 1, 1),
    "decay after deprivation": ({"eeg", "recovery"}, 1, 1),
    "comparison of groups": (set(), 2, 2),
}


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the scoring, the timetable and any EEG, which is never needed."""
    if check.scoring or check.unscored:
        with check.attempt():
            hypnogram = need_rodent_states(check.scoring).hypnogram
            days = timetable(hypnogram, settings, check.warnings).day.unique()
            check.facts.append(f"timetable: {', '.join(days)}")
            check.has |= set(days)
    if check.source.has_recording and settings.eeg_channels != ():
        with check.attempt(check.warnings):
            recording, sine = check.need_recording(), check.source.calibration_recording()
            check.describe_channel(eeg_label(recording, settings, []))
            if (span_s := settings.calibration_span_s) and not sine:
                sine = Excerpt(recording, [0], min(span_s[1], recording.duration_s))
            read_mouse_eeg(check.excerpt(), sine, settings, {}, check.warnings)
            check.has.add("eeg")


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Do nothing: this study reads no other table."""
