"""What ``sleepbook check`` looks at in this study."""

from sleepbook.io.cohort import Cohort
from sleepbook.io.survey import Excerpt, Survey
from sleepbook.mouse.parameters import Extraction, Parameters
from sleepbook.mouse.prepare import eeg_label, need_rodent_states, read_mouse_eeg, timetable

# What each analysis needs of an animal, and of how many in each of how many groups.
ANALYSES = {
    "vigilance states": (set(), 1, 1),
    "spectra and slow waves": ({"eeg"}, 1, 1),
    "decay after deprivation": ({"eeg", "recovery"}, 1, 1),
    "comparison of groups": (set(), 2, 2),
}


def check_participant(survey: Survey, settings: Extraction) -> None:
    """Look at the scoring, the timetable and any EEG, which is never needed."""
    if survey.scoring or survey.unscored:
        with survey.attempt():
            hypnogram = need_rodent_states(survey.scoring).hypnogram
            days = timetable(hypnogram, settings, survey.warnings).day.unique()
            survey.facts.append(f"timetable: {', '.join(days)}")
            survey.has |= set(days)
    if survey.source.has_recording and settings.eeg_channels != ():
        with survey.attempt(survey.warnings):
            recording, sine = survey.need_recording(), survey.source.calibration_recording()
            survey.describe_channel(eeg_label(recording, settings, []))
            if (span_s := settings.calibration_span_s) and not sine:
                sine = Excerpt(recording, [0], min(span_s[1], recording.duration_s))
            read_mouse_eeg(survey.excerpt(), sine, settings, {}, survey.warnings)
            survey.has.add("eeg")


def check_cohort(cohort: Cohort, p: Parameters, surveys: dict[str, Survey]) -> None:
    """Do nothing: this study reads no other table."""
