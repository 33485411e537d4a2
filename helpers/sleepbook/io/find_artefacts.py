"""The shared step of masking, as a plain function."""

from typing import Any

import pandas as pd

from sleepbook.io import arrays
from sleepbook.io.arrays import Samples
from sleepbook.parameter_types import Names
from sleepbook.parameters import Reading
from sleepbook.sleep.hypnogram import STAGES


class _OfEeg(Reading):
    eeg_channels: Names | None = None


def find_artefacts(
    eeg_uv: Samples, rate_hz: float | None = None, hypnogram: Any = None, **parameters: Any
) -> pd.DataFrame:
    """Find what the studies mask in sleep EEG. A fault that lasts gives a warning.

    Parameters
    ----------
    eeg_uv, rate_hz
        The EEG in µV, as one channel or a row per channel, and its sampling rate in Hz. An
        ``mne.io.Raw`` may stand in place of both.
    hypnogram
        A `Hypnogram`, YASA's, or a list with a stage for each ``epoch_s`` (30 s). Each second is
        judged against its own stage; without one, all count as N2. A hypnogram that has the stage
        ``NREM`` is taken for a mouse's, in which arousals are not looked for.
    **parameters
        ``mask_events``, for the annotations of a Raw.

    Returns
    -------
    pandas.DataFrame
        A row per masked stretch: ``start_s``, ``end_s``, ``kind`` and ``channel``. The kinds are
        ``movement``, ``arousal``, ``pop``, ``loose_lead``, ``clipped``, ``flat``, and those that
        begin with ``marked_``. A kind is a guess from the stretch's length and spectrum.

    Examples
    --------
    >>> import numpy as np, sleepbook as sb
    >>> t = np.arange(0, 120, 1 / 100)
    >>> muscle = np.random.default_rng(0).normal(0, 100, len(t)) * (t > 60) * (t < 65)
    >>> found = sb.find_artefacts(40 * np.sin(2 * np.pi * t) + muscle, 100)
    >>> found[["start_s", "end_s", "kind"]].to_numpy().tolist()
    [[57.0, 68.0, 'movement']]
    """
    settings = _OfEeg.from_keywords(parameters, *arrays.OF_EEG)
    rate_hz, hypnogram = arrays.after_raw(eeg_uv, rate_hz, hypnogram)
    channels = arrays.given_eeg(eeg_uv, rate_hz, settings, 50)
    stages = arrays.given_stages(hypnogram, arrays.duration_of(channels), settings, ("N2", *STAGES))
    return arrays.given_quality(eeg_uv, channels, stages, settings).artefacts
