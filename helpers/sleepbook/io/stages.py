"""A recording's stages: its scoring if it has one, and otherwise YASA's."""

from collections.abc import Callable
from typing import NamedTuple

from sleepbook.io.hypnograms import Scoring
from sleepbook.io.marks import Mark
from sleepbook.io.recording import Recording
from sleepbook.sleep.hypnogram import Hypnogram

BY_YASA = "There is no hypnogram, so YASA stages it."


class Stages(NamedTuple):
    """The stages, whether they are ``given`` or ``YASA``'s, any marked events, and notes."""

    hypnogram: Hypnogram
    origin: str
    marks: list[Mark]
    notes: list[str]


def stages_for(
    scoring: Scoring | None, recording: Recording | float, predict: Callable[[], Hypnogram]
) -> Stages:
    """Fit a scoring to a recording, or to a length in s. Only without one is `predict` called."""
    marks = recording.all_marks() if isinstance(recording, Recording) else []
    if scoring is None:
        length_s = recording.duration_s if isinstance(recording, Recording) else recording
        return Stages(predict().ending_at(length_s), "YASA", marks, [BY_YASA])
    scoring, notes = scoring.fitted(recording)
    return Stages(scoring.clean, "given", [*marks, *scoring.marks], notes)
