"""The study's main results in brief, for sweeps and for comparing the studies."""

import pandas as pd

from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import Tables
from sleepbook.spindles.model import ClusterModel, clustering_table, feasible_ks, make_kmeans
from sleepbook.spindles.parameters import Parameters
from sleepbook.spindles.profiles import cluster_profiles, person_summary
from sleepbook.spindles.prune import drop_correlated, prune_spindles
from sleepbook.spindles.statistics import comparable
from sleepbook.stats.kmeans import scan_k


def headlines(cohort: Cohort, features: Tables, p: Parameters) -> tuple[pd.DataFrame, dict]:
    """Give each person's density, frequency and share of two clusters; and the silhouette."""
    spindles, nights = features.table("spindles"), features.table("nights")
    spindles["kept"], _ = prune_spindles(spindles, p)
    kept, nights = spindles[spindles.kept], nights[comparable(nights)]
    people = person_summary(spindles, nights).set_index("participant_id")
    people = people[["density_per_min", "frequency_hz"]]
    used, _ = drop_correlated(kept, p.candidate_features, p.max_correlation)
    scaled = clustering_table(kept, used, p)
    if not (ks := feasible_ks(scaled, p)):
        return people, {}
    k = p.n_clusters or scan_k(make_kmeans(p), scaled, ks).set_index("k").silhouette.idxmax()
    model = ClusterModel.fit(kept, used, int(k), p)
    profiles = cluster_profiles(spindles.join(model.assign(spindles)), nights, model.order)
    shares = profiles.pivot(index="participant_id", columns="cluster", values="proportion")
    shares = shares.reindex(columns=["N2 SO+", "N2 SO- bi"]).add_prefix("proportion of ")
    return people.join(shares), {"k": k, "silhouette": model.kmeans.silhouettes(scaled).mean()}
