"""A recording's stages: its scoring if it has one, and otherwise YASA's."""

from collections.abc import Callable

from sleepbook.io.hypnograms import Scoring
from sleepbook.io.recording import Recording
from sleepbook.sleep.hypnogram import Hypnogram


def stages_for(
    scoring: Scoring | None, recording: Recording | float, predict: Callable[[], Hypnogram]
) -> tuple[Hypnogram, str, list[str]]:
    """Fit a scoring to a recording, or to a length in s. Only without one is `predict` called.

    Returns
    -------
    hypnogram : Hypnogram
        The stages, with marked artefacts as ``ART``.
    origin : str
        ``given`` or ``YASA``.
    notes : list of str
        How the scoring was placed.
    """
    if scoring is None:
        length_s = recording.duration_s if isinstance(recording, Recording) else recording
        return predict().ending_at(length_s), "YASA", []
    scoring, notes = scoring.fitted(recording)
    return scoring.clean, "given", notes
