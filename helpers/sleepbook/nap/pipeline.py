"""From files to results: one participant's tables, ``sleepbook check``, and the cohort's steps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sleepbook.brain.maps import Maps, read_maps
from sleepbook.brain.regions import check_atlases, given_gmv, regional_gmv, regions_for
from sleepbook.brain.statistics import model_for
from sleepbook.errors import InputError
from sleepbook.io.analysis import Steps
from sleepbook.io.check import Check
from sleepbook.io.cohort import NOBODY_LEFT, Cohort
from sleepbook.io.hypnograms import stages_for
from sleepbook.io.marks import Mark
from sleepbook.io.quality import read_eeg
from sleepbook.io.recording import Recording
from sleepbook.io.sources import Source, Tables
from sleepbook.nap import statistics
from sleepbook.nap.amplitude import averaging_epochs, cap_quality, mean_envelopes, seconds_of
from sleepbook.nap.cap import Cap, prepare_cap
from sleepbook.nap.electrodes import DENSE
from sleepbook.nap.parameters import FEWEST_GOOD, LEAST_HZ, TOP_HZ, Extraction, Parameters
from sleepbook.nap.reaction import trials_of
from sleepbook.nap.sites import XYZ, amplitudes_at, nearest, positions_mm, recorded_sites
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal
from sleepbook.sleep.staging import stage_automatically
from sleepbook.sleep.summary import architecture
from sleepbook.stats.linear import LEAST_PER_GROUP, Model
from sleepbook.stats.third_variable import mediation, moderation

_LEAST_S = 60
# What each analysis needs of a participant, and of how many in each of how many groups.
# Twice as many of different ages serve in place of two groups.
ANALYSES = {
    "band amplitudes": ({"eeg"}, 1, 1),
    "scalp clusters": ({"eeg"}, 2, 2),
    "regional grey matter": ({"regions"}, 1, 1),
    "voxelwise test": ({"map"}, LEAST_PER_GROUP, 2),
    "mediation and moderation": ({"measures", "regions"}, LEAST_PER_GROUP, 2),
    "reaction times": ({"trials"}, 1, 1),
}


@dataclass(frozen=True, eq=False)
class Nap:
    """One participant's recording, ready to be read."""

    cap: Cap  # the electrodes, with the notes on how the files were understood
    hypnogram: Hypnogram
    staging: str  # where the stages came from: `given` or `YASA`
    epochs: np.ndarray  # the time to be analysed, as `averaging_epochs` gives it
    marks: list[Mark]  # the arousals and artefacts that were marked

    @property
    def sleep_s(self) -> np.ndarray:
        """The seconds that are analysed."""
        return seconds_of(self.epochs)


def load_nap(source: Source, settings: Extraction) -> Nap:
    """Open a recording, get its stages and prepare its cap."""
    recording, scoring = source.open(settings), source.scoring(settings)
    stages = stages_for(scoring, recording, lambda: _staged(recording, settings))
    hypnogram, staging, marks, notes = stages
    epochs = _sleep_epochs(hypnogram, settings)
    cap = prepare_cap(recording, seconds_of(epochs), settings)
    return Nap(replace(cap, notes=cap.notes + notes), hypnogram, staging, epochs, marks)


def _sleep_epochs(hypnogram: Hypnogram, settings: Extraction) -> np.ndarray:
    """Give the `averaging_epochs`, refusing under a minute of them."""
    epochs = averaging_epochs(hypnogram, settings)
    if (epochs >= 0).sum() < _LEAST_S * TOP_HZ:
        raise InputError(
            f"There is {hypnogram.minutes('N2', 'N3'):.1f} min of N2 and N3, and a minute is "
            "needed. Check the hypnogram and hypnogram_codes."
        )
    return epochs


def _staged(recording: Recording, settings: Extraction) -> Hypnogram:
    sites, own = recorded_sites(recording, settings)
    left, right = ("TP9", "TP10") if "TP9" in sites and "M1" not in sites else ("M1", "M2")
    choices = [f"C4-{left}", f"C3-{right}", f"Cz-{left}", f"F4-{left}", f"F3-{right}"]
    if own:  # the two sites that lie nearest to C4 and M1, whatever their names
        pair = [sites[site][0] for site in nearest(["C4", "M1"], list(sites), own, np.inf)]
        first, second = recording.read_span(pair, (0, recording.duration_s))
        return stage_automatically(Signal(first.uv - second.uv, first.rate_hz))
    for wanted in choices:
        read = read_eeg(recording, [wanted], 100, (0.3, 35), LEAST_HZ, settings.find_artefacts)
        for eeg in read.prepared.values():
            return stage_automatically(eeg)
    raise InputError("There is no hypnogram, and no usable C3, C4, Cz, F3 or F4 to stage.")


def extract(source: Source, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Do all the EEG's processing for one participant, and give their tables by name."""
    nap = load_nap(source, settings)
    cap = nap.cap
    quality = cap_quality(cap, nap.hypnogram, nap.sleep_s, nap.marks, settings)
    table = mean_envelopes(cap, nap.epochs, quality, settings)
    table["interpolated"] = table.channel.isin(list(cap.bad))
    # Distant sites are out of step, so a signal that is rebuilt from them comes out too small.
    for _, own in table.groupby("band") if len(cap.sites) < DENSE else ():
        known = own[~own.interpolated].set_index("channel").amplitude_uv.dropna()
        if len(bad := own.channel[own.interpolated]) and len(known) >= FEWEST_GOOD:
            table.loc[bad.index, "amplitude_uv"] = amplitudes_at(list(bad), known, cap.places)
    table[XYZ] = positions_mm(list(table.channel), cap.places).round(1)
    if table.amplitude_uv.isna().mean() > 1 / 3:
        raise InputError("Most of the sleep is flat or masked as artefact. Check the export.")
    facts = {
        "n_channels": len(cap.sites),
        "reference": cap.reference,
        "n_bad": len(cap.bad),
        "staging": nap.staging,
        "analysed_min": (nap.epochs >= 0).sum() / TOP_HZ / 60,
        "wanted_reference": cap.wanted_reference,
    }
    tables = quality.tables(nap.hypnogram, ["N2", "N3"], nap.sleep_s)
    return tables | {
        "naps": pd.DataFrame([facts]),
        "architecture": pd.DataFrame([architecture(nap.hypnogram)]),
        "band_amplitude": table,
        "bad_channels": pd.DataFrame(cap.bad.items(), columns=["channel", "reason"], dtype=str),
        "notes": pd.DataFrame({"note": cap.notes}, dtype=str),
    }


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the cap, its reference and bad channels, and the stages."""
    if not check.source.has_recording:
        return
    with check.attempt():
        recording = check.need_recording()
        seconds = np.arange(int(recording.duration_s))
        if check.scoring:
            with check.attempt():
                seconds = seconds_of(_sleep_epochs(check.scoring.clean, settings))
        cap = prepare_cap(recording, seconds, settings)
        units = sorted({recording.units[i] or "no unit" for i in cap.channels.values()})
        check.facts.append(
            f"cap: {len(cap.sites)} sites ({', '.join(units)}, {cap.rate_hz:g} Hz), "
            f"reference {cap.reference}"
        )
        check.warnings += [*cap.notes, *(f"{site} is bad: {why}" for site, why in cap.bad.items())]
        check.has |= {"eeg", "measures"}
        central = [site for site in ("Cz", "C4", "C3", *cap.channels) if site in cap.channels]
        check.flag([recording.labels[cap.channels[s]] for s in central if s not in cap.bad][:1])
    if check.unscored and check.recording:
        check.need_stages(["N2", "N3"])


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Read the maps, the atlases and the side tables. If there is any EEG, some must be usable."""
    cohort.covariates(p.covariates)
    cohort.numbers(["etiv"])
    check_atlases(p)
    analysis = Analysis(cohort, None, p.replace(maps_smoothed=True))  # smoothing takes long
    for who, problem in analysis.maps.problems.items():
        checks[who].warnings.append(problem)
    having = {
        "measures": analysis.given_eeg.get("participant_id", []),
        "map": analysis.maps.volumes,
        "regions": analysis.gmv.get("participant_id", []),
        "trials": trials_of(cohort).get("participant_id", []),
    }
    for name, people in having.items():
        for who in set(people):
            checks[who].has.add(name)
    if not p.montage and not any(c.recording and c.recording.places for c in checks.values()):
        statistics.electrode_regions(p)  # whose sites must then be of 10-5
    recorded = [check for check in checks.values() if check.source.has_recording]
    if recorded and all(check.problems for check in recorded):
        raise InputError(NOBODY_LEFT)


class Analysis(Steps[Parameters, Tables | None]):
    """The steps from everyone's features to the results, each done when it is first asked for."""

    @cached_property
    def scalp(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """Everyone's amplitudes, absolute and relative; and why some cannot be compared."""
        if self.features is None:
            return pd.DataFrame(), {}
        return statistics.comparable(*map(self.features.table, ("band_amplitude", "naps")))

    @cached_property
    def scalp_tests(self) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """The clusters, and each site's t. None without EEG of two groups or of several ages."""
        if (amplitude := self.scalp[0]).empty:
            return None
        model = model_for(self.cohort, pd.DataFrame(), self.p.adjust_for, etiv=False)
        clusters, sites = statistics.scalp_tests(amplitude, self.cohort.groups, self.p, model)
        return (clusters, sites) if len(sites) else None

    @cached_property
    def maps(self) -> Maps:
        """The smoothed maps of grey matter."""
        return read_maps(self.cohort.maps, self.p)

    @cached_property
    def masks(self) -> tuple[dict[str, np.ndarray], str]:
        """The regions on the maps' grid, and a sentence on where they came from."""
        return regions_for(self.maps, self.cohort, self.p)

    @cached_property
    def gmv(self) -> pd.DataFrame:
        """Grey matter by person and region: the table ``roi_gmv``, or else from the maps."""
        given = given_gmv(self.cohort)
        if len(given) or not self.maps.volumes:
            return given
        return regional_gmv(self.maps, self.masks[0])

    @cached_property
    def model(self) -> Model:
        """The model of group or age, head size and ``adjust_for``."""
        return model_for(self.cohort, self.gmv, self.p.adjust_for)

    @cached_property
    def given_eeg(self) -> pd.DataFrame:
        """The table ``eeg_regions`` of the data folder, which is empty if it has none."""
        usual = statistics.electrode_regions(Parameters())
        return self.cohort.side_values(
            "eeg_regions", "eeg_measure", "value", usual, keep_names=True
        )

    @cached_property
    def eeg_regions(self) -> pd.DataFrame:
        """The EEG by person and electrode region: as given, or else from the recordings."""
        if len(self.given_eeg):
            return self.cohort.table[["participant_id", "group"]].merge(self.given_eeg)
        amplitude = self.scalp[0]
        return statistics.region_amplitudes(amplitude, self.p) if self.features else amplitude

    @cached_property
    def variables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The EEG measures, and the brain regions, each with a row per person."""
        eeg, gmv = self.eeg_regions, self.gmv
        return (
            statistics.by_participant(eeg, "eeg_measure", "value") if len(eeg) else pd.DataFrame(),
            statistics.by_participant(gmv, "roi", "gmv") if len(gmv) else pd.DataFrame(),
        )

    @cached_property
    def mediated(self) -> pd.DataFrame:
        """Whether each region carries the effect of group or age on each EEG measure."""
        p, (eeg, gmv) = self.p, self.variables
        return mediation(self.model, eeg, gmv, p.n_bootstrap, p.alpha, p.seed, call=self.call)

    @cached_property
    def moderated(self) -> pd.DataFrame:
        """Whether the slope of each EEG measure on each region differs with group or age."""
        return moderation(self.model, *self.variables, self.p.alpha, self.call)

    @property
    def measures(self) -> pd.DataFrame:
        """Each person's scalp means and artefact, two regions, and all that side tables give."""
        amplitude, (eeg, regions) = self.scalp[0], self.variables
        if not self.cohort.beside_table("roi_gmv"):
            regions = regions.filter(["frontal_medial", "thalamus_left"])
        people = eeg if len(self.given_eeg) else pd.DataFrame()
        if len(amplitude):
            shared = amplitude[amplitude.shared]
            means = shared.pivot_table("amplitude_uv", "participant_id", "band", sort=False)
            rejected = amplitude.groupby("participant_id").rejected.mean()
            means = means.add_suffix("_uv").assign(rejected=rejected)
            people = means.join(people, how="outer", rsuffix="_given")
        return people.join(regions, how="outer", rsuffix="_gmv")

    @property
    def overall(self) -> dict[str, float]:
        """How much each analysis finds."""
        found = {}
        if self.scalp_tests:
            found["sites in a cluster"] = self.scalp_tests[1].significant.sum()
        if len(self.mediated):
            found["mediations"] = self.mediated.significant.sum()
            found["moderations"] = self.moderated.significant.sum()
        return found


headlines = Analysis.headlines
