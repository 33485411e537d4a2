"""What ``sleepbook check`` looks at in this study."""

import numpy as np

from sleepbook.io.channels import read_derivation
from sleepbook.io.check import Check, Excerpt
from sleepbook.io.cohort import Cohort
from sleepbook.sleep import polarity
from sleepbook.sleep.signal import windows
from sleepbook.spindles.memory import SCORES, memory_scores
from sleepbook.spindles.parameters import BROAD_BAND_HZ, Extraction, Parameters
from sleepbook.spindles.prepare import SPINDLE_STAGES

# What each analysis needs of a participant, and of how many in each of how many groups.
ANALYSES = {
    "spindles and their clusters": ({"eeg"}, 1, 1),
    "bilateral spindles": ({"two channels"}, 1, 1),
    "comparison of groups": ({"eeg"}, 2, 2),
    "memory": ({"eeg", "memory"}, 5, 1),
}


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the channels, their polarity and the stages."""
    with check.attempt():
        eeg, notes = check.sample_eeg(settings.eeg_channels, 2 * BROAD_BAND_HZ[1])
        (check.warnings if eeg else check.problems).extend(notes)
        check.has |= {"two channels"} if len(eeg) == 2 else set()
        recording = check.need_recording()
        for name in filter(None, (settings.eog_channel, settings.emg_channel)):
            with check.attempt(None if check.unscored else check.warnings):
                read_derivation(check.excerpt(), name)
        if check.scoring:
            nrem = check.scoring.clean.mask(SPINDLE_STAGES, int(recording.duration_s), 1)
            starts_s, length_s = polarity.sample_starts(nrem), polarity.WINDOW_S
            for name in eeg if len(starts_s) else ():
                _, sample = read_derivation(Excerpt(recording, starts_s, length_s), name)
                rows = windows(sample, np.arange(len(starts_s)) * length_s, length_s)
                if polarity.looks_inverted(rows, sample.rate_hz):
                    check.warnings.append(polarity.inverted_note(name))
    if check.recording:
        check.need_stages(SPINDLE_STAGES)


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Read the memory scores."""
    scores = memory_scores(cohort, p.memory_items).dropna(how="all", subset=list(SCORES))
    for who in scores.participant_id:
        checks[who].has.add("memory")
