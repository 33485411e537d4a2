"""All of one participant's signal processing together."""

import pandas as pd

from sleepbook.ace.coupling import EEG_MEASURES, amplitudes, change_scores, overall_power
from sleepbook.ace.heart import find_bursts, heart_rate, in_bins, rr_series, rr_spectra, stable_bins
from sleepbook.ace.parameters import Extraction
from sleepbook.ace.prepare import load_nap
from sleepbook.io.sources import Source
from sleepbook.sleep.summary import architecture


def extract(source: Source, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Do all the signal processing for one participant.

    Returns
    -------
    dict
        The tables ``naps``, ``architecture``, ``heart_rate``, ``rr_spectra``, ``bursts``,
        ``change_scores``, ``curves``, ``power``, ``notes``, and ``envelopes``: the EEG amplitudes
        in the stable bins, which the surrogate test needs.
    """
    nap = load_nap(source, settings)
    series = rr_series(nap.intervals, nap.hypnogram.duration_s, settings)
    bins = stable_bins(series, nap.usable, settings)
    bursts = find_bursts(nap.intervals, bins, settings)
    amplitude = amplitudes(nap, series, settings)
    scores, curves = change_scores(amplitude, bursts, bins)
    eeg = {name: amplitude[name].mean(axis=0) for name in EEG_MEASURES if name in amplitude}
    envelopes = in_bins(series[["time_s"]].assign(**eeg), bins)
    facts = {
        "beats_from": "ECG" if nap.beats else "file",
        "inverted": bool(nap.beats and nap.beats.inverted),
        "n_beats": len(nap.intervals) + 1,
        "rejected": nap.rejected,
        "channels": ", ".join(nap.eeg),
        "staging": nap.staging,
    }
    none = f"No stable bin of {settings.bin_s} s in any stage; a shorter bin_s may find some."
    return {
        "naps": pd.DataFrame([facts]),
        "architecture": pd.DataFrame([architecture(nap.hypnogram)]),
        "heart_rate": heart_rate(nap.intervals, bins, settings),
        "rr_spectra": rr_spectra(series, bins, settings),
        "bursts": bursts,
        "change_scores": scores,
        "curves": curves,
        "power": overall_power(nap, settings),
        "envelopes": envelopes.drop(columns="bout"),
        "notes": pd.DataFrame({"note": nap.notes + [none] * bins.empty}, dtype=str),
    }
