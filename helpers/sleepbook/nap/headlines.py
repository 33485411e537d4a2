"""The study's main results in brief, for sweeps and for comparing the studies."""

import pandas as pd

from sleepbook.brain import given_gmv, model_for, read_maps, regional_gmv, regions_for
from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import Tables
from sleepbook.nap.parameters import Parameters
from sleepbook.nap.statistics import by_participant, comparable, region_amplitudes, scalp_tests
from sleepbook.stats.anova import usable_factors
from sleepbook.stats.third_variable import mediation, moderation


def headlines(cohort: Cohort, features: Tables, p: Parameters) -> tuple[pd.DataFrame, dict]:
    """Give each person's scalp means and two regions; and how much each analysis finds."""
    amplitude, _ = comparable(features.table("band_amplitude"), features.table("naps"))
    shared = amplitude[amplitude.shared]
    people = shared.pivot_table("amplitude_uv", "participant_id", "band", sort=False).add_suffix(
        "_uv"
    )
    people["rejected"] = amplitude.groupby("participant_id").rejected.mean()
    overall = {}
    if usable_factors(shared.drop_duplicates("participant_id"), ["group"]):
        overall["sites in a cluster"] = scalp_tests(amplitude, cohort.groups, p)[
            1
        ].significant.sum()
    if (gmv := given_gmv(cohort)).empty and (maps := read_maps(cohort.maps, p)).volumes:
        gmv = regional_gmv(maps, regions_for(maps, cohort, p)[0])
    if len(gmv):
        regions = by_participant(gmv, "roi", "gmv")
        eeg = by_participant(region_amplitudes(amplitude, p), "eeg_measure", "value")
        model = model_for(cohort, gmv)
        mediated = mediation(
            model, eeg, regions, p.n_bootstrap, p.alpha, p.seed, screened_only=True
        )
        if len(mediated):
            overall["mediations"] = mediated.significant.sum()
            overall["moderations"] = moderation(model, eeg, regions, p.alpha).significant.sum()
        people = people.join(regions.filter(["frontal_medial", "thalamus_left"]))
    return people, overall
