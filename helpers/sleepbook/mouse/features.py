"""All of one animal's signal processing together."""

import pandas as pd

from sleepbook.io.sources import Source
from sleepbook.mouse import spectra
from sleepbook.mouse.architecture import ENOUGH, episodes, light_and_dark, state_minutes
from sleepbook.mouse.parameters import Extraction
from sleepbook.mouse.prepare import Animal, load_animal
from sleepbook.mouse.process_s import fit_process_s
from sleepbook.mouse.schedule import edges_of, place
from sleepbook.mouse.waves import choose_polarity, nrem_waves
from sleepbook.sleep.hypnogram import RODENT_STAGES
from sleepbook.sleep.signal import Signal


def extract(source: Source, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Analyse one animal.

    Returns
    -------
    dict
        The tables ``animals``, ``time_course``, ``light_dark``, ``episodes`` and ``notes``. With
        EEG also ``spectra``, ``swa``, ``half_hours`` and ``homeostasis``; with waves in it,
        ``waves``, ``mean_waves`` and ``polarity``.
    """
    animal = load_animal(source, settings)
    hypnogram, notes = animal.hypnogram, list(animal.notes)
    time_course = state_minutes(hypnogram, animal.intervals)
    periods = light_and_dark(time_course)
    minutes = {f"{s.lower()}_min": hypnogram.minutes(s) for s in (*RODENT_STAGES, "UNS")}
    minutes["artefact_min"] = animal.usable.minutes("ART")
    tables = {
        "animals": pd.DataFrame([minutes | animal.facts]),
        "time_course": time_course,
        "light_dark": periods,
        "episodes": episodes(hypnogram, animal.intervals, periods),
    }
    if animal.eeg:
        tables |= _spectral(animal, animal.eeg, settings) | _waves(
            animal, animal.eeg, settings, notes
        )
    return tables | {"notes": pd.DataFrame({"note": notes}, dtype=str)}


def _spectral(animal: Animal, eeg: Signal, settings: Extraction) -> dict[str, pd.DataFrame]:
    epochs, density = spectra.epoch_spectra(eeg, animal.usable)
    nrem = spectra.nrem_swa(epochs, density, settings)
    halves = spectra.swa_by_interval(nrem, spectra.half_hours(animal.intervals, settings))
    fit, fitted = fit_process_s(animal.hypnogram, nrem, halves)
    swa = spectra.swa_by_interval(nrem, animal.intervals)
    scored_s = 60 * animal.hypnogram.minutes_between(edges_of(swa), *RODENT_STAGES)
    if (whole := scored_s >= ENOUGH * (swa.end_s - swa.start_s)).any():
        swa["swa"] = swa.swa.where(whole)
    # Waves need no whole 4-s epochs, so their incidence is per minute of all clean NREM.
    swa["searched_min"] = animal.usable.minutes_between(edges_of(swa), "NREM")
    return {
        "spectra": spectra.state_spectra(epochs, density, animal.intervals),
        "swa": swa,
        "half_hours": halves.assign(process_s=fitted),
        "homeostasis": pd.DataFrame([{"decay_pct": spectra.decay_pct(halves)} | fit]),
    }


def _waves(
    animal: Animal, eeg: Signal, settings: Extraction, notes: list[str]
) -> dict[str, pd.DataFrame]:
    both, averages = nrem_waves(eeg, animal.usable, settings)
    if averages.empty:
        notes.append("It has no slow waves in artefact-free NREM.")
        return {}
    choice = choose_polarity(averages, settings)
    if choice["close"]:
        notes.append(
            f"The polarity is a close call: sigma is {choice['sigma_negative_pct']:.1f}% in "
            f"negative waves and {choice['sigma_positive_pct']:.1f}% in positive ones. If you know "
            "the wiring, set polarity."
        )
    waves = both[str(choice["polarity"])]
    small = {name: "float32" for name in waves if name not in ("start_s", "peak_s", "end_s")}
    hour = animal.intervals.hour.to_numpy()[place(waves.peak_s, animal.intervals)]
    return {
        "waves": waves.astype(small | {"n_peaks": "int16"}).assign(hour=hour),
        "mean_waves": averages.assign(chosen=averages.polarity == choice["polarity"]),
        "polarity": pd.DataFrame([choice]),
    }
