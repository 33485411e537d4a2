"""How mediation behaves in small simulated cohorts, drawn as tables without signals."""

import numpy as np
import pandas as pd

from sleepbook.nap import plant
from sleepbook.nap.parameters import BANDS, Parameters
from sleepbook.nap.published import SIZES
from sleepbook.nap.statistics import electrode_regions
from sleepbook.stats.linear import Model
from sleepbook.stats.third_variable import mediation

_FRONTAL_DELTA = "absolute_frontal_delta"


def sample_tables(
    times: int, links: float, rng: np.random.Generator
) -> tuple[Model, pd.DataFrame, pd.DataFrame]:
    """Sample `times` the paper's cohort: its model with eTIV, 12 EEG measures and 20 regions."""
    group_index = np.repeat([0, 1], np.multiply(SIZES, times))
    etiv = rng.normal(1.525e6, 1.33e5, len(group_index))
    gmv = [plant.sample_gmv(s, 1, size, rng) for s, size in zip(group_index, etiv, strict=True)]
    absolute = np.array(
        [
            plant.sample_amplitudes(s, 1, g, rng, links)
            for s, g in zip(group_index, gmv, strict=True)
        ]
    )
    scalps = {"absolute": absolute, "relative": absolute / absolute.mean(axis=2, keepdims=True)}
    eeg = {
        name: scalps[measure][:, BANDS.index(band), np.isin(plant.SITES, sites)].mean(axis=1)
        for name, (measure, band, sites) in electrode_regions(Parameters()).items()
    }
    people = pd.DataFrame(
        {"participant_id": range(len(group_index)), "group": group_index.astype(str)}
    )
    model = Model.of(people, ["0", "1"], pd.DataFrame({"etiv": etiv}))
    return model, pd.DataFrame(eeg), pd.DataFrame(gmv)


def false_mediators(n_cohorts: int = 50, seed: int = 0) -> pd.DataFrame:
    """Screen all 240 pairs in cohorts whose EEG and grey matter both age, but are not linked.

    Gives per cohort, and per ``n_regions`` screened, the number ``found`` by the paper's rule.
    """
    rng, rows = np.random.default_rng(seed), []
    for cohort in range(n_cohorts):
        model, eeg, gmv = sample_tables(1, 0, rng)
        table = mediation(model, eeg, gmv, seed=seed, screened_only=True)
        found, order = table.mediator[table.significant], rng.permutation(gmv.columns)
        rows += [(cohort, n, found.isin(order[:n]).sum()) for n in (1, 2, 5, 10, 20)]
    return pd.DataFrame(rows, columns=["cohort", "n_regions", "found"])


def proportion_intervals(n_cohorts: int = 20, seed: int = 0) -> pd.DataFrame:
    """Estimate a true proportion of 0.71, with its interval, in cohorts of 47 and of 188."""
    rng, tables = np.random.default_rng(seed), []
    for times in np.repeat([1, 4], n_cohorts):
        model, eeg, gmv = sample_tables(times, 1, rng)
        tables.append(mediation(model, eeg[[_FRONTAL_DELTA]], gmv[["frontal_medial"]], seed=seed))
    return pd.concat(tables, ignore_index=True).filter(regex="^n$|proportion")
