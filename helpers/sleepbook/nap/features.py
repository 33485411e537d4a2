"""All of one participant's signal processing together."""

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.sources import Source
from sleepbook.nap.amplitude import band_amplitudes
from sleepbook.nap.parameters import BANDS, TOP_HZ, Extraction
from sleepbook.nap.prepare import load_nap
from sleepbook.sleep.summary import architecture

_MOST_REJECTED = 0.5


def extract(source: Source, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Do all the EEG's processing for one participant.

    Returns
    -------
    dict
        The tables ``naps``, ``architecture``, ``band_amplitude``, ``bad_channels`` and ``notes``.
        An amplitude is NaN where over half the time is artefact, since the rest would be biased.
    """
    nap = load_nap(source, settings)
    cap = nap.cap
    amplitude, rejected = band_amplitudes(cap, nap.epochs, settings)
    table = pd.MultiIndex.from_product([BANDS, cap.sites], names=["band", "channel"]).to_frame(
        False
    )
    table["amplitude_uv"] = np.where(rejected > _MOST_REJECTED, np.nan, amplitude).ravel()
    table = table.assign(rejected=rejected.ravel(), interpolated=table.channel.isin(list(cap.bad)))
    if table.amplitude_uv.isna().mean() > 1 / 3:
        raise InputError(
            "Most of the sleep is flat or beyond the artefact limits. Check the export."
        )
    facts = {
        "n_channels": len(cap.sites),
        "reference": cap.reference,
        "n_bad": len(cap.bad),
        "staging": nap.staging,
        "analysed_min": (nap.epochs >= 0).sum() / TOP_HZ / 60,
    }
    return {
        "naps": pd.DataFrame([facts]),
        "architecture": pd.DataFrame([architecture(nap.hypnogram)]),
        "band_amplitude": table,
        "bad_channels": pd.DataFrame(cap.bad.items(), columns=["channel", "reason"], dtype=str),
        "notes": pd.DataFrame({"note": cap.notes}, dtype=str),
    }
