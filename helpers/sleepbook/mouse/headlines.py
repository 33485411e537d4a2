"""The study's main results in brief, for sweeps and for comparing the studies."""

import pandas as pd

from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import Tables
from sleepbook.mouse.parameters import Parameters
from sleepbook.mouse.shapes import animal_means, summarise_waves, with_quintiles

_OF_WAVES = [
    "swa",
    "incidence_per_min",
    "amplitude_uv",
    "slope1_uv_s",
    "n_peaks",
    "regression_slope",
]


def headlines(cohort: Cohort, features: Tables, p: Parameters) -> tuple[pd.DataFrame, dict]:
    """Give each animal's NREM in the baseline's dark, its decay, and its waves in the light."""
    periods = features.table("light_dark").set_index("participant_id")
    animals = features.table("animals").set_index("participant_id")[[]]
    animals["dark_nrem_pct"] = periods.query(
        "day == 'baseline' & light == 'dark' & state == 'NREM'"
    ).pct
    if len(features.table("polarity")):
        animals["decay_pct"] = features.table("homeostasis").set_index("participant_id").decay_pct
        swa = features.table("swa")
        by_quintile, _ = summarise_waves(
            with_quintiles(features.each("waves"), swa, p.quintiles), swa
        )
        animals = animals.join(animal_means(by_quintile).set_index("participant_id")[_OF_WAVES])
    return animals, {}
